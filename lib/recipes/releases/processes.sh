# shellcheck shell=bash disable=SC2154
# --- What is running. Of another user's processes, only the command line can be seen.

# `pm2 reload` and its like succeed, and stay in the release in which the app was first started.
_releases_reload() {
    local ran_before=''
    cd "$CURRENT" || exit
    [ -n "$RELOAD_COMMAND" ] || return 0
    ran_before=$(_releases_node_processes_in "$_releases_folder")
    _releases_run RELOAD_COMMAND
    if [ -n "$ran_before" ] && ! _releases_wait_for _releases_node_runs_live_release; then
        _releases_stop "After RELOAD_COMMAND, node does not run in the live release. The app has crashed, or still runs old code." \
            "Its working folder has to be $CURRENT, by that path. For pm2, use: # @recipe node"
    fi
}

_releases_node_runs_live_release() {
    [ -n "$(_releases_node_processes_in "$CURRENT")" ]
}

# The ids of those that work in the folder $1, or below it.
_releases_node_processes_in() {
    local process
    for process in /proc/[0-9]*; do
        _releases_is_inside "$process/cwd" "$1" || continue
        case $(readlink "$process/exe") in
            */node | */nodejs | */bun | */deno)
                # pm2's daemon stays wherever it was first called.
                grep -qsa '^PM2 ' "$process/cmdline" || echo "${process#/proc/}"
                ;;
        esac
    done
}

# The folders, programs and command lines of all processes.
_releases_paths_in_use() {
    if [ -d /proc/self ]; then
        ls -ld /proc/[0-9]*/cwd /proc/[0-9]*/exe 2>/dev/null || true
    else
        lsof -d cwd,txt -Fn 2>/dev/null || true
    fi
    ps -A -o args= 2>/dev/null || true
}

# Waits for the command $@ to succeed, for up to HEALTH_WAIT seconds.
_releases_wait_for() {
    local deadline=$((SECONDS + HEALTH_WAIT))
    until "$@"; do
        [ "$SECONDS" -le "$deadline" ] || return 1
        sleep 0.2 2>/dev/null || sleep 1
    done
}
