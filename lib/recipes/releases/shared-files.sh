# shellcheck shell=bash disable=SC2154
# --- The files that outlive releases. Each shared path of a new release leads to the same files as in the live one.

# Link the shared files and folders into the new release
# @task on:web parallel hidden
link() {
    cd "$NEW" || exit
    _releases_check_app
    _releases_share_env
    for _releases_path in ${SHARED[@]+"${SHARED[@]}"}; do
        _releases_share "$_releases_path"
    done
    _releases_share_inherited
    _releases_open_writable
}

# Keeps what another tool had linked out of the live release, whether or not SHARED names it.
_releases_share_inherited() {
    local list=$_releases_app/.inherited-links live path
    live=$(_releases_live)
    if [[ -n $live && -z $(_releases_about "$live") ]]; then
        _releases_outward_links >"$list"
    fi
    [ -f "$list" ] || return 0
    while IFS= read -r path; do
        if [[ -n $path && (-e $CURRENT/$path || -L $CURRENT/$path) ]]; then
            _releases_share "$path"
            echo "Also shared: $path"
        fi
    done <"$list"
}

# The links that lead out of the live release, besides those that the new one has already.
_releases_outward_links() (
    cd "$CURRENT" || exit
    find . \( -name .git -o -name node_modules -o -path ./vendor \) -prune -o -type l -print | while IFS= read -r link; do
        if [[ $link -ef $NEW/$link || $link/.. -ef $_releases_folder ]] || _releases_is_inside "$link" .; then
            continue
        elif [ -e "$link" ] || _releases_is_barred "$link"; then
            printf '%s\n' "${link#./}"
        else
            echo "Not shared, as it leads nowhere: ${link#./}" >&2
        fi
    done
)

_releases_share() {
    local path=${1%/} place
    local new=${NEW:?}/${path:?} live=$CURRENT/$path
    mkdir -p "${new%/*}"
    # A folder above it may be shared already.
    _releases_is_inside "${new%/*}" "$NEW" || return 0
    if _releases_is_barred "$live"; then
        _releases_stop "This user may not look at $live. Open the folders that lead to it."
    fi
    if _releases_live_has "$path"; then
        place=$(_releases_place_of_live "$path")
        if _releases_is_inside "$place" "$_releases_folder" || _releases_is_inside "$place" "$CURRENT"; then
            place=$(_releases_home_of "$path")
            _releases_move_out "$(_releases_real_path "$live")" "$place"
        fi
    else
        place=$(_releases_place_on_server "$path")
        _releases_start_shared "$1" "$place"
    fi
    if [[ $1 == */ || -d $new ]]; then
        _releases_need_folder "$place"
    fi
    if [ -e "$new" ] && [ ! -L "$new" ]; then
        _releases_copy_folders "$new" "$place"
        _releases_warn_of_hidden_files "$path" "$place"
    fi
    rm -rf "${new:?}"
    ln -s "$(_releases_link_text "$place" "${new%/*}")" "$new"
}

_releases_live_has() {
    [ -e "$CURRENT/$1" ] || return 1
    [ "$1" != .env ] || ! _releases_has_committed_env "$CURRENT"
}

# Where a shared path is kept, unless the site had another place for it.
_releases_home_of() {
    if [ "$1" = .env ]; then
        printf '%s\n' "$_releases_app/.env"
    else
        printf '%s\n' "$_releases_app/persistent/$1"
    fi
}

# A name in the app folder is preferred to the real path, since the folder behind that name may be moved one day.
_releases_place_of_live() {
    local path=$1 place
    for place in "$(_releases_home_of "$path")" "$_releases_app/shared/$path"; do
        if [ "$place" -ef "$CURRENT/$path" ]; then
            printf '%s\n' "$place"
            return 0
        fi
    done
    _releases_real_path "$CURRENT/$path"
}

# For a path that the live release lacks: the one place on the server that has it, or else its home.
_releases_place_on_server() {
    local path=$1 home place='' other
    home=$(_releases_home_of "$path")
    if [ -L "$CURRENT/$path" ]; then
        _releases_stop "$CURRENT/$path leads nowhere. Put back $(readlink "$CURRENT/$path"), or remove the link."
    fi
    for other in "$home" "$_releases_app/shared/$path" "$_releases_app/$path"; do
        [ -e "$other" ] || continue
        place=${place:-$other}
        [ "$place" -ef "$other" ] || _releases_stop "Both $place and $other exist. Move one away."
    done
    if [ -z "$place" ] && [ ! -e "$CURRENT" ]; then
        for other in "$_releases_folder"/*/"$path"; do
            if [[ $(_releases_name_of "${other%/"$path"}") == /* ]]; then
                _releases_stop "$other may be in use. Make $CURRENT a symlink to the live release."
            fi
        done
    fi
    if _releases_is_inside "$place" "$_releases_folder"; then
        _releases_stop "$place leads into a release. Move the files out of $_releases_folder."
    fi
    printf '%s\n' "${place:-$home}"
}

# With nothing to take over, the shared path $1 starts in the place $2 as what the new release has there.
_releases_start_shared() {
    local new=$NEW/${1%/} place=$2
    mkdir -p "${place%/*}"
    if [ -e "$new" ] && [ ! -L "$new" ]; then
        if [ -d "$new" ] && [ "$place" = "$(_releases_home_of "${1%/}")" ]; then
            rmdir "$place" 2>/dev/null || true
        fi
        [ -e "$place" ] || mv "$new" "$place"
    fi
    [ ! -e "$place" ] || return 0
    case ${1##*/} in
        '' | *.d | *.[0-9]*) mkdir "$place" ;;
        .env) touch "$place" ;;
        ?*.*)
            touch "$place"
            echo "Made $1 an empty shared file. For a folder, end it with a slash in SHARED."
            ;;
        .*) _releases_stop "Is the shared path $1 a folder? Then end it with a slash. If it is a file, make it: $place" ;;
        *) mkdir "$place" ;;
    esac
}

# An earlier version made an empty file of a folder that had no slash in SHARED.
_releases_need_folder() {
    [ ! -d "$1" ] || return 0
    [ ! -s "$1" ] || _releases_stop "$1 is a file, and has to be a folder. Move it away."
    rm -f "$1"
    mkdir "$1"
}

_releases_copy_folders() {
    local new=$1 place=$2 folder
    [ -d "$new" ] || return 0
    (cd "$new" && find . -type d) | while IFS= read -r folder; do
        mkdir -p "$place/$folder" 2>/dev/null || _releases_warn "could not make $place/${folder#./}"
    done
}

_releases_warn_of_hidden_files() {
    local path=$1 place=$2 file hidden
    hidden=$(
        find "./$path" ! -type d ! -name '.git*' ! -name .keep ! -name .DS_Store | while IFS= read -r file; do
            cmp -s "$file" "$place${file#"./$path"}" || printf '%s\n' "${file#./}"
        done
    )
    [ -n "$hidden" ] || return 0
    _releases_warn "$path is shared, so the site does not get these files of the release:" \
        "$(printf '%s\n' "$hidden" | awk 'NR <= 5 { print } END { if (NR > 5) print "and " NR - 5 " more" }')"
}
