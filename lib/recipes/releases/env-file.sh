# shellcheck shell=bash disable=SC2154
# --- The .env file.

# Edit the server's .env
# @task on:web tty
env() {
    _releases_check_app_folder
    mkdir -p "$_releases_app"
    _releases_file=$(_releases_server_env)
    _releases_editor=${VISUAL:-${EDITOR:-$(command -v editor || command -v nano || echo vi)}}
    # An editor's name may come with its flags.
    $_releases_editor "$(_releases_real_path "${_releases_file:-$_releases_app/.env}")"
    if [ -e "$CURRENT" ]; then
        echo "The app takes up a change at the next deploy, or with: scotty run reload"
    fi
}

# A .env of the repository stays the release's own for as long as the server has none.
_releases_share_env() {
    local server_env
    server_env=$(_releases_server_env)
    if [ "$_releases_source" = upload ]; then
        rm -f "${NEW:?}/.env"
    fi
    if [ -z "$server_env" ] && [ -f "$NEW/.env" ] && [ ! -L "$NEW/.env" ]; then
        cp -p "$NEW/.env" "$NEW/.env.committed"
    else
        _releases_share .env
    fi
}

# For a --resume, a rollback or a reload that comes to the release $1 after the server's .env was written or changed.
_releases_follow_env() {
    local server_env
    if _releases_has_committed_env "$1"; then
        server_env=$(_releases_server_env)
        if [ -n "$server_env" ] && ! _releases_is_inside "$server_env" "$_releases_folder"; then
            ln -sfn "$(_releases_link_text "$(_releases_real_path "$server_env")" "$1")" "$1/.env"
        fi
    fi
    _releases_refresh_caches "$1"
}

# The recipe laravel replaces this.
_releases_refresh_caches() {
    :
}

# The path of the server's own .env, if it has one. An empty one only holds the place.
_releases_server_env() {
    local file
    for file in "$CURRENT/.env" "$_releases_app/.env" "$_releases_app/shared/.env"; do
        if [ "$file" = "$CURRENT/.env" ] && _releases_has_committed_env "$CURRENT"; then
            continue
        elif [ -s "$file" ] || _releases_is_barred "$file"; then
            printf '%s\n' "$file"
            return 0
        fi
    done
}

# Once somebody has edited it on the server, it is the server's.
_releases_has_committed_env() {
    [ -f "$1/.env.committed" ] && [ ! -L "$1/.env" ] && cmp -s "$1/.env" "$1/.env.committed"
}

# The .env that the code in this folder would run with, if there is one.
_releases_env_for_code() {
    local server_env
    server_env=$(_releases_server_env)
    if [ -n "$server_env" ]; then
        printf '%s\n' "$server_env"
    elif [ "$_releases_source" = git ] && [ -s .env ]; then
        printf '%s\n' "$PWD/.env"
    fi
}

# The plain value of $1 in the dotenv file $2.
_releases_env_value() {
    [ -r "$2" ] || return 0
    tr -d '\r' <"$2" |
        sed -n -E "s/^[[:space:]]*(export[[:space:]]+)?$1[[:space:]]*=[[:space:]]*//p" |
        sed -E -e 's/[[:space:]]+(#.*)?$//' -e "s/^[\"'](.*)[\"']\$/\\1/" |
        tail -n 1
}
