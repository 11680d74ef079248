# shellcheck shell=bash
# Link the shared files and folders into the new release
# @task on:web parallel hidden
link() {
    for path in .env "${SHARED[@]}"; do share "$path"; done
    live=$(release_at "$CURRENT")
    if [[ -n $live && -z $(notes_on "$live") ]]; then outward_links >"$INHERITED"; fi
    [ ! -f "$INHERITED" ] || while IFS= read -r path; do
        if [[ -n $path && (-e $CURRENT/$path || -L $CURRENT/$path) ]]; then share "$path"; echo "Also shared: $path"; fi
    done <"$INHERITED"
}

# The links that lead out of the live release, besides those that are made already.
outward_links() (
    cd "$CURRENT" || exit
    find . \( -name .git -o -name node_modules -o -path ./vendor \) -prune -o -type l -print | while IFS= read -r link; do
        if [[ $link -ef $NEW/$link || $link/.. -ef $RELEASES ]] || is_inside "$link" .; then continue; fi
        if [ -e "$link" ] || is_barred "$link"; then echo "${link#./}"; else echo "Not shared, as it leads nowhere: ${link#./}" >&2; fi
    done
)

# Links $1 in the new release to the same files as the live release has there.
share() {
    local path=${1%/} place=''
    local new="${NEW:?}/${path:?}" live="$CURRENT/$path" home="$APP_DIR/persistent/$path"
    if [ "$path" = .env ]; then home=$APP_DIR/.env; fi
    mkdir -p "${new%/*}"
    is_inside "${new%/*}" "$NEW" || return 0   # A folder above it is shared already.
    if is_barred "$live"; then stop "This user may not look at $live. Open the folders that lead to it."; fi
    if [ -e "$live" ]; then
        place=$(real_path "$live")
        if is_inside "$place" "$RELEASES" || is_inside "$place" "$CURRENT"; then move_out "$place" "$home"; place=$home; fi
        if [ "$(readlink "$live")" = "$home" ]; then place=$home; fi
    else
        [ ! -L "$live" ] || stop "$live leads nowhere. Put back $(readlink "$live"), or remove the link."
        for other in "$home" "$APP_DIR/shared/$path" "$APP_DIR/$path"; do
            [ ! -e "$other" ] || [ "${place:=$other}" -ef "$other" ] || stop "Both $place and $other exist. Move one away."
        done
        [[ -n $place || -e $CURRENT ]] || for other in "$RELEASES"/*/"$path"; do
            [[ $(release_at "${other%/"$path"}") != /* ]] || stop "$other may be in use. Make $CURRENT a symlink to the live release."
        done
        if is_inside "$place" "$RELEASES"; then stop "$place leads into a release. Move the files out of $RELEASES."; fi
        # With nothing to take over, it starts as what the new release has there.
        place=${place:-$home}
        mkdir -p "${place%/*}"
        if [[ $place == "$home" && -d $new && ! -L $new ]]; then rmdir "$home" 2>/dev/null || true; fi
        if [[ ! -e $place && -e $new && ! -L $new ]]; then mv "$new" "$place"; fi
        if [[ $1 == */ ]]; then mkdir -p "$place"; elif [ ! -e "$place" ]; then touch "$place"; fi
    fi
    rm -rf "${new:?}"
    ln -s "$place" "$new"
}

# Renames $1, which is inside a release, to $2, and leaves the live site a link. A copy would miss what is written meanwhile.
move_out() {
    local link="$APP_DIR/.next/${1##*/}" advice="Move $1 to $2 yourself, and put a symlink to it in its place."
    if [[ $2 == "$APP_DIR/.env" && ! -L $2 ]] && cmp -s "$1" "$2"; then return 0; fi
    rmdir "$2" 2>/dev/null || [[ ! -e $2 && ! -L $2 ]] ||
        stop "The live site uses $1, but $2 exists too." "Gather what you need from both in the first, then move $2 away."
    (umask 022 && mkdir -p "${2%/*}" "${link%/*}")
    [ "$(disk_of "$1")" = "$(disk_of "${2%/*}")" ] || stop "$1 is on another disk." "$advice"
    if find "$1" -type l -exec readlink {} \; | grep '\.\./' >/dev/null; then
        stop "$1 holds relative links, which a move would break. Make them absolute, or take the folder out of SHARED."
    fi
    ln -sfn "$2" "$link"
    trap '' HUP INT TERM   # Half a move would leave the live site without its files.
    if [ -d "$1" ]; then mv "$1" "$2"; else ln "$1" "$2"; fi || stop "$advice"
    until mv -f "$link" "${1%/*}/"; do
        [ -d "$1" ] || stop "$advice"
        mv "$1" "$2.stray-$RANDOM"
        echo "Warning: the site made $1 again in that instant. What it wrote is in $2.stray-*" >&2
    done
    trap - HUP INT TERM
    echo "Moved $1 to $2, and left a link"
}
