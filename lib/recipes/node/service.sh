# shellcheck shell=bash disable=SC2154
# --- With RELOAD_COMMAND. `systemctl restart` succeeds even if the app then crashes, so this looks for itself.

_node_reload_by_command() {
    local port processes
    _releases_reload
    port=$(_releases_env_value PORT .env)
    if [ -n "$port" ] && ! _releases_wait_for _node_is_listening "$port"; then
        _releases_stop "After RELOAD_COMMAND, nothing listens on port $port. See the logs of the app's service."
    fi
    processes=$(_releases_node_processes_in "$CURRENT")
    _node_give_time_to_crash
    if ! _node_is_still_up "$processes" "$port"; then
        _releases_stop "The app crashed at its start. See the logs of its service."
    fi
    if [ -z "$processes$port$HEALTH_URL" ]; then
        _releases_warn "cannot tell whether the app is running. Set HEALTH_URL, or PORT in the server's .env."
    fi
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
