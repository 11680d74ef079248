#!/usr/bin/env scotty
# shellcheck shell=bash
#
# Each deploy builds a new folder in releases/, and goes live by moving the `current` symlink to it.
# Point the web server at current/public. This file is yours: change what you like.

# @servers web=deploy@example.com
# @option branch=main     # The branch or tag to deploy
# @option health-url=""   # Checked from each server once the release is live

# Build a new release and put it live
# @macro deploy lock:$APP_DIR clone link build migrate go-live keep prune

# Switch to the release, and back again if it is not well
# @macro go-live rescue:restore ready switch reload check

# Go back to the last good release before the live one
# @macro rollback confirm="Roll back to the previous release?" lock:$APP_DIR choose ready switch reload

REPOSITORY='git@example.com:shop.git'
APP_DIR='/var/www/shop'

# These live in persistent/ and are linked into every release. A folder ends in a slash.
SHARED=(storage/)

# PHP-FPM keeps old code in OPcache without something like: sudo systemctl reload php8.3-fpm
RELOAD_COMMAND=''

KEEP=3
RELEASES="$APP_DIR/releases"
RELEASE=$(date -u +%Y%m%d-%H%M%S)-$(printf %04x%04x "$RANDOM" "$RANDOM")

# The releases that were live and healthy, oldest first.
GOOD="$APP_DIR/.good-releases"

live_release() {
    if [ -L "$APP_DIR/current" ]; then basename "$(readlink "$APP_DIR/current")"; fi
}

# A rename is atomic, where `ln -sfn` may leave a moment with no link at all.
put_live() {
    test -d "$RELEASES/${1:?}"
    mkdir -p "$APP_DIR/.next"
    ln -sfn "$RELEASES/$1" "$APP_DIR/.next/current"
    mv -f "$APP_DIR/.next/current" "$APP_DIR/"
}

reload_app() {
    cd "$APP_DIR/current" || exit
    if [ -n "$RELOAD_COMMAND" ]; then bash -ec "$RELOAD_COMMAND"; fi
    if [ -f artisan ]; then php artisan queue:restart; fi
}

# Links $1 in the release to $2. The first time, $2 starts as what the repository has there.
share() {
    local inside="${RELEASES:?}/${RELEASE:?}/${1%/}" outside="${2%/}"
    mkdir -p "${inside%/*}" "${outside%/*}"
    if [ -d "$inside" ] && [ ! -L "$inside" ]; then rmdir "$outside" 2>/dev/null || true; fi
    if [ ! -e "$outside" ] && [ -e "$inside" ] && [ ! -L "$inside" ]; then mv "$inside" "$outside"; fi
    if [[ $1 == */ ]]; then mkdir -p "$outside"; elif [ ! -e "$outside" ]; then touch "$outside"; fi
    rm -rf "${inside:?}"
    ln -s "$outside" "$inside"
}

# Even with --continue, a half-made release must not go live.
# @before
no_step_has_failed() {
    [ "$SCOTTY_EXIT_CODE" = 0 ]
}

# Clone the branch into a new release
# @task on:web parallel
clone() {
    mkdir -p "$RELEASES"
    rm -rf "${RELEASES:?}/${RELEASE:?}"
    git clone --quiet --depth=1 --branch="$BRANCH" -- "$REPOSITORY" "$RELEASES/$RELEASE"
    git -C "$RELEASES/$RELEASE" log -1 --format="$RELEASE is %h %s"
}

# Link the shared files and folders into it
# @task on:web parallel
link() {
    share .env "$APP_DIR/.env"
    for path in "${SHARED[@]}"; do share "${path:?}" "$APP_DIR/persistent/$path"; done
}

# Install and build what the project has
# @task on:web parallel
build() {
    cd "$RELEASES/$RELEASE" || exit
    if [ -f composer.json ]; then
        composer install --no-dev --no-interaction --prefer-dist --optimize-autoloader
    fi
    if [ -f package.json ]; then
        if [ -f package-lock.json ]; then npm ci --include=dev; else npm install --include=dev; fi
        npm run build --if-present
    fi
    if [ -f artisan ]; then
        if [ ! -e public/storage ]; then php artisan storage:link; fi
        php artisan config:cache
        php artisan route:cache
    fi
}

# Migrate the database, from one server
# @task on:web once
migrate() {
    cd "$RELEASES/$RELEASE" || exit
    if [ -f artisan ]; then php artisan migrate --force; fi
}

# Make sure that every server can switch
# @task on:web parallel export:PREVIOUS
ready() {
    [ -d "$RELEASES/$RELEASE" ] || { echo "There is no release $RELEASE here." >&2; exit 1; }
    [ -L "$APP_DIR/current" ] || [ ! -e "$APP_DIR/current" ] || { echo "Move $APP_DIR/current away: it is not a symlink." >&2; exit 1; }
    PREVIOUS=$(live_release)
}

# Point `current` at the release
# @task on:web parallel
switch() {
    put_live "$RELEASE"
    echo "$RELEASE is live"
}

# Make running processes load it
# @task on:web parallel
reload() {
    reload_app
}

# Check the health URL, for a few seconds
# @task on:web parallel
check() {
    [ -n "$HEALTH_URL" ] || return 0
    for _ in 1 2 3 4; do
        if curl -fsLg --max-time 5 -o /dev/null --url "$HEALTH_URL"; then return 0; fi
        sleep 1
    done
    curl -fsSLg --max-time 5 -o /dev/null --url "$HEALTH_URL"
}

# Undo a switch. After an interrupted deploy, use rollback
# @task on:web parallel
restore() {
    [ "$(live_release)" = "$RELEASE" ] || { echo "This run has switched nothing here."; return 0; }
    if [ -z "$PREVIOUS" ]; then rm "$APP_DIR/current"; return; fi
    put_live "$PREVIOUS"
    echo "$PREVIOUS is live again"
    reload_app
}

# Note the release as one to roll back to
# @task on:web parallel
keep() {
    [ "$(live_release)" = "$RELEASE" ]
    grep -qsxF "$RELEASE" "$GOOD" || echo "$RELEASE" >>"$GOOD"
}

# Remove all but the live release and the last good ones
# @task on:web parallel
prune() {
    kept=$(tail -n "${KEEP:?}" "$GOOD" && live_release)
    for folder in "${RELEASES:?}"/*; do
        printf '%s\n' "$kept" | grep -qxF "${folder##*/}" || rm -rf "${folder:?}"
    done
}

# Find the release to roll back to
# @task on:web once export:RELEASE
choose() {
    live=$(live_release) RELEASE=''
    while read -r name && [ "$name" != "$live" ]; do
        if [ -d "$RELEASES/$name" ]; then RELEASE=$name; fi
    done < <(cat "$GOOD" 2>/dev/null)
    [ -n "$RELEASE" ] || { echo "There is no earlier good release to go back to." >&2; exit 1; }
}

# List the releases with their commits
# @task on:web
releases() {
    for folder in "$RELEASES"/*; do
        [ -d "$folder" ] || { echo "There are no releases yet."; break; }
        name=${folder##*/} state=failed
        if grep -qsxF "$name" "$GOOD"; then state=good; fi
        if [ "$name" = "$(live_release)" ]; then state=live; fi
        printf '%s  %-6s  %s\n' "$name" "$state" "$(git --git-dir="$folder/.git" log -1 --format='%h %s' 2>/dev/null)"
    done
}
