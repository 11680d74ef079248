# shellcheck shell=bash disable=SC2034,SC2154
# --- What holds around every step of a deploy or a rollback, your own steps included.

# Notes how the server stands as this run begins.
_releases_take_turn() {
    _releases_turn="$SCOTTY_HOST after $(_releases_last_begun)"
    _releases_was_live=$(_releases_live)
    _releases_serving=${_releases_was_live##*/}
}

_releases_last_begun() {
    [ ! -f "$_releases_notes" ] || awk -F '\t' '$2 ~ /^\(by / { name = $1 } END { print name }' "$_releases_notes"
}

# @prelude on:web
_releases_before_each_task() {
    if [ -n "${_releases_restored:-}" ] || [ "$SCOTTY_TASK" = restore ]; then
        # A rescue looks for itself, and nothing may stand in its way.
        :
    elif _releases_is_rollback; then
        _releases_need_turn
        _releases_follow_env "$NEW" || true
    elif [ -n "${_releases_turn:-}" ]; then
        _releases_need_turn
        _releases_follow_env "$NEW"
    elif [ "$SCOTTY_TASK" = reload ]; then
        _releases_follow_env "$CURRENT"
    fi
}

# A --resume must not put an older commit over what somebody has deployed meanwhile.
_releases_need_turn() {
    # These begin a turn of their own.
    [ "$SCOTTY_TASK" != prepare ] && [ "$SCOTTY_TASK" != choose ] || return 0
    if _releases_has_lost_turn; then
        _releases_stop_with 75 "Somebody has begun a deploy or a rollback since this run failed, so it cannot go on." \
            "$(_releases_say_live) Start anew, without --resume."
    fi
}

_releases_has_lost_turn() {
    # A host that has not taken its turn yet is given the first host's.
    [[ ${_releases_turn:-} == "$SCOTTY_HOST after "* && -r $_releases_notes ]] || return 1
    [ "$SCOTTY_HOST after $(_releases_last_begun)" = "$_releases_turn" ] || return 0
    [ ! "$CURRENT" -ef "$NEW" ] || return 1
    # Once this run has switched, only its own rescue switches back.
    [ "$_releases_serving" = "$RELEASE" ] || [ "$(_releases_live)" != "$_releases_was_live" ]
}

# @before
_releases_before_each_step() {
    # Even with --continue, a half-made release must not go live.
    if [ "$SCOTTY_EXIT_CODE" != 0 ] && _releases_is_deploying; then
        return 1
    fi
    if [ "$SCOTTY_TASK" = clone ]; then
        _releases_warn_of_unpushed_commits
    fi
}

_releases_is_deploying() {
    case $SCOTTY_TASK in
        resolve | clone | build | upload | link | migrate | match | ready | switch | reload | check | keep | prune) ;;
        *) [ -n "${_releases_turn:-}" ] ;;
    esac
}

# After a failure, people first want to know which release is live. After a switch back, the rescue has said so.
# @error
_releases_say_what_is_live() {
    [ -n "${_releases_serving:-}" ] && [ -z "${_releases_restored:-}" ] || return 0
    # These leave it unknown.
    [ "$SCOTTY_TASK" != switch ] && [ "$SCOTTY_EXIT_CODE" != 75 ] && [ "$SCOTTY_EXIT_CODE" != 255 ] || return 0
    if [ "$_releases_serving" = "$RELEASE" ]; then
        echo "Release $RELEASE is live."
    else
        echo "Nothing was switched: release $_releases_serving is still live."
    fi
}
