#!/usr/bin/env scotty
# shellcheck shell=bash
#
# Each deploy builds a new folder in releases/, and goes live by moving the `current` symlink to it.
# Point the web server at current/public. This file is yours: change what you like.

# @servers web=deploy@example.com
# @option branch=main     # The branch, tag or commit to deploy
# include releases/options.sh

# Build a new release and put it live
# @macro deploy lock:$APP_DIR resolve prepare clone link build migrate go-live keep prune

REPOSITORY='git@example.com:shop.git'
SUBFOLDER=''   # For an app in a folder of the repository, such as apps/shop
# include releases/settings.sh

# Settle on one commit for all servers
# @task on:web once hidden export:COMMIT,REF
resolve() {
    refs=$(git ls-remote --heads --tags -- "$REPOSITORY")
    for REF in "heads/$BRANCH" "tags/$BRANCH^{}" "tags/$BRANCH"; do
        COMMIT=$(awk -v ref="refs/$REF" '$2 == ref { print $1 }' <<<"$refs")
        if [ -n "$COMMIT" ]; then return 0; fi
    done
    [[ $BRANCH =~ ^[0-9a-fA-F]{4,64}$ ]] || stop "The repository has no branch or tag $BRANCH."
    COMMIT=$BRANCH REF=''
}

# Clone that commit into the new release
# @task on:web parallel hidden
clone() {
    rm -rf "${NEW:?}" "${NEW:?}.all"
    git -c advice.detachedHead=false clone -q --no-checkout --depth=1 ${REF:+"--branch=$BRANCH"} -- "$REPOSITORY" "$NEW"
    cd "$NEW" || exit
    # Only the whole history has a short hash, or a commit that the git server will not send alone.
    git cat-file -e "${COMMIT:?}" 2>/dev/null || git fetch -q --depth=1 origin "$COMMIT" 2>/dev/null ||
        git fetch -q --depth=2147483647 --tags origin '+refs/heads/*:refs/remotes/origin/*'
    commit=$(git rev-parse -q --verify "$COMMIT^{commit}") || stop "$BRANCH names no single commit of the repository."
    git reset -q --hard "$commit"
    git submodule --quiet update --init --recursive
    note "$RELEASE" "$(git log -1 --format='%h %s')"
    git log -1 --format="$RELEASE is %h %s"
    [ -n "$SUBFOLDER" ] || return 0
    [ -n "$(git ls-files -- "$SUBFOLDER/")" ] || stop "The repository has no folder $SUBFOLDER."
    if [ -d "$CURRENT/$SUBFOLDER" ] && [ ! -d "$SUBFOLDER/$SUBFOLDER" ]; then
        stop "$CURRENT has to lead to the app itself. Point it at $(real_path "$CURRENT/$SUBFOLDER"), and the web server to match."
    fi
    mv "$NEW" "$NEW.all" && mv "$NEW.all/$SUBFOLDER" "$NEW" || exit
    rm -rf "${NEW:?}.all"
}

# Install and build what the project has
# @task on:web parallel hidden
build() {
    cd "$NEW" || exit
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
# @task on:web once hidden
migrate() {
    cd "$NEW" || exit
    if [ -f artisan ]; then php artisan migrate --force; fi
}

reload_app() {
    cd "$CURRENT" || exit
    run_setting "$RELOAD_COMMAND"
    if [ -f artisan ]; then php artisan queue:restart; fi
}

# include releases/steps.sh

# include releases/shared-files.sh

# include releases/helpers.sh
