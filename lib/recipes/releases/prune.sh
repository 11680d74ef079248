# shellcheck shell=bash disable=SC2154
# --- Removing releases. Nothing here writes to a file, so it works on a full disk.

# Remove our releases, but for the live one and the last good ones
# @task on:web parallel hidden lock:$APP_DIR
prune() {
    # Those that were rolled back from come first, and so are the first to go.
    _releases_kept=$({ _releases_rolled_back && _releases_history; } | awk '!/^\//' | tail -n "${KEEP:?}")
    _releases_remove_all_but "$_releases_kept"
    for _releases_rest in "$_releases_folder"/.removing-*; do
        [ ! -d "$_releases_rest" ] || _releases_warn "could not remove $_releases_rest. Try with sudo."
    done
    _releases_say_live
}

# No --resume can use them, now that another deploy has begun.
_releases_remove_failed() {
    _releases_remove_all_but "$(_releases_rolled_back && _releases_history && echo "$RELEASE")"
}

_releases_remove_all_but() {
    local kept=$1 in_use='' folder name
    for folder in "$_releases_folder"/*; do
        name=${folder##*/}
        if _releases_has_line "$kept" "$name" || _releases_is_inside "$CURRENT" "$folder"; then
            continue
        fi
        # A clone of a SUBFOLDER that was cut short leaves NAME.all.
        _releases_is_ours "${name%.all}" || continue
        in_use=${in_use:-$(_releases_paths_in_use)}
        if [[ $in_use == *"/$name"* ]]; then
            _releases_warn "release $name is not removed, because a process is still running in it."
        else
            # Under its own name, a release is always whole.
            mv "$folder" "$_releases_folder/.removing-$name" || _releases_warn "could not remove $folder. Try with sudo."
        fi
    done
    rm -rf "${_releases_folder:?}"/.removing-* 2>/dev/null || true
}
