# shellcheck shell=bash disable=SC2154
# --- What the server remembers. Our releases go by their names, and those of other tools by their full paths.
# .good-releases is a stack: a deploy adds to it, and a rollback takes off what is above the release that it goes to.
# .release-notes has lines of a name, a tab and a note. A release that is in neither file is never removed.

_releases_note() {
    printf '%s\t%s\n' "$1" "$2" >>"$_releases_notes"
}

# The second layout noted this as it began to remove a release.
_releases_is_partly_removed() {
    grep -qsxF -- "$1"$'\t'removed "$_releases_notes"
}

_releases_noted_as() {
    [ ! -f "$_releases_notes" ] || awk -F '\t' -v note="$1" '$2 == note { print $1 }' "$_releases_notes"
}

# The first layout had no notes.
_releases_start_notes() {
    local folder names=''
    [ ! -f "$_releases_notes" ] || return 0
    for folder in "$_releases_folder"/*; do
        if _releases_is_ours "${folder##*/}"; then
            names+=${folder##*/}$'\n'
        fi
    done
    printf '%s' "$names" >"$_releases_notes"
}

_releases_is_ours() {
    if _releases_file_has_line "$_releases_good_list" "$1"; then
        return 0
    elif [ -f "$_releases_notes" ]; then
        name=$1 awk -F '\t' '$1 == ENVIRON["name"] { found = 1 } END { exit !found }' "$_releases_notes"
    else
        # The first layout had no releases but its own.
        [[ -f $_releases_good_list && $1 =~ ^[0-9]{8}-[0-9]{6}-[0-9a-f]{8}$ ]]
    fi
}

# Its commit, and who deployed it when.
_releases_about() {
    [ -f "$_releases_notes" ] || return 0
    name=$1 awk -F '\t' '
        $1 == ENVIRON["name"] && $2 != "" && $2 != "removed" && $2 != "rolled back" && !seen[$2]++ { all = all == "" ? $2 : $2 " " all }
        END { if (all != "") print all }' "$_releases_notes"
}

_releases_name_of() {
    local folder
    [ -d "$1" ] || return 0
    folder=$(_releases_real_path "$1")
    if [ "$folder" -ef "$_releases_folder/${folder##*/}" ] && _releases_is_ours "${folder##*/}"; then
        printf '%s\n' "${folder##*/}"
    else
        printf '%s\n' "$folder"
    fi
}

_releases_folder_of() {
    if [[ $1 == /* ]]; then
        printf '%s\n' "$1"
    else
        printf '%s\n' "$_releases_folder/$1"
    fi
}

_releases_live() {
    _releases_name_of "$CURRENT"
}

# The good releases up to the live one, oldest first.
_releases_history() {
    [ -f "$_releases_good_list" ] || return 0
    live=$(_releases_live) awk '{ print } $0 == ENVIRON["live"] { exit }' "$_releases_good_list" | _releases_existing
}

# The good releases above the live one, newest first. The stack keeps them after a rollback that could not write to it,
# and after one by a copy of the earlier template.
_releases_above_live() {
    [ -f "$_releases_good_list" ] || return 0
    live=$(_releases_live) awk '
        is_above { names = $0 "\n" names }
        $0 == ENVIRON["live"] { is_above = 1 }
        END { printf "%s", names }' "$_releases_good_list" | _releases_existing
}

# Good releases that a rollback has left behind. Only --to goes to one of them.
_releases_rolled_back() {
    {
        _releases_noted_as 'rolled back'
        _releases_above_live
    } | awk '!seen[$0]++' | _releases_without "$(_releases_history && _releases_noted_as removed)" | _releases_existing
}

_releases_existing() {
    local name
    while IFS= read -r name; do
        if [[ ($name == /* && -d $name) || (-n $name && -d $_releases_folder/$name) ]]; then
            printf '%s\n' "$name"
        fi
    done
}

# Makes the live release the top of the stack.
_releases_mark_live_as_good() {
    local live
    live=$(_releases_live)
    [ -n "$live" ] || return 0
    _releases_write_history "$(_releases_history | _releases_without "$live" && printf '%s\n' "$live")"
}

# Callers may ignore a failure, which turns `set -e` off. So each line here checks for itself.
_releases_write_history() {
    local names=$1 name
    [ "$names" != "$(cat "$_releases_good_list" 2>/dev/null)" ] || return 0
    _releases_start_notes || return
    _releases_above_live | while IFS= read -r name; do
        _releases_note "$name" 'rolled back' || exit
    done || return
    printf '%s\n' "$names" >"$_releases_good_list.new" || return
    mv -f "$_releases_good_list.new" "$_releases_good_list"
}
