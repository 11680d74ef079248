# shellcheck shell=bash disable=SC2154
# --- With RELOAD_COMMAND. `systemctl restart` succeeds even if the app then crashes, so this looks for itself.

_node_reload_by_command() {
    local release was_seen='' port processes
    for release in "$_releases_folder"/*; do
        was_seen+=$(_node_processes_in "$release")
    done
    cd "$CURRENT" || exit
    _releases_run RELOAD_COMMAND
    port=$(_releases_env_value PORT .env)

    if [ -n "$was_seen" ] && ! _node_wait_for _node_runs_live_release; then
        _releases_stop "After RELOAD_COMMAND, no process runs in the live release. The app has crashed, or still runs old code." \
            "Its service needs WorkingDirectory=$CURRENT"
    fi
    if [ -n "$port" ] && ! _node_wait_for _node_is_listening "$port"; then
        _releases_stop "After RELOAD_COMMAND, nothing listens on port $port. See the logs of the app's service."
    fi
    processes=$(_node_processes_in "$CURRENT")
    _node_give_time_to_crash
    if ! _node_is_still_up "$processes" "$port"; then
        _releases_stop "The app crashed at its start. See the logs of its service."
    fi
    if [ -z "$processes$port$HEALTH_URL" ]; then
        _releases_warn "cannot tell whether the app is running. Set HEALTH_URL, or PORT in the server's .env."
    fi
}

# The ids of the app's processes in a release. Those of another user cannot be seen.
_node_processes_in() {
    local process
    for process in /proc/[0-9]*; do
        if [[ $process/cwd -ef $1 || $process/cwd -ef $1/.next/standalone ]]; then
            case $(readlink "$process/exe") in
                */node | */nodejs | */bun | */deno) echo "${process#/proc/}" ;;
            esac
        fi
    done
}

_node_runs_live_release() {
    [ -n "$(_node_processes_in "$CURRENT")" ]
}

_node_is_listening() {
    local host
    for host in 127.0.0.1 ::1 $(_releases_env_value HOST .env); do
        if (: <"/dev/tcp/$host/$1") 2>/dev/null; then
            return 0
        fi
    done
    return 1
}

_node_is_still_up() {
    local processes=$1 port=$2 process
    [ -z "$port" ] || _node_is_listening "$port" || return 1
    [ -n "$processes" ] || return 0
    for process in $processes; do
        [ ! -e "/proc/$process/cwd" ] || return 0
    done
    return 1
}
