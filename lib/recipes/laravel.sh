# shellcheck shell=bash disable=SC2034,SC2154
# Laravel: caches, migrations, queue workers and a writable storage/
#
# @recipe releases

SHARED=(storage/)
WRITABLE=(storage/ bootstrap/cache/)
MIGRATE_COMMAND=_laravel_migrate

_releases_app_checks+=(_laravel_check)
_releases_left_out_of_a_checkout+=(/vendor /node_modules /storage /public/hot /public/storage '/database/*.sqlite*')

# Link public/storage, and cache the config, events, routes and views
# @task on:web parallel hidden before:migrate
laravel:optimize() {
    cd "$NEW" || exit
    [ -f artisan ] || return 0
    mkdir -p storage/app/public storage/framework/{cache,sessions,views} storage/logs bootstrap/cache
    if [ "$_releases_source" = upload ]; then
        _laravel_finish_upload
    fi
    _laravel_link_storage
    _laravel_cache_config
    php artisan event:cache
    php artisan route:cache
    if [ -d resources/views ]; then
        php artisan view:cache
    fi
}

# Make running processes load the live release, and restart the queue workers
# @task on:web parallel lock:$APP_DIR
reload() {
    _releases_is_reload_due || return 0
    cd "$CURRENT" || exit
    if [ -f artisan ]; then
        _releases_run RELOAD_COMMAND
        php artisan queue:restart
    else
        _releases_reload
    fi
}

# Run artisan in the live release, as in: scotty run artisan -- migrate:status
# @task on:web once args
artisan() {
    cd "$CURRENT" || exit
    php artisan "$@"
}

# Show the end of the newest log, and on a terminal follow it
# @task on:web parallel
logs() {
    # shellcheck disable=SC2012
    _laravel_log=$(ls -t "$CURRENT"/storage/logs/*.log 2>/dev/null | sed -n 1p) || true
    if [ -z "$_laravel_log" ]; then
        echo "Nothing has been logged yet."
        return 0
    fi
    tail -n 50 ${_releases_has_terminal:+-F} "$_laravel_log"
}

_laravel_check() {
    local env_file
    # An upload is checked once before there is any code, in /.
    [ -f artisan ] || [ "$PWD" = / ] || return 0
    _releases_need_tool php 'sudo apt-get install php-cli'
    if [ -n "${_upload_needs_composer:-}" ]; then
        _releases_need_tool composer 'sudo apt-get install composer'
    fi
    env_file=$(_releases_env_for_code)
    if [ -z "$env_file" ]; then
        _releases_stop "Laravel needs a .env, and $_releases_app/.env is missing or empty. To write it:" "  scotty run env"
    fi
    if [ -r "$env_file" ] && [ -z "$(_releases_env_value APP_KEY "$env_file")" ]; then
        _releases_warn "$env_file has no APP_KEY, so sessions will fail. To make one: php artisan key:generate --show"
    fi
    _laravel_always_share_storage
    _laravel_check_sqlite "$env_file"
}

# A file that sets SHARED to add a path does not mean to lose its uploads.
_laravel_always_share_storage() {
    if [[ " ${SHARED[*]:-} " != *' storage'[/\ ]* ]]; then
        SHARED+=(storage/)
    fi
}

# Laravel would make an empty database in each release, and the deploy would succeed.
_laravel_check_sqlite() {
    local connection database problem='would be inside a release, and lost at the next deploy'
    connection=$(_releases_env_value DB_CONNECTION "$1")
    if [ -z "$connection" ] && grep -qs "'DB_CONNECTION', *'sqlite'" config/database.php; then
        connection=sqlite
    fi
    [ "$connection" = sqlite ] || return 0
    database=$(_releases_env_value DB_DATABASE "$1")
    database=${database:-database/database.sqlite}
    if [[ $database == "$CURRENT"/* && ! -e $CURRENT ]]; then
        problem='cannot be reached by the first migration, which comes before that link'
    elif _laravel_outlives_releases "${database#"$CURRENT"/}"; then
        _laravel_need_database_moved "$database"
        return 0
    fi
    _releases_stop "The SQLite database $database $problem." \
        "Keep it in the shared storage/, with this line in .env (scotty run env):" \
        "  DB_DATABASE=$(_laravel_storage_folder)/database.sqlite"
}

_laravel_need_database_moved() {
    local old=$CURRENT/database/database.sqlite
    if [[ $1 == /* && ! -s $1 && -s $old && ! -e database/database.sqlite ]]; then
        _releases_stop "DB_DATABASE is $1, but the data is still in the live release. With the site stopped, run on the server:" \
            "  cp $(_releases_quote "$old") $(_releases_quote "$1")"
    fi
}

_laravel_storage_folder() {
    if [ -L "$CURRENT/storage" ]; then
        _releases_place_of_live storage
    elif [ -d "$CURRENT/storage" ]; then
        echo "$CURRENT/storage"
    else
        _releases_home_of storage
    fi
}

# A database that is committed is taken to be read-only.
_laravel_outlives_releases() {
    local path=$1 shared
    [[ $path != [/:\$]* && ! -e $path && ! -L $CURRENT/$path && ! -L $CURRENT/${path%%/*} ]] || return 0
    for shared in ${SHARED[@]+"${SHARED[@]}"}; do
        [[ $path/ != "${shared%/}"/* ]] || return 0
    done
    return 1
}

_laravel_finish_upload() {
    # These hold the paths, the settings and the development packages of the machine that built it.
    rm -f bootstrap/cache/*.php
    if [ -f composer.json ] && [ ! -d vendor ]; then
        _releases_need_tool composer 'sudo apt-get install composer'
        _releases_install_php_packages
    fi
}

_laravel_link_storage() {
    local release link target
    [ ! -e public/storage ] || return 0
    php artisan storage:link
    # Its own --relative needs a package that most apps lack.
    release=$(pwd -P)
    for link in public/*; do
        target=$(readlink "$link") || continue
        if [[ $target == "$release"/* ]]; then
            ln -sfn "../${target#"$release"/}" "$link"
        fi
    done
}

_laravel_cache_config() {
    # view:cache empties the folder of compiled views, which in storage/ is also the live release's.
    if [ -z "$(_releases_env_value VIEW_COMPILED_PATH .env)" ]; then
        mkdir -p bootstrap/cache/views
        VIEW_COMPILED_PATH=$(pwd -P)/bootstrap/cache/views php artisan config:cache || return
    else
        php artisan config:cache || return
    fi
    _laravel_env_sum >bootstrap/cache/env-sum
}

_releases_refresh_caches() (
    [ -f "$1/bootstrap/cache/env-sum" ] || return 0
    cd "$1" || exit
    [ "$(_laravel_env_sum)" = "$(cat bootstrap/cache/env-sum)" ] || _laravel_cache_config
)

_laravel_env_sum() {
    { cat .env 2>/dev/null || true; } | cksum
}

_laravel_migrate() {
    local log
    [ -f artisan ] || return 0
    _laravel_make_sqlite_file
    # Laravel 8 exits 0 from a failed migration if it cannot log the failure.
    for log in storage/logs storage/logs/*.log; do
        if [ -e "$log" ] && [ ! -w "$log" ]; then
            export LOG_CHANNEL=stderr APP_CONFIG_CACHE=$NEW/bootstrap/cache/none.php
        fi
    done
    php artisan migrate --force
}

# Before version 11, Laravel does not make it. A missing one after the first deploy is no cause to start anew.
_laravel_make_sqlite_file() {
    local database
    database=$(_releases_env_value DB_DATABASE .env)
    if [[ ! -e $CURRENT && $database == /* && ! -e $database ]] && _releases_is_inside "${database%/*}" storage; then
        touch "$database"
    fi
}
