# shellcheck shell=bash disable=SC2034,SC2154
# --- Before a deploy: is the server fit for one?

# Check the server, and note the new release as ours
# @task on:web parallel hidden export:_releases_web_user,_releases_turn,_releases_was_live,_releases_serving
prepare() {
    [ ! -d "$NEW" ] || _releases_stop "This run has used the release $RELEASE already. Run deploy by itself."
    _releases_check_server
    mkdir -p "$_releases_folder" "$_releases_app/.next"
    _releases_remove_failed
    _releases_claim_app_folder
    _releases_start_notes
    _releases_note "$RELEASE" "(by $_releases_deployed_by, $(date -u '+%Y-%m-%d %H:%M UTC'))"
    _releases_take_turn
}

# Look for what would stop a deploy
# @task on:web parallel hidden doctor
releases:doctor() {
    _releases_check_server
    _releases_warn_about_web_user
    [ "$_releases_source" = git ] || return 0
    _releases_trial=$(mktemp -d)
    trap 'rm -rf "${_releases_trial:?}"' EXIT
    _releases_find_commit
    _releases_clone_into "$_releases_trial/app"
    cd "$_releases_trial/app" || exit
    _releases_check_app
    _releases_need_build_tools
}

_releases_check_server() {
    _releases_check_app_folder
    _releases_check_current
    if [ -n "$HEALTH_URL" ]; then
        _releases_need_tool curl 'sudo apt-get install curl'
    fi
    if [ -n "$WEB_USER" ] && ! id -u -- "$WEB_USER" >/dev/null 2>&1; then
        _releases_stop "WEB_USER is $WEB_USER, and this server has no such user."
    fi
    if [ -n "${WRITABLE[*]:-}" ]; then
        _releases_web_user=$(_releases_web_user_id)
    fi
    # An upload is not built yet, so its checks have to do without its files.
    if [ "$_releases_source" = upload ]; then
        (cd / && _releases_check_app)
    fi
}

# Runs the checks of the recipes laravel and node, in the folder of the app's code.
_releases_check_app() {
    local check
    for check in ${_releases_app_checks[@]+"${_releases_app_checks[@]}"}; do
        "$check"
    done
}

_releases_check_app_folder() {
    local me nearest=$_releases_app path
    me=$(id -un)
    while [ ! -e "$nearest" ] && [ ! -L "$nearest" ]; do
        nearest=$(dirname "$nearest")
    done
    [ -d "$nearest" ] || _releases_stop "$nearest is not a folder. Move it away, or change APP_DIR."
    if [ ! -w "$nearest" ] || [ ! -x "$nearest" ]; then
        _releases_stop "$me may not write to $nearest. On the server, run:" \
            "  sudo install -d -o $me $(_releases_quote "$_releases_app")"
    fi
    for path in "$_releases_folder" "$_releases_notes" "$_releases_good_list" "$_releases_app/.next"; do
        if [ -e "$path" ] && [ ! -w "$path" ]; then
            _releases_stop "$me may not write to $path. On the server, run:" \
                "  sudo setfacl -R -m u:$me:rwX -m d:u:$me:rwX $(_releases_quote "$_releases_app")"
        fi
    done
}

_releases_check_current() {
    if [ ! -L "$CURRENT" ]; then
        [ -e "$CURRENT" ] || return 0
        _releases_stop "$CURRENT is not a symlink. Move it: in $_releases_app, run mv current original && ln -s original current"
    fi
    if [ ! -d "$CURRENT" ]; then
        _releases_stop "$CURRENT leads nowhere. Point it at the release that should be live, or remove it."
    fi
    if [[ $(_releases_live) == */public ]]; then
        _releases_stop "$CURRENT leads to a public folder. Point it at the folder above, and the web server at current/public."
    fi
    if [[ ! -e $CURRENT/.env && -e $CURRENT/../.env && $CURRENT/../.. -ef $_releases_folder ]]; then
        _releases_stop "The live .env is in the folder above $CURRENT. Point the link at that folder, and the web server to match."
    fi
}

# Hosts that share the folder would all build and move the same files at once. Only one of them can make this link.
_releases_claim_app_folder() {
    local claim=$_releases_app/.next/host-of-$RELEASE owner
    find "$_releases_app/.next/" -name 'host-of-*' ! -name "host-of-$RELEASE" -exec rm -f {} +
    ln -s "host:$SCOTTY_HOST" "$claim" 2>/dev/null || true
    owner=$(readlink "$claim") || _releases_stop "Cannot write to $_releases_app/.next. Is the disk full?"
    if [ "$owner" != "host:$SCOTTY_HOST" ]; then
        _releases_stop "This host shares $_releases_app with ${owner#host:}." \
            "Keep one of them in the server web, and reload the others from a task with after:reload."
    fi
}
