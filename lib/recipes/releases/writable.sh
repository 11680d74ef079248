# shellcheck shell=bash disable=SC2154
# --- WRITABLE: the web server's user and the deploy user can each write what the other made.
# A default ACL gives every new file to both, whatever the umask, and setting one on your own folder needs no sudo.

_releases_open_writable() {
    local web=${_releases_web_user:-} path
    [ -n "${WRITABLE[*]:-}" ] || return 0
    for path in "${WRITABLE[@]}"; do
        [ -e "$NEW/$path" ] || mkdir -p "$NEW/$path"
        if [ -n "$web" ] && [ "$web" != "$UID" ]; then
            # What is left undone is found afterwards, by _releases_warn_of_unwritable.
            _releases_open_to "$web" "$(_releases_real_path "$NEW/$path")" 2>/dev/null || true
        fi
    done
}

_releases_open_to() {
    local web=$1 folder=$2 me=$UID
    local access="u:$web:rwX,u:$me:rwX" defaults="d:u:$web:rwX,d:u:$me:rwX" mine=(-user "$me")
    if [[ $(getfacl -n -- "$folder") == *"default:user:$web:"* ]]; then
        # All that is left to do there is what a chmod has closed since.
        mine+=(! -perm -020)
    fi
    find "$folder" "${mine[@]}" -type d -exec setfacl -m "$access,$defaults" -- {} +
    find "$folder" "${mine[@]}" -type f -exec setfacl -m "$access" -- {} +
    if [[ $(getfacl -n -- "$folder") == *'default:other::rw'* ]]; then
        find "$folder" -user "$me" -type d -perm -002 -exec setfacl -m d:o::r-x -- {} +
    fi
    _releases_has_acl "$web" "$folder" || _releases_open_to_group "$(id -g "$web")" "$folder"
}

# The next best thing without ACLs, for a deploy user who is in the web server's group.
_releases_open_to_group() {
    local group=$1 folder=$2
    [[ " $(id -G) " == *" $group "* ]] || return 0
    find "$folder" -user "$UID" ! -type l -exec chgrp "$group" {} + -exec chmod g+rwX {} +
    find "$folder" -user "$UID" -type d -exec chmod g+s {} +
}

# Whether both users are in the ACL of everything in the first two levels of a folder.
_releases_has_acl() {
    local web=$1 folder=$2
    { find "$folder" -maxdepth 2 ! -type l -exec getfacl -n -- {} + 2>/dev/null || true; } |
        awk -F : -v web="$web" -v me="$UID" '
            /^# file/ { files++ }
            $1 == "user" && ($2 == web || $2 == me) { entries++ }
            END { exit !(files > 0 && entries == 2 * files) }'
}

_releases_warn_of_unwritable() {
    local web=${_releases_web_user:-} me=$UID path folder commands=()
    [ -n "${WRITABLE[*]:-}" ] || return 0
    _releases_warn_about_web_user
    [ -n "$web" ] && [ "$web" != "$me" ] && command -v setfacl >/dev/null || return 0
    for path in "${WRITABLE[@]}"; do
        folder=$(_releases_real_path "$NEW/$path")
        _releases_has_acl "$web" "$folder" && continue
        commands+=("sudo setfacl -R -m u:$web:rwX,u:$me:rwX,d:u:$web:rwX,d:u:$me:rwX $(_releases_quote "$folder")")
    done
    [ "${#commands[@]}" != 0 ] || return 0
    _releases_warn "$(_releases_user_name "$web") and $(id -un) cannot each write what the other made. On the server, run:" \
        "${commands[@]}"
}

# What can be told without a release.
_releases_warn_about_web_user() {
    local web=${_releases_web_user:-}
    [ -n "${WRITABLE[*]:-}" ] || return 0
    if [ -z "$web" ]; then
        _releases_warn "cannot tell which user the web server runs as, so it may not write to ${WRITABLE[*]}." \
            'Name that user in your file, as in WEB_USER=www-data. If there is none, set WRITABLE=()'
    elif [ "$web" != "$UID" ]; then
        if ! command -v setfacl >/dev/null; then
            _releases_warn "$(_releases_user_name "$web") needs setfacl to write to ${WRITABLE[*]}. Run this on the server, and deploy again:" \
                'sudo apt-get install acl'
        fi
        _releases_warn_of_closed_folders "$web"
    fi
}

# Home folders are closed to other users on most systems now.
_releases_warn_of_closed_folders() {
    local web=$1 folder=$_releases_app mode owner group
    # A user that is only a guess may have no business here.
    [ -n "$WEB_USER$(_releases_serving_user_ids)" ] || return 0
    while [ "$folder" != / ]; do
        # shellcheck disable=SC2012
        read -r mode _ owner group _ <<<"$(ls -ldnL "$folder" 2>/dev/null)"
        if [[ $mode == d????????[-T] && $owner != "$web" ]]; then
            [[ $mode == d?????[xs]* && " $(id -G "$web" 2>/dev/null) " == *" $group "* ]] ||
                _releases_warn "$(_releases_user_name "$web") may not enter $folder, and so cannot reach the site. On the server, run:" \
                    "sudo setfacl -m u:$web:x $(_releases_quote "$folder")"
        fi
        folder=$(dirname "$folder")
    done
}

# Among the pools of several sites, ours is the deploy user's if there is one, or else the system's default.
_releases_web_user_id() {
    local ids usual id
    if [ -n "$WEB_USER" ]; then
        id -u -- "$WEB_USER"
        return
    fi
    ids=$(_releases_serving_user_ids)
    ids=${ids:-$(_releases_pool_user_ids)}
    usual=$(_releases_usual_web_user_ids)
    ids=${ids:-$usual}
    for id in "$UID" $usual; do
        if _releases_has_line "$ids" "$id"; then
            echo "$id"
            return 0
        fi
    done
    [[ $ids == *$'\n'* ]] || echo "$ids"
}

_releases_serving_user_ids() {
    { ps -A -o uid= -o comm= 2>/dev/null || true; } |
        awk '$1 != 0 && $2 ~ /(^|\/)(php-fpm|php[0-9.]*-fpm|lsphp|frankenphp)/ { php[$1] }
             $1 != 0 && $2 ~ /(^|\/)(apache2|httpd)$/ { apache[$1] }
             END { for (id in php) { print id; found = 1 }; if (!found) for (id in apache) print id }'
}

# For a PHP-FPM that starts its workers on demand, or whose processes are hidden.
_releases_pool_user_ids() {
    local name
    { cat /etc/php/*/fpm/pool.d/*.conf /etc/php*/php-fpm.d/*.conf /etc/php-fpm.d/*.conf 2>/dev/null || true; } |
        sed -n 's/^user *= *\([A-Za-z0-9_.-]*\).*/\1/p' | sort -u | while read -r name; do
        id -u -- "$name" 2>/dev/null || true
    done
}

_releases_usual_web_user_ids() {
    local name
    for name in www-data apache nginx www http; do
        id -u "$name" 2>/dev/null || true
    done
}

_releases_user_name() {
    id -un "$1" 2>/dev/null || echo "user $1"
}
