# shellcheck shell=bash disable=SC2154
# The server's half of an upload's `delete`: deletion.ts decides what goes. Given: transfer-job.sh.

# Enters the folder $1, unless deleting there could take the login folder or, for a local task, the source $2.
enter_for_deleting() {
  locate "$1"
  [ -d "$place" ] || mkdir -p "$place"
  if holds "${HOME:-/}" || holds "$PWD"; then refuse "delete will not work on $1, which is the login folder or above it."; fi
  if [ "$2" ] && holds "$2"; then refuse "delete will not work on $1, which holds the folder that is uploaded."; fi
  cd -P "$place" || exit
}

# Whether $place is the folder $1 or above it, either as that is spelt or as it lies on the disk.
holds() {
  local spelt=$1 real
  while :; do
    real=$spelt/.
    while [ -d "$real" ]; do
      [ ! "$place" -ef "$real" ] || return 0
      [ ! "$real" -ef "$real/.." ] || break
      real=$real/..
    done
    [[ $spelt == */* ]] || return 1
    spelt=${spelt%/*}
  done
}

# Tells where we are and all that is below, with each folder twice and each symlink three times.
# The arguments are find's test for what not to enter.
list_entries() {
  __scotty_tell folder "$PWD" >&"$FD_MARKERS"
  find_packing_tools
  [ $# = 0 ] || set -- '(' "$@" ')' -prune -print0 -o
  find . "$@" -print0 '(' -type d -print0 -o -type l -print0 -print0 ')' | tr '\000' / | tell_text || exit
}

# Something may have put a symlink in the place of a folder since it was listed.
expect_folders() {
  local folder
  for folder; do
    [ ! -L "$folder" ] || refuse "$folder has become a symlink, so nothing was deleted."
  done
}

# Another host that shares the disk may have removed some of them already.
remove_folders() {
  local folder
  if rmdir "$@" 2>/dev/null; then return; fi
  for folder; do [ ! -d "$folder" ] || rmdir "$folder"; done
}

# Whether the old name $1 is now a name of the uploaded $2, as on a disk that ignores case.
is_same_entry() {
  if [ -L "$1" ]; then
    [ -L "$2" ] && [ "$(readlink "$1")" = "$(readlink "$2")" ]
  else
    [[ ! -L $2 && $1 -ef $2 ]]
  fi
}
