# shellcheck shell=bash
# --- The check of the settings, which runs on this machine before anything else.

_releases_need_number() {
    [[ ${!1} =~ ^(0|[1-9][0-9]{0,5})$ ]] || _releases_stop "$1 has to be a whole number, and is: ${!1}"
}

_releases_need_paths_in_release() {
    local setting=$1 path
    shift
    for path in "$@"; do
        case /${path%/}/ in
            *//* | */./* | */../*) _releases_stop "$setting takes plain paths inside a release, such as storage/, and has: $path" ;;
        esac
    done
}

_releases_check_settings() {
    [[ $APP_DIR == /*[!/]* ]] || _releases_stop "APP_DIR has to be a full path, such as /var/www/shop, and is: $APP_DIR"
    _releases_need_number KEEP
    _releases_need_number HEALTH_WAIT
    # A dotenv file has no arrays, so there a list is words.
    if [[ $(declare -p SHARED) != 'declare -a'* ]]; then
        read -r -a SHARED <<<"${SHARED[0]//,/ }"
    fi
    if [[ $(declare -p WRITABLE) != 'declare -a'* ]]; then
        read -r -a WRITABLE <<<"${WRITABLE[0]//,/ }"
    fi
    _releases_need_paths_in_release SHARED ${SHARED[@]+"${SHARED[@]}"}
    _releases_need_paths_in_release WRITABLE ${WRITABLE[@]+"${WRITABLE[@]}"}
}

_releases_check_settings
