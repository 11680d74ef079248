# shellcheck shell=bash disable=SC2034,SC2154
# Builds on this machine and uploads; goes with laravel or node too
#
# @recipe releases

# @option branch=""   # Deploy only if this checkout is at that branch, tag or commit

# Build here, upload a new release and put it live
# @macro deploy lock:$APP_DIR prepare build upload link migrate go-live keep prune

BUILD_DIR=dist   # The folder that becomes the release. A dot stands for the whole project

_releases_source=upload
_upload_left_out=(.env .env.local '.env.*.local')
_releases_app_checks+=(_upload_check_env)

# What can be told before the build, for the checks on the server. A whole project leaves its packages behind.
_upload_has_env=$([ ! -e "$BUILD_DIR/.env" ] || echo yes)
if [ "$BUILD_DIR" -ef . ]; then
    _upload_needs_composer=$([ ! -f composer.json ] || echo yes)
    _upload_package_manager=$([ ! -f package.json ] || _releases_package_manager)
fi

# Build what the project has, on this machine
# @task on:local hidden
build() {
    _upload_check_branch
    if [ -f package.json ]; then
        _releases_need_package_manager "$(_releases_package_manager)"
        _releases_build_package
    fi
}

# Look at what is about to be uploaded
# @task on:local hidden before:upload export:_upload_description,_upload_has_env,_upload_left_out
upload:inspect() {
    if [ -z "$(ls -A "$BUILD_DIR" 2>/dev/null)" ]; then
        _releases_stop "There is nothing in $BUILD_DIR to upload. Build into it, or change BUILD_DIR."
    fi
    _upload_has_env=$([ ! -e "$BUILD_DIR/.env" ] || echo yes)
    _upload_description=$(_upload_describe_checkout)
    if [ "$BUILD_DIR" -ef . ]; then
        _upload_left_out+=(/.git ${_releases_left_out_of_a_checkout[@]+"${_releases_left_out_of_a_checkout[@]}"})
    fi
}

# Upload the build into the new release. What the live release has already is copied from there
# @upload "$BUILD_DIR" "$NEW/" delete basis:$CURRENT exclude:$_upload_left_out
# @task on:web parallel hidden
upload() {
    if [ -n "${_upload_description:-}" ]; then
        _releases_note "$RELEASE" "$_upload_description"
    fi
    cd "$NEW" || exit
    _releases_finish_upload
}

# Look for what would stop the build
# @task on:local hidden doctor
upload:doctor() {
    if [ -f package.json ]; then
        _releases_need_package_manager "$(_releases_package_manager)"
    fi
}

_upload_check_env() {
    if [ -n "$_upload_has_env" ] && [ -z "$(_releases_server_env)" ]; then
        _releases_stop "The .env in $BUILD_DIR is that of your machine, so it is not deployed, and the server has none." \
            "Write $_releases_app/.env, with a comment if the app needs nothing: scotty run env"
    fi
}

_upload_describe_checkout() {
    local commit untracked=no
    if [ "$BUILD_DIR" -ef . ]; then
        untracked=normal
    fi
    commit=$(git log -1 --format='%h %s' 2>/dev/null) || return 0
    if [ -n "$(git status --porcelain "--untracked-files=$untracked" -- ':/' ':!Scotty.sh')" ]; then
        commit+=', with uncommitted changes'
    fi
    printf '%s\n' "$commit"
}

# An upload is of what is checked out. In CI that is a bare commit, whose branch only the CI knows.
_upload_check_branch() {
    local here
    [ -n "$BRANCH" ] || return 0
    here=$(git symbolic-ref -q --short HEAD 2>/dev/null) || return 0
    if [ "$(git rev-parse -q --verify "$BRANCH^{commit}" -- 2>/dev/null)" != "$(git rev-parse HEAD)" ]; then
        _releases_stop "This checkout is at $here, and an upload deploys what is checked out. First: git checkout $BRANCH"
    fi
}
