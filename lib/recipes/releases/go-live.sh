# shellcheck shell=bash disable=SC2034,SC2154
# --- Going live, and back again.

# Make sure that every server can switch, and can come back
# @task on:web parallel hidden export:_releases_previous_link
ready() {
    _releases_need_release "$NEW"
    if [ -e "$CURRENT" ] && [ ! -L "$CURRENT" ]; then
        _releases_stop "Move $CURRENT away: it is not a symlink."
    fi
    _releases_previous_link=$(readlink "$CURRENT") || _releases_previous_link=''
    if _releases_is_rollback; then
        # A rollback has to work on a full disk. What it cannot note, the next deploy does.
        _releases_mark_live_as_good 2>/dev/null || true
    else
        # Whatever is live now is what a rollback will go to, also if another tool or an unfinished deploy put it there.
        [ "$CURRENT" -ef "$NEW" ] || _releases_mark_live_as_good
        _releases_open_writable
        _releases_warn_of_unwritable
    fi
}

# Point `current` at the release
# @task on:web parallel hidden export:_releases_serving
switch() {
    _releases_point_current_at "$(_releases_link_text "$NEW" "$_releases_app")"
    _releases_serving=$RELEASE
}

# Make running processes load the live release
# @task on:web parallel lock:$APP_DIR
reload() {
    _releases_is_reload_due || return 0
    _releases_reload
}

# Wait for the health URL to answer
# @task on:web parallel hidden
check() {
    [ -n "$HEALTH_URL" ] || return 0
    _releases_deadline=$((SECONDS + HEALTH_WAIT))
    while [ "$SECONDS" -lt "$_releases_deadline" ]; do
        if curl -fsLg --max-time "$HEALTH_WAIT" -o /dev/null --url "$HEALTH_URL"; then
            return 0
        fi
        sleep 1
    done
    _releases_answer=$(curl -fsSLg --max-time 5 -o /dev/null --url "$HEALTH_URL" 2>&1) ||
        _releases_stop_with "$?" "$HEALTH_URL was not healthy after $HEALTH_WAIT seconds." "$_releases_answer"
}

# Point `current` back at what it led to before this deploy
# @task on:web parallel hidden export:_releases_restored
restore() {
    _releases_restored=yes
    if [ ! "$CURRENT" -ef "$NEW" ] || _releases_has_lost_turn; then
        _releases_restored=nothing
        echo "This run has switched nothing here."
        _releases_say_live
    elif [ -z "${_releases_previous_link:-}" ]; then
        rm "$CURRENT"
        echo "Removed $CURRENT, as no release was live before."
    else
        _releases_point_current_at "$_releases_previous_link"
        echo "Release $(basename "$_releases_previous_link") is live again."
    fi
}

# Note the release as one to roll back to
# @task on:web parallel hidden
keep() {
    [ "$CURRENT" -ef "$NEW" ] || _releases_stop "$RELEASE is no longer live."
    if _releases_is_rollback; then
        _releases_mark_live_as_good 2>/dev/null || true
        _releases_about "$RELEASE"
        echo "Rolled back from $(basename "${_releases_was_live:-nothing}") to $RELEASE."
    else
        _releases_mark_live_as_good
    fi
}

_releases_need_release() {
    if [ ! -d "$1" ] || _releases_is_partly_removed "${1##*/}"; then
        _releases_stop "There is no release $1 here."
    fi
}

# A rename is atomic, where `ln -sfn` may leave a moment with no link at all.
_releases_point_current_at() {
    cd "$_releases_app" || exit
    _releases_need_release "$1"
    # Apple's mv refuses two links that lead to the same place.
    [ ! "$1" -ef current ] || return 0
    mkdir -p .next
    ln -sfn "$1" .next/current
    mv -f .next/current .
}

# Not after a restore that changed nothing, or that left no release live.
_releases_is_reload_due() {
    case ${_releases_restored:-} in
        nothing) return 1 ;;
        yes) [ -e "$CURRENT" ] ;;
    esac
}

_releases_say_live() {
    if [ -e "$CURRENT" ]; then
        echo "Release $(basename "$(_releases_live)") is live."
    fi
}
