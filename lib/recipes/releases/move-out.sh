# shellcheck shell=bash disable=SC2154
# --- Taking over files that a live site keeps inside a release.

# Renames $1 to $2, and leaves the live site a link. A copy would miss what is written meanwhile.
_releases_move_out() {
    local from=$1 to=$2
    local link=$_releases_app/.next/${from##*/}
    local advice="Move $from to $to yourself, and put a symlink to it in its place."
    if [[ $to == "$_releases_app/.env" && -f $to && ! -L $to ]]; then
        ! cmp -s "$from" "$to" || return 0
        [ -s "$to" ] || rm "$to"
    fi
    _releases_check_move "$from" "$to" "$advice"
    ln -sfn "$(_releases_link_text "$to" "${from%/*}")" "$link"

    # Half a move would leave the live site without its files.
    trap '' HUP INT TERM
    if [ -d "$from" ]; then
        mv "$from" "$to" || _releases_stop "$advice"
    else
        ln "$from" "$to" || _releases_stop "$advice"
    fi
    until mv -f "$link" "${from%/*}/"; do
        [ -d "$from" ] || _releases_stop "$advice"
        mv "$from" "$to.stray-$RANDOM"
        _releases_warn "the site made $from again in that instant. What it wrote is in $to.stray-*"
    done
    trap - HUP INT TERM
    echo "Moved $from to $to, and left a link"
}

_releases_check_move() {
    local from=$1 to=$2 advice=$3
    rmdir "$to" 2>/dev/null || true
    if [ -e "$to" ] || [ -L "$to" ]; then
        _releases_stop "The live site uses $from, but $to exists too." \
            "Gather what you need from both in the first, then move $to away."
    fi
    (umask 022 && mkdir -p "${to%/*}" "$_releases_app/.next")
    if [ "$(_releases_disk_of "$from")" != "$(_releases_disk_of "${to%/*}")" ]; then
        _releases_stop "$from is on another disk." "$advice"
    fi
    if [[ $(find "$from" -type l -exec readlink {} \;) == *../* ]]; then
        _releases_stop "$from holds relative links, which a move would break." \
            "Make them absolute, or give SHARED only the folders in it that hold files."
    fi
}

_releases_disk_of() {
    df -P "$1" | awk 'END { print $1, $NF }'
}
