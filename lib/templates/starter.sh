#!/usr/bin/env scotty
# shellcheck shell=bash

# @servers web=deploy@example.com
# @option branch=main   # The branch to deploy

# Update the app on the server
# @macro deploy pull restart

# Lines outside functions run once, on this machine. Every task gets their variables.
APP_DIR='/var/www/app'

# Fetch the newest code
# @task on:web
pull() {
    cd "$APP_DIR" || exit
    git pull --ff-only origin "$BRANCH"
}

# Make the app use it
# @task on:web
restart() {
    echo "Put your restart command here, such as: sudo systemctl reload app"
}
