# shellcheck shell=bash disable=SC2034,SC2154
# --- Looking back, and going back.

# Find the release to roll back to
# @task on:web once hidden export:_releases_wanted,_releases_turn,_releases_was_live,_releases_serving
choose() {
    _releases_take_turn
    _releases_wanted=${TO%/}
    [ -z "$TO" ] || return 0
    _releases_wanted=$(_releases_history | _releases_without "$(_releases_live)" | tail -n 1)
    [ -n "$_releases_wanted" ] || _releases_stop "There is no earlier good release to go back to."
}

# Find it on every server
# @task on:web parallel hidden export:RELEASE,NEW,_releases_turn,_releases_was_live,_releases_serving
match() {
    _releases_found=$(_releases_find_wanted)
    if [ -z "$_releases_found" ]; then
        _releases_stop "$_releases_wanted was never live and healthy here, or is gone." \
            "Give --to a good one from: scotty run releases"
    fi
    NEW=$(_releases_folder_of "$_releases_found")
    RELEASE=${NEW##*/}
    _releases_take_turn
}

# List the releases, with who deployed each and when
# @task on:web
releases() {
    _releases_all=$(_releases_every_name | sort -u)
    if [ -z "$_releases_all" ]; then
        echo "There are no releases yet."
        return 0
    fi
    _releases_live_name=$(_releases_live)
    _releases_good_names=$(_releases_history)
    _releases_left_names=$(_releases_rolled_back)
    printf '%s\n' "$_releases_all" | while IFS= read -r _releases_name; do
        _releases_print_row "$_releases_name"
    done
}

# Open a shell in the live release
# @task on:web once tty
shell() {
    [ -e "$CURRENT" ] || _releases_stop "No release is live yet."
    cd "$CURRENT" || exit
    # Leaving it is no failure, whatever its last command gave.
    "${SHELL:-bash}" -l || true
}

_releases_is_rollback() {
    [ -n "${_releases_wanted:-}" ] && [ "$RELEASE" != "$_releases_new_name" ]
}

_releases_find_wanted() {
    if [ -n "$TO" ]; then
        { _releases_history && _releases_rolled_back; } | _releases_first_named "$_releases_wanted"
    elif [[ $_releases_wanted == /* ]]; then
        # What another tool made may have a different name on each server.
        _releases_history | _releases_without "$(_releases_live)" | awk '/^\// { last = $0 } END { print last }'
    else
        _releases_history | _releases_first_named "$_releases_wanted"
    fi
}

_releases_first_named() {
    local name found=''
    while IFS= read -r name; do
        if [[ -z $found && ($name == "$1" || $name == */"$1") ]]; then
            found=$name
        fi
    done
    printf '%s\n' "$found"
}

_releases_every_name() {
    local folder
    for folder in "$_releases_folder"/* "$CURRENT"; do
        _releases_name_of "$folder"
    done
    _releases_history
    _releases_rolled_back
    for folder in "$_releases_folder"/.removing-*; do
        [ ! -d "$folder" ] || printf '%s\n' "${folder##*/.removing-}"
    done
}

_releases_print_row() {
    local name=$1 about
    about=$(_releases_about "$name")
    if [[ $name == /* ]]; then
        about='(made by another tool, and left alone)'
    elif [ -z "$about" ]; then
        about=$(git --git-dir="$_releases_folder/$name/.git" log -1 --format='%h %s' 2>/dev/null || true)
    fi
    printf '%-24s  %-11s  %s\n' "${name#"$(_releases_real_path "$_releases_folder")"/}" "$(_releases_state_of "$name")" "$about"
}

_releases_state_of() {
    local name=$1
    if [ "$name" = "$_releases_live_name" ]; then
        echo live
    elif _releases_has_line "$_releases_good_names" "$name"; then
        echo good
    elif _releases_has_line "$_releases_left_names" "$name"; then
        echo 'rolled back'
    elif [[ $name == /* ]]; then
        echo other
    elif [ ! -d "$_releases_folder/$name" ] || _releases_is_partly_removed "$name"; then
        echo stuck
    else
        echo failed
    fi
}
