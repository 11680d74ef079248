# shellcheck shell=bash disable=SC2034,SC2154
# --- Getting the code.

# Settle on one commit for all servers
# @task on:web once hidden export:_releases_commit,_releases_ref
resolve() {
    _releases_find_commit
}

# Clone that commit into the new release
# @task on:web parallel hidden
clone() {
    [ ! "$NEW" -ef "$CURRENT" ] || _releases_stop "$RELEASE is live, and cannot be cloned anew."
    _releases_clone_into "$NEW"
    _releases_note "$RELEASE" "$_releases_description"
    echo "Release $RELEASE is $_releases_description"
}

# Sets $_releases_commit, and $_releases_ref if that is what a branch or tag leads to.
_releases_find_commit() {
    local refs
    _releases_need_tool git 'sudo apt-get install git'
    if ! refs=$(GIT_TERMINAL_PROMPT=0 git ls-remote --heads --tags -- "$REPOSITORY"); then
        _releases_stop "This server cannot read the repository. Give it a deploy key, or forward your ssh agent." \
            "To try it, and to accept the git server's host key, run there as $(id -un):" \
            "  git ls-remote $(_releases_quote "$(_releases_public_url)")"
    fi
    for _releases_ref in "heads/$BRANCH" "tags/$BRANCH^{}" "tags/$BRANCH"; do
        _releases_commit=$(printf '%s\n' "$refs" | awk -v ref="refs/$_releases_ref" '$2 == ref { print $1 }')
        [ -z "$_releases_commit" ] || return 0
    done
    if [[ ! $BRANCH =~ ^[0-9a-fA-F]{4,64}$ ]]; then
        _releases_stop "The repository has no branch or tag $BRANCH. Name another with --branch."
    fi
    _releases_commit=$BRANCH
    _releases_ref=''
}

# Makes the folder $1 the app at that commit, and sets $_releases_description.
_releases_clone_into() {
    local folder=$1 commit
    rm -rf "${folder:?}" "${folder:?}.all"
    git -c advice.detachedHead=false clone -q --no-checkout --depth=1 --origin=origin \
        ${_releases_ref:+"--branch=$BRANCH"} -- "$REPOSITORY" "$folder"
    cd "$folder" || exit
    _releases_forget_credentials
    _releases_fetch_commit
    if ! commit=$(git rev-parse -q --verify "$_releases_commit^{commit}"); then
        _releases_stop "$BRANCH names no single commit of the repository."
    fi
    _releases_git_with_credentials reset -q --hard "$commit"
    _releases_git_with_credentials submodule --quiet update --init --recursive
    _releases_description=$(git log -1 --format='%h %s')
    if [ -n "$SUBFOLDER" ]; then
        _releases_keep_only_subfolder "$folder"
    fi
}

_releases_fetch_commit() {
    if git cat-file -e "${_releases_commit:?}" 2>/dev/null; then
        return 0
    fi
    if ! git fetch -q --depth=1 -- "$REPOSITORY" "$_releases_commit" 2>/dev/null; then
        # Only the whole history has a short hash, or a commit that the git server will not send alone.
        git fetch -q --depth=2147483647 --tags -- "$REPOSITORY" '+refs/heads/*:refs/remotes/origin/*'
    fi
    _releases_forget_credentials
}

_releases_keep_only_subfolder() {
    local folder=$1
    [ -n "$(git ls-files -- "$SUBFOLDER/")" ] || _releases_stop "The repository has no folder $SUBFOLDER."
    if [ -d "$CURRENT/$SUBFOLDER" ] && [ ! -d "$SUBFOLDER/$SUBFOLDER" ]; then
        _releases_stop "$CURRENT has to lead to the app itself." \
            "Point it at $(_releases_real_path "$CURRENT/$SUBFOLDER"), and the web server to match."
    fi
    if [ -f "$SUBFOLDER/package.json" ] && [ -z "$(git ls-files -- "$SUBFOLDER"/{package-lock.json,pnpm-lock.yaml,yarn.lock,bun.lock,bun.lockb})" ]; then
        _releases_warn "$SUBFOLDER has no lock file of its own, so npm installs the newest versions that package.json allows."
    fi
    mv "$folder" "$folder.all"
    mv "$folder.all/$SUBFOLDER" "$folder"
    rm -rf "${folder:?}.all"
}

# The `user:password` or the token in $REPOSITORY, if it has one. The user of an ssh address is no secret.
_releases_credentials() {
    local rest=${REPOSITORY#*://}
    local authority=${rest%%/*}
    [[ $REPOSITORY == *://* && $authority == *@* ]] || return 0
    if [[ $REPOSITORY == http* || ${authority%@*} == *:* ]]; then
        printf '%s\n' "${authority%@*}"
    fi
}

_releases_public_url() {
    local credentials
    credentials=$(_releases_credentials)
    if [ -n "$credentials" ]; then
        printf '%s\n' "${REPOSITORY%%://*}://${REPOSITORY#*://"$credentials"@}"
    else
        printf '%s\n' "$REPOSITORY"
    fi
}

# The web server can read a release, and may even serve its .git.
_releases_forget_credentials() {
    [ -n "$(_releases_credentials)" ] || return 0
    git remote set-url origin "$(_releases_public_url)"
    rm -rf .git/logs .git/FETCH_HEAD
}

# Submodules and large files on the same git server need the credentials too. Given this way, git does not store them.
_releases_git_with_credentials() {
    local credentials rest host scheme=${REPOSITORY%%://*}
    credentials=$(_releases_credentials)
    if [ -z "$credentials" ]; then
        git "$@"
        return
    fi
    rest=${REPOSITORY#*://"$credentials"@}
    host=${rest%%/*}
    git -c "url.$scheme://${credentials//=/%3D}@$host/.insteadOf=$scheme://$host/" "$@"
}

# Runs on this machine, whose checkout may have commits that the server cannot see.
_releases_warn_of_unpushed_commits() {
    local ahead deployed=${_releases_commit:-}
    [[ ${_releases_ref:-} == heads/* ]] || return 0
    # If a colleague has pushed, this checkout may not have the deployed commit.
    if ! git cat-file -e "$deployed" 2>/dev/null && [ "$(git remote get-url origin 2>/dev/null)" = "$REPOSITORY" ]; then
        deployed=refs/remotes/origin/$BRANCH
    fi
    ahead=$(git rev-list --count "$deployed..refs/heads/$BRANCH" -- 2>/dev/null) || return 0
    if [ "$ahead" != 0 ]; then
        _releases_warn "your branch $BRANCH is $ahead ahead of what is being deployed. To deploy that too: git push"
    fi
}
