# shellcheck shell=bash
stop() { printf '%s\n' "$@" >&2; exit 1; }
run_setting() { (eval "$1"); }
note() { printf '%s\t%s\n' "$1" "$2" >>"$NOTES"; }
is_removed() { grep -qsxF "$1"$'\t'removed "$NOTES"; }
need_release() { if [ ! -d "$1" ] || is_removed "${1##*/}"; then stop "There is no release $1 here."; fi; }
is_good() { grep -qsxF -- "$1" "$GOOD"; }
mark_good() { is_good "$1" || printf '%s\n' "$1" >>"$GOOD"; }
folder_of() { if [[ $1 == /* ]]; then echo "$1"; else echo "$RELEASES/${1:?}"; fi; }
disk_of() { df -P "$1" | awk 'END { print $1, $NF }'; }
is_barred() { [[ $(LC_ALL=C ls -dL "$1" 2>&1) == *'Permission denied' ]]; }
is_inside() { [[ -e $1 && -e $2 && $(real_path "$1")/ == "$(real_path "$2")"/* ]]; }

notes_on() {
    grep -sF "$1"$'\t' "$NOTES" | awk -F '\t' '$2 != "removed" { all = $2 " " all } END { print all }'
}

# Not every system has `readlink -f`.
real_path() (
    if [ -d "$1" ]; then cd -P "$1" && pwd; return; fi
    cd -P "$(dirname "$1")" || exit
    if [ -L "${1##*/}" ]; then real_path "$(readlink "${1##*/}")"; else echo "$PWD/${1##*/}"; fi
)

# A rename is atomic, where `ln -sfn` may leave a moment with no link at all.
put_live() {
    cd "$APP_DIR" || exit
    need_release "$1"
    mkdir -p .next
    ln -sfn "$1" .next/current
    mv -f .next/current .
}

# Our releases go by their names, and all others by their full paths.
release_at() {
    local folder
    [ -d "$1" ] || return 0
    folder=$(real_path "$1")
    if [ "$folder" -ef "$RELEASES/${folder##*/}" ] && is_ours "${folder##*/}"; then echo "${folder##*/}"; else echo "$folder"; fi
}

is_ours() {
    if is_good "$1"; then return 0; fi
    if [ -f "$NOTES" ]; then cut -f 1 "$NOTES" | grep -xF -- "$1" >/dev/null; return; fi
    # The first version of this file kept no notes, and left no releases but its own.
    [[ -f $GOOD && $1 =~ ^[0-9]{8}-[0-9]{6}-[0-9a-f]{8}$ ]]
}

our_releases() {
    for folder in "$RELEASES"/*; do if is_ours "${folder##*/}"; then echo "${folder##*/}"; fi; done
}

good_releases() {
    [ ! -f "$GOOD" ] || while IFS= read -r name; do if [ -d "$(folder_of "$name")" ]; then echo "$name"; fi; done <"$GOOD"
}
