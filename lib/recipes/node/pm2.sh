# shellcheck shell=bash disable=SC2154
# --- Under pm2. Its own `reload` ends the old processes even if the new ones crash. So each reload starts a new group of
# processes under a new name. They share the port with the old group, which is removed once the new one serves.

_node_reload_by_pm2() {
    local folder processes old
    folder=$(_releases_real_path "$_releases_app")/.node
    # A pm2 daemon that starts now keeps this folder for good.
    cd / || exit
    processes=$(_node_list_processes "$folder")
    old=$(printf '%s\n' "$processes" | sed -n 's/^ours //p')

    if [ -n "${_releases_restored:-}" ] && [ -f "$folder/stopped-for-$RELEASE" ]; then
        # This deploy was taking the app over from processes with settings of their own. They get it back.
        _node_for_each delete "$old"
        _node_for_each start "$(cat "$folder/stopped-for-$RELEASE")"
        rm "$folder/stopped-for-$RELEASE"
    elif [ -e "$CURRENT" ]; then
        _node_start_live_release "$folder" "$(printf '%s\n' "$processes" | sed -n 's/^other //p')"
        _node_for_each delete "$old"
    elif [ -n "${_releases_restored:-}" ]; then
        _node_for_each delete "$old"
    else
        _releases_stop "No release is live yet."
    fi
    _node_pm2 save --force >/dev/null
}

_node_start_live_release() {
    local folder=$1 others=$2 group
    _node_write_launcher "$folder"
    if [ -n "$others" ]; then
        printf '%s\n' "$others" >"$folder/stopped-for-$RELEASE"
    fi
    [ -e "$CURRENT/${SCRIPT[0]}" ] || _releases_stop "The release has no ${SCRIPT[0]}. Correct SCRIPT, or the build."
    _node_stop_others "$others"
    group=$(basename "$(_releases_live)").$$
    _node_problem='pm2 could not start the app.'
    if ! _node_start_group "$group" "$folder"; then
        _node_pm2 delete "$group" >/dev/null 2>&1 || true
        _node_for_each start "$others"
        _releases_stop "$_node_problem"
    fi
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
    local command=${SCRIPT[*]}
    # shellcheck disable=SC2016
    _node_pm2 jlist | tail -n 1 | node -e '
        const [launcher, command, ...appFolders] = process.argv.slice(1);
        const isInApp = (path) => appFolders.some((folder) => `${path}/`.startsWith(`${folder}/`));
        for (const { pm_id, pm2_env } of JSON.parse(require("fs").readFileSync(0, "utf8"))) {
            const { pm_exec_path, pm_cwd, args, status } = pm2_env;
            const line = [pm_exec_path, args || []].flat().join(" ");
            const runsScript = isInApp(pm_exec_path) && line.endsWith(`/${command}`);
            const runsStart = isInApp(pm_cwd) && /(npm|yarn)\S* (run )?start$/.test(line);
            if (pm_exec_path === launcher) console.log(`ours ${pm_id}`);
            else if (status === "online" && (runsScript || runsStart)) console.log(`other ${pm_id}`);
        }' "$1/launcher.cjs" "${command#./}" "$_releases_app" "${1%/*}"
}

# They would keep the port, and go on serving old code. They are not deleted, so their settings are not lost.
_node_stop_others() {
    [ -n "$1" ] || return 0
    _releases_warn "pm2 was running this app already, as process ${1//$'\n'/ and }. Stopping that leaves a short gap, this once." \
        "When you no longer need its settings: pm2 delete ${1//$'\n'/ }"
    _node_for_each stop "$1"
}

# Fails unless every process of the new group comes up and stays up. Then $_node_problem says why.
_node_start_group() {
    local group=$1 folder=$2 log=$2/app.log size_before problem
    local reports=$folder/workers/$group old_reports
    old_reports=$(_node_living_reports "$folder")
    touch "$log" || return
    size_before=$(wc -c <"$log")
    _node_pm2 start "$folder/launcher.cjs" --force --name "$group" --namespace "$(_node_app_name)" --instances "$INSTANCES" \
        --output "$log" --error /dev/null --merge-logs --shutdown-with-message --kill-timeout 30000 \
        -- "${SCRIPT[@]}" >/dev/null || return

    problem=$(_node_watch_start "$reports" "$old_reports")
    [ -n "$problem" ] || return 0
    tail -c "+$((size_before + 1))" "$log" | awk '!seen[$0]++' | tail -n 30 >&2
    _node_problem=$problem
    return 1
}

# Says what went wrong, if anything did. An app that does not listen, such as a bot, only has to keep running.
_node_watch_start() {
    local reports=$1 old_reports=$2 needed=started awaited=listening
    if [[ -n $HEALTH_URL$(_releases_env_value PORT "$CURRENT/.env") || $old_reports == *listening* ]]; then
        needed=listening
    elif [ -n "$old_reports" ]; then
        awaited=started
    fi
    _releases_wait_for _node_has_settled "$reports" "$awaited" || true
    if ! _node_has_settled "$reports" "$needed"; then
        echo "The app was not $needed after $HEALTH_WAIT seconds. If it needs longer, raise HEALTH_WAIT."
        return 0
    fi
    _node_has_crashed "$reports" || _node_give_time_to_crash
    if _node_has_crashed "$reports"; then
        echo "The app crashed at its start. Its output is above, and in: scotty run logs"
    fi
}

# As in `pm2 restart var-www-shop`.
_node_app_name() {
    printf '%s\n' "${_releases_app#/}" | tr -c 'A-Za-z0-9_\n' -
}

# Each process reports in a file, GROUP.PID, how far it has come. This also clears away those of ended ones.
_node_living_reports() {
    local report
    for report in "$1"/workers/*; do
        if kill -0 "${report##*.}" 2>/dev/null; then
            cat "$report"
        else
            rm -f "$report"
        fi
    done
}

# Whether one has crashed, or all have reported the word $2.
_node_has_settled() {
    _node_has_crashed "$1" || [ "$({ grep -lsx "$2" "$1".* || true; } | wc -l)" -ge "$INSTANCES" ]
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
