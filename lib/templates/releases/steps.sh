# shellcheck shell=bash disable=SC2153
# Switch to the release, and back again if it is not well
# @macro go-live hidden rescue:restore ready switch reload check

# Go back to the last good release before the live one, or to --to=RELEASE
# @macro rollback confirm="Roll back to an earlier release in $APP_DIR?" lock:$APP_DIR choose match ready switch reload

# Even with --continue, a half-made release must not go live.
# @before
no_step_has_failed() {
    [ "$SCOTTY_EXIT_CODE" = 0 ]
}

# Check the server, and note the new release as ours
# @task on:web parallel hidden
prepare() {
    if [ -L "$CURRENT" ]; then
        [ -d "$CURRENT" ] || stop "$CURRENT leads nowhere. Point it at the release that should be live, or remove it."
        [[ $(release_at "$CURRENT") != */public ]] ||
            stop "$CURRENT leads to a public folder. Point it at the folder above, and the web server at current/public."
        [[ -e $CURRENT/.env || ! -e $CURRENT/../.env || ! $CURRENT/../.. -ef $RELEASES ]] ||
            stop "The live .env is in the folder above $CURRENT. Point the link at that folder, and the web server to match."
    elif [ -e "$CURRENT" ]; then
        stop "$CURRENT is not a symlink. Move it: in $APP_DIR, run mv current original && ln -s original current"
    fi
    mkdir -p "$RELEASES"
    [ -f "$NOTES" ] || printf '%s\n' "$(our_releases)" >"$NOTES"
    note "$RELEASE" "(by $DEPLOYED_BY, $(date -u '+%Y-%m-%d %H:%M UTC'))"
}

# Make sure that every server can switch, and can come back to what another tool put live
# @task on:web parallel hidden export:PREVIOUS
ready() {
    need_release "$(folder_of "$RELEASE")"
    [[ -L $CURRENT || ! -e $CURRENT ]] || stop "Move $CURRENT away: it is not a symlink."
    PREVIOUS=$(readlink "$CURRENT") || PREVIOUS=''
    live=$(release_at "$CURRENT")
    if [[ $live == /* ]]; then mark_good "$live"; fi
}

# Point `current` at the release
# @task on:web parallel hidden
switch() {
    put_live "$(folder_of "$RELEASE")"
    echo "${RELEASE##*/} is live"
}

# Make running processes load it
# @task on:web parallel hidden
reload() {
    reload_app
}

# Check the health URL, for a few seconds
# @task on:web parallel hidden
check() {
    [ -n "$HEALTH_URL" ] || return 0
    for _ in 1 2 3 4; do
        if curl -fsLg --max-time 5 -o /dev/null --url "$HEALTH_URL"; then return 0; fi
        sleep 1
    done
    curl -fsSLg --max-time 5 -o /dev/null --url "$HEALTH_URL"
}

# Undo a switch. After an interrupted deploy, use rollback
# @task on:web parallel hidden
restore() {
    [ "$CURRENT" -ef "$NEW" ] || { echo "This run has switched nothing here."; return 0; }
    if [ -z "$PREVIOUS" ]; then rm "$CURRENT"; echo "Removed $CURRENT, as no release was live before"; return; fi
    put_live "$PREVIOUS"
    echo "$(basename "$PREVIOUS") is live again"
    reload_app
}

# Note the release as one to roll back to
# @task on:web parallel hidden
keep() {
    [ "$CURRENT" -ef "$NEW" ] || stop "$RELEASE is no longer live."
    mark_good "$RELEASE"
}

# Remove our releases, but for the live one and the last good ones
# @task on:web parallel hidden
prune() {
    ours=$(our_releases)
    kept=$(grep -xF "$ours" "$GOOD" | tail -n "${KEEP:?}")
    [ -z "$ours" ] || while IFS= read -r name; do
        if grep -qxF "$name" <<<"$kept" || is_inside "$CURRENT" "$RELEASES/$name"; then continue; fi
        is_removed "$name" || note "$name" removed
        awk -v name="$name" '$0 != name' "$GOOD" >"$GOOD.new"
        mv -f "$GOOD.new" "$GOOD"
        rm -rf "${RELEASES:?}/${name:?}" 2>/dev/null || echo "Warning: could not remove $RELEASES/$name. Try with sudo." >&2
    done <<<"$ours"
}

# Find the release to roll back to
# @task on:web once hidden export:RELEASE
choose() {
    live=$(release_at "$CURRENT") RELEASE=$TO
    [ -z "$TO" ] || return 0
    RELEASE=$(good_releases | live=$live awk '$0 == ENVIRON["live"] { exit } { print }' | tail -n 1)
    [ -n "$RELEASE" ] || stop "There is no earlier good release to go back to."
}

# Find it on every server. What another tool made may have a different name on each
# @task on:web parallel hidden export:RELEASE
match() {
    wanted=${RELEASE%/} RELEASE=''
    while IFS= read -r good; do
        if [[ $good == "$wanted" || $good == */"$wanted" ]]; then RELEASE=$good; break; fi
        if [[ -z $TO && $wanted == /* && $good == /* ]]; then RELEASE=$good; fi
    done <<<"$(good_releases)"
    [ -n "$RELEASE" ] || stop "$wanted was never live and healthy here, or is gone." "Give --to a good one from: scotty run releases"
}

# List the releases, with who deployed each and when
# @task on:web
releases() {
    live=$(release_at "$CURRENT")
    all=$(for folder in "$RELEASES"/*; do release_at "$folder"; done; good_releases; release_at "$CURRENT")
    [ -n "$all" ] || { echo "There are no releases yet."; return 0; }
    sort -u <<<"$all" | while IFS= read -r name; do
        state=failed about=$(notes_on "$name")
        if [[ $name == /* ]]; then state=other about='(made by another tool, and left alone)'; fi
        [ -n "$about" ] || about=$(git --git-dir="$RELEASES/$name/.git" log -1 --format='%h %s' 2>/dev/null || true)
        if is_removed "$name"; then state=stuck; fi
        if is_good "$name"; then state=good; fi
        if [ "$name" = "$live" ]; then state=live; fi
        printf '%-24s  %-6s  %s\n' "${name#"$(real_path "$RELEASES")"/}" "$state" "$about"
    done
}
