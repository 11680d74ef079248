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
        if [ -n "${_upload_has_env:-}" ] && [ -z "$server_env" ]; then
            _releases_stop "The .env in $BUILD_DIR is that of your machine, so it is not deployed, and the server has none." \
                "Write $_releases_app/.env, with a comment if the app needs nothing: scotty run env"
        fi
    fi
    if [ -z "$server_env" ] && [ -f "$NEW/.env" ] && [ ! -L "$NEW/.env" ]; then
        cp -p "$NEW/.env" "$NEW/.env.committed"
    else
        _releases_share .env
    fi
}

# The path of the server's own .env, if it has one. An empty one only holds the place.
_releases_server_env() {
    local file
    for file in "$CURRENT/.env" "$_releases_app/.env" "$_releases_app/shared/.env"; do
        if [ "$file" = "$CURRENT/.env" ] && _releases_live_env_is_committed; then
            continue
        elif [ -s "$file" ] || _releases_is_barred "$file"; then
            printf '%s\n' "$file"
            return 0
        fi
    done
}

# Once somebody has edited it on the server, it is the server's.
_releases_live_env_is_committed() {
    [ -f "$CURRENT/.env.committed" ] && [ ! -L "$CURRENT/.env" ] && cmp -s "$CURRENT/.env" "$CURRENT/.env.committed"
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
