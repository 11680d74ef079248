# shellcheck shell=bash disable=SC2154
# --- Under pm2. Its own `reload` ends the old processes even if the new ones crash. So each reload starts a new group of
# processes under a new name. They share the port with the old group, which is removed once the new one serves.

_node_reload_by_pm2() {
    local folder processes old others group
    folder=$(_releases_real_path "$_releases_app")/.node
    # A pm2 daemon that starts now keeps this folder for good.
    cd / || exit
    processes=$(_node_list_processes "$folder")
    old=$(printf '%s\n' "$processes" | sed -n 's/^ours //p')
    others=$(printf '%s\n' "$processes" | sed -n 's/^other //p')

    if [ -e "$CURRENT" ]; then
        [ -e "$CURRENT/${SCRIPT[0]}" ] || _releases_stop "The release has no ${SCRIPT[0]}. Correct SCRIPT, or the build."
        _node_write_launcher "$folder"
        group=$(basename "$(_releases_live)").$$
        _node_stop_others "$others"
        if ! _node_start_group "$group" "$folder"; then
            _node_pm2 delete "$group" >/dev/null 2>&1 || true
            _node_for_each start "$others"
            exit 1
        fi
    elif [ -z "${_releases_restored:-}" ]; then
        _releases_stop "No release is live yet."
    fi
    _node_for_each delete "$old"
    _node_pm2 save --force >/dev/null
}

# pm2 saves its caller's environment in a file and hands it to the app. That is no place for the deploy's secrets.
_node_pm2() (
    for name in $(compgen -e); do
        case $name in
            HOME | PATH | USER | LOGNAME | LANG | LC_* | TZ | TMPDIR | PM2_* | NODE_*) ;;
            *) export -n "${name?}" ;;
        esac
    done
    pm2 "$@"
)

# Runs the pm2 command $1 for the process ids in the lines of $2.
_node_for_each() {
    # shellcheck disable=SC2086
    [ -z "$2" ] || _node_pm2 "$1" $2 >/dev/null
}

# Lines of `ours ID`, and of `other ID` for a process that runs this app and that somebody started by hand.
_node_list_processes() {
    # shellcheck disable=SC2016
    _node_pm2 jlist | tail -n 1 | node -e '
        const [launcher, script, ...appFolders] = process.argv.slice(1);
        const isInApp = (path) => appFolders.some((folder) => `${path}/`.startsWith(`${folder}/`));
        for (const { pm_id, pm2_env } of JSON.parse(require("fs").readFileSync(0, "utf8"))) {
            const { pm_exec_path, pm_cwd, args, status } = pm2_env;
            const runsScript = isInApp(pm_exec_path) && pm_exec_path.endsWith(`/${script}`);
            const runsStart = isInApp(pm_cwd) && /(npm|yarn)\S* (run )?start$/.test([pm_exec_path, args].flat().join(" "));
            if (pm_exec_path === launcher) console.log(`ours ${pm_id}`);
            else if (status === "online" && (runsScript || runsStart)) console.log(`other ${pm_id}`);
        }' "$1/launcher.cjs" "${SCRIPT[0]#./}" "$_releases_app" "${1%/*}"
}

# They would keep the port, and go on serving old code. They are not deleted, so their settings are not lost.
_node_stop_others() {
    [ -n "$1" ] || return 0
    _releases_warn "pm2 was running this app already, as process ${1//$'\n'/ and }. Stopping that leaves a short gap, this once." \
        "When you no longer need its settings: pm2 delete ${1//$'\n'/ }"
    _node_for_each stop "$1"
}

# Fails unless every process of the new group comes up and stays up.
_node_start_group() {
    local group=$1 folder=$2 log=$2/app.log size_before needs_port=''
    if [ -n "$HEALTH_URL$(_releases_env_value PORT "$CURRENT/.env")$(_node_ports_in_use "$folder")" ]; then
        needs_port=yes
    fi
    touch "$log" || return
    size_before=$(wc -c <"$log")
    _node_pm2 start "$folder/launcher.cjs" --force --name "$group" --namespace "$(_node_app_name)" --instances "$INSTANCES" \
        --output "$log" --error "$log" --merge-logs --shutdown-with-message --kill-timeout 30000 \
        -- "${SCRIPT[@]}" >/dev/null || return

    if _node_wait_for _node_has_settled "$folder/workers/$group" "$needs_port"; then
        _node_has_crashed "$folder/workers/$group" || _node_give_time_to_crash
        _node_has_crashed "$folder/workers/$group" || return 0
        echo "The app crashed at its start." >&2
    else
        echo "The app was not listening after $HEALTH_WAIT seconds. If it needs longer, raise HEALTH_WAIT." >&2
    fi
    tail -c "+$((size_before + 1))" "$log" | awk '!seen[$0]++' | tail -n 20 >&2
    return 1
}

# As in `pm2 restart var-www-shop`.
_node_app_name() {
    printf '%s\n' "${_releases_app#/}" | tr -c 'A-Za-z0-9_\n' -
}

# Each process has a file, GROUP.PID, with the ports that it listens on. This also clears away those of ended ones.
_node_ports_in_use() {
    local report
    for report in "$1"/workers/*; do
        if kill -0 "${report##*.}" 2>/dev/null; then
            cat "$report"
        else
            rm -f "$report"
        fi
    done
}

_node_has_settled() {
    local reports=$1 needs_port=$2 report up=0
    ! _node_has_crashed "$reports" || return 0
    for report in "$reports".*; do
        if grep -qs listening "$report" || [[ -e $report && -z $needs_port ]]; then
            up=$((up + 1))
        fi
    done
    [ "$up" -ge "$INSTANCES" ]
}

_node_has_crashed() {
    local report
    for report in "$1".*; do
        if [ -e "$report" ] && ! kill -0 "${report##*.}" 2>/dev/null; then
            return 0
        fi
    done
    return 1
}
