# shellcheck shell=bash disable=SC2154
# --- Building and migrating, while the old release still serves.

# Install and build what the project has
# @task on:web parallel hidden
build() {
    cd "$NEW" || exit
    _releases_need_build_tools
    if [ -f composer.json ]; then
        _releases_install_php_packages
    fi
    if [ -f package.json ]; then
        _releases_build_package
    fi
}

# Migrate the database, from one server
# @task on:web once hidden
migrate() {
    cd "$NEW" || exit
    _releases_run MIGRATE_COMMAND
}

_releases_need_build_tools() {
    if [ -f composer.json ]; then
        _releases_need_tool composer 'sudo apt-get install composer'
    fi
    if [ -f package.json ]; then
        _releases_need_package_manager "$(_releases_package_manager)"
    fi
}

_releases_install_php_packages() {
    composer install --no-dev --no-interaction --prefer-dist --optimize-autoloader
}

# The lock file decides. Among several, so does the packageManager of package.json.
_releases_package_manager() {
    local locked=() named
    [ ! -f package-lock.json ] && [ ! -f npm-shrinkwrap.json ] || locked+=(npm)
    [ ! -f pnpm-lock.yaml ] || locked+=(pnpm)
    [ ! -f yarn.lock ] || locked+=(yarn)
    [ ! -f bun.lock ] && [ ! -f bun.lockb ] || locked+=(bun)
    named=$(sed -n 's/.*"packageManager" *: *"\([a-z]*\)@.*/\1/p' package.json)
    if [[ -n $named && " ${locked[*]:-} " == *" $named "* ]]; then
        echo "$named"
    else
        echo "${locked[0]:-npm}"
    fi
}

_releases_need_package_manager() {
    local manager=$1
    if [ "$manager" = npm ]; then
        _releases_need_tool npm 'sudo apt-get install npm'
    else
        _releases_need_tool "$manager" "sudo npm install -g $manager"
    fi
}

# Installs exactly what the lock file says. $1 is `all` or `production`, whatever NODE_ENV is.
_releases_install_packages() {
    local manager npm_command=install
    manager=$(_releases_package_manager)
    if [ -f package-lock.json ] || [ -f npm-shrinkwrap.json ]; then
        npm_command=ci
    fi
    if [ "$manager" = yarn ] && grep -q '^__metadata:' yarn.lock; then
        manager=modern-yarn
    fi
    case $manager:$1 in
        npm:all) npm "$npm_command" --include=dev ;;
        npm:production) npm "$npm_command" --omit=dev ;;
        pnpm:all) pnpm install --frozen-lockfile --prod=false ;;
        pnpm:production) pnpm install --frozen-lockfile --prod ;;
        yarn:all) yarn install --frozen-lockfile --production=false ;;
        yarn:production) yarn install --frozen-lockfile --production ;;
        modern-yarn:*) yarn install --immutable ;;
        bun:all) bun install --frozen-lockfile ;;
        bun:production) bun install --frozen-lockfile --production ;;
    esac
}

_releases_build_package() {
    local manager
    manager=$(_releases_package_manager)
    _releases_install_packages all
    if [ "$manager" = npm ]; then
        npm run build --if-present
    elif grep -q '"build" *: *"' package.json; then
        "$manager" run build
    fi
    _releases_finish_build
}

# The recipe node replaces these two.
_releases_finish_build() {
    :
}

_releases_finish_upload() {
    :
}
