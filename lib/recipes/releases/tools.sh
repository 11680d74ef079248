# shellcheck shell=bash disable=SC2154
# --- Small tools.

_releases_stop() {
    printf '%s\n' "$@" >&2
    exit 1
}

_releases_stop_with() {
    printf '%s\n' "${@:2}" >&2
    exit "$1"
}

_releases_warn() {
    printf 'Warning: %s\n' "$1" >&2
    shift
    [ "$#" = 0 ] || printf '%s\n' "$@" | sed 's/^/  /' >&2
}

_releases_need_tool() {
    command -v "$1" >/dev/null || _releases_stop "$1 is not on the PATH here. To install it:" "  $2" \
        "If it is installed, as with nvm, add it to the PATH in a # @prelude function."
}

# Runs the command in the setting named $1. Its cd or exit ends with it.
_releases_run() (
    # shellcheck disable=SC2064
    trap "_releases_name_failed_setting $1 \$?" EXIT
    eval "${!1}"
)

_releases_name_failed_setting() {
    local setting=$1 code=$2 command=${!1}
    # A recipe's own function shows its line.
    if [[ $code != 0 && $command != _* ]]; then
        echo "$setting failed: $command" >&2
    fi
}

_releases_quote() {
    if [[ $1 == *[!A-Za-z0-9_./:@-]* ]]; then
        printf '%q' "$1"
    else
        printf '%s' "$1"
    fi
}

_releases_has_line() {
    [[ $'\n'$1$'\n' == *$'\n'"$2"$'\n'* ]]
}

_releases_file_has_line() {
    local line
    [ -f "$1" ] || return 1
    while IFS= read -r line; do
        [ "$line" != "$2" ] || return 0
    done <"$1"
    return 1
}

# Passes on the lines that are not among those of $1.
_releases_without() {
    local line
    while IFS= read -r line; do
        _releases_has_line "$1" "$line" || printf '%s\n' "$line"
    done
}

# Not every system has `readlink -f`. This changes the folder, so it is only for use in $( ).
_releases_real_path() {
    if [ -d "$1" ]; then
        cd -P -- "$1" >/dev/null || exit
        pwd
        return
    fi
    cd -P -- "$(dirname -- "$1")" >/dev/null || exit
    if [ -L "${1##*/}" ]; then
        _releases_real_path "$(readlink -- "${1##*/}")"
    else
        printf '%s\n' "${PWD%/}/${1##*/}"
    fi
}

# Whether $1 leads to the folder $2, or to something in it.
_releases_is_inside() {
    local folder=$1
    if [ ! -d "$folder" ]; then
        [ -e "$1" ] || return 1
        folder=$(_releases_real_path "$1")
        folder=${folder%/*}/
    fi
    until [ "$folder" -ef "$2" ]; do
        [[ -d $folder/.. && ! $folder/.. -ef $folder ]] || return 1
        folder+=/..
    done
}

# Tells a path that this user may not look at from one that is not there.
_releases_is_barred() {
    [[ ! -e $1 && $(LC_ALL=C ls -dL -- "$1" 2>&1) == *'Permission denied' ]]
}

# What a link in the folder $2 says to lead to $1. Within the app folder that is a relative path, so that the site
# also works where a chroot or a container shows it under another.
_releases_link_text() {
    local target=$1 app folder up=''
    app=$(_releases_real_path "$_releases_app")
    folder=$(_releases_real_path "$2")
    if [[ $target == "$_releases_app"/* ]]; then
        target=$app/${target#"$_releases_app"/}
    fi
    if [[ $target != "$app"/* || $folder/ != "$app"/* ]]; then
        printf '%s\n' "$1"
        return 0
    fi
    while [[ $target != "$folder"/* ]]; do
        folder=${folder%/*}
        up+=../
    done
    printf '%s\n' "$up${target#"$folder"/}"
}
