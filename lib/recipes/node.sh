# shellcheck shell=bash disable=SC2034,SC2154
# Node: runs SCRIPT under pm2, and changes over with no failed request
#
# @recipe releases

# Go back to the release that was live before, or to --to=RELEASE
# @macro rollback confirm="Roll back to an earlier release in $APP_DIR?" lock:$APP_DIR choose match node:go-back keep

# Switch to the earlier release, and forward again if that does not start
# @macro node:go-back hidden rescue:restore ready switch reload

SCRIPT=''        # What node runs, such as server.js. With arguments it is a list: SCRIPT=(cli.js serve)
INSTANCES=1      # How many processes run it
HEALTH_WAIT=10   # Longer than usual, as the app has to start first

_releases_app_checks+=(_node_check)
_releases_left_out_of_a_checkout+=(/node_modules /.next/cache)

if [ -z "$RELOAD_COMMAND" ]; then
    : "${SCRIPT:?It is the file that starts the app, as in SCRIPT=server.js}"
fi
_releases_need_number INSTANCES

# Start the live release beside the old one, and then stop that
# @task on:web parallel lock:$APP_DIR
reload() {
    if [ -n "$RELOAD_COMMAND" ]; then
        _releases_is_reload_due || return 0
        _node_reload_by_command
    elif [ "${_releases_restored:-}" != nothing ]; then
        _node_reload_by_pm2
    fi
}

# Show the end of the app's output, and on a terminal follow it
# @task on:web parallel
logs() {
    if [ -n "$RELOAD_COMMAND" ]; then
        _releases_stop "With RELOAD_COMMAND, the logs are those of your service. Define your own task logs, with journalctl."
    elif [ ! -f "$_releases_app/.node/app.log" ]; then
        echo "Nothing has been logged yet."
    else
        tail -n 50 ${_releases_has_terminal:+-F} "$_releases_app/.node/app.log"
    fi
}

_node_check() {
    if [[ -n ${_upload_package_manager:-} && ${SCRIPT[0]} != .next/standalone/* ]]; then
        _releases_need_package_manager "$_upload_package_manager"
    fi
    [ -z "$RELOAD_COMMAND" ] || return 0
    _releases_need_tool node 'sudo apt-get install nodejs'
    _releases_need_tool pm2 'sudo npm install -g pm2'
}

# Next.js leaves these two out of a standalone build, and its server then finds no styles or images.
_releases_finish_build() {
    local standalone=.next/standalone
    [ -f "$standalone/server.js" ] || return 0
    if [ -d .next/static ]; then
        cp -R .next/static "$standalone/.next/"
    fi
    if [ -d public ]; then
        cp -R public "$standalone/"
    fi
}

# Installed on the server, native modules fit it.
_releases_finish_upload() {
    [ -f package.json ] && [ ! -d node_modules ] || return 0
    [[ ${SCRIPT[0]} != .next/standalone/* ]] && grep -q '"dependencies"' package.json || return 0
    _releases_need_package_manager "$(_releases_package_manager)"
    _node_drop_prepare_script
    _releases_install_packages production
}

# It has run on the machine that built, and needs development packages, such as husky.
_node_drop_prepare_script() {
    grep -q '"prepare"' package.json || return 0
    node -e '
        const manifest = require("./package.json");
        if (manifest.scripts) delete manifest.scripts.prepare;
        require("fs").writeFileSync("package.json", JSON.stringify(manifest, null, 2));'
}

# Many an app listens first, and crashes when it then meets its database.
_node_give_time_to_crash() {
    sleep 2
}

# @import node/pm2.sh
# @import node/launcher.sh
# @import node/service.sh
