#!/usr/bin/env scotty
# shellcheck shell=bash
#
# Each deploy builds on this machine, uploads one folder into releases/, and goes live by moving the `current` symlink to it.
# Point the web server at current/public, or at current with .env and storage/ denied. This file is yours: change what you like.

# @servers web=deploy@example.com
# include releases/options.sh

# Build here, upload a new release and put it live
# @macro deploy lock:$APP_DIR build prepare upload link migrate go-live keep prune

BUILD_DIR='dist'     # The folder that becomes the release
MIGRATE_COMMAND=''   # Runs in the new release on one server, before the switch
# include releases/settings.sh

# Build what the project has, on this machine
# @task on:local hidden export:COMMIT
build() {
    if [ -f package.json ]; then
        if [ -f package-lock.json ]; then npm ci --include=dev; else npm install --include=dev; fi
        npm run build --if-present
    fi
    [ -n "$(ls -A "$BUILD_DIR" 2>/dev/null)" ] || stop "There is nothing in $BUILD_DIR to upload. Build into it, or change BUILD_DIR."
    COMMIT=$(git log -1 --format='%h %s' 2>/dev/null) || COMMIT=''
}

# Upload the build into the new release
# @upload "$BUILD_DIR" "$NEW/" delete
# @task on:web parallel hidden
upload() {
    note "$RELEASE" "$COMMIT"
}

# Migrate the database, from one server
# @task on:web once hidden
migrate() {
    cd "$NEW" || exit
    run_setting "$MIGRATE_COMMAND"
}

reload_app() {
    cd "$CURRENT" || exit
    run_setting "$RELOAD_COMMAND"
}

# include releases/steps.sh

# include releases/shared-files.sh

# include releases/helpers.sh
