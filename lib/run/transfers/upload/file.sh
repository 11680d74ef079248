# shellcheck shell=bash disable=SC2154
# Receives a single file. Given: transfer-job.sh, dialogue.sh, and the unused name $scratch.

# Puts the entry `file` of the tar stream on stdin at the path $1, or under the name $2 if that is a folder. Its mode is $3.
receive_file() {
  locate "$1"
  if [[ $place == */ || -d $place ]]; then place=${place%/}/$2; fi
  follow_links
  if [[ -e $place && ! -f $place ]]; then refuse "$place is not a plain file, so it was not replaced."; fi
  [ -d "${place%/*}/" ] || mkdir -p "${place%/*}/"

  # Unpacked beside its place and then renamed, so that nobody reads half a file.
  beside=${place%/*}/$scratch
  trap 'ignore_signals; rm -rf "${beside:?}"' EXIT
  umask 077
  mkdir "$beside"
  (cd -P "$beside" && unpack_archive "$scratch") || exit
  [ ! -e "$place" ] || take_over_group "$3"
  mv -f "$beside/file" "$place"
}

# Gives the new file the group of the old one where that is allowed, and tells what the old one was like.
take_over_group() {
  local listing permissions group lost_group=''
  # Unlike stat, this is the same everywhere.
  listing=$(ls -ldn "$place" 2>/dev/null) || return 0
  permissions=${listing:1:9}
  group_in "$listing"
  local wanted=$group
  group_in "$(ls -ldn "$beside/file")"
  if [ "$group" != "$wanted" ]; then
    # chgrp clears the setuid and setgid bits.
    if chgrp "$wanted" "$beside/file" 2>/dev/null; then chmod "$1" "$beside/file"; else lost_group=$wanted; fi
  fi
  __scotty_tell replaced "$permissions" "$lost_group" >&"$FD_MARKERS"
}

# Sets $group from the line $1 of `ls -ln`.
group_in() {
  [[ $1 =~ ^[^\ ]+\ +[0-9]+\ +[0-9]+\ +([0-9]+) ]] || return 0
  group=${BASH_REMATCH[1]}
}

# Moves $place to the end of its chain of symlinks, which need not exist.
follow_links() {
  local target hops=0
  while [ -L "$place" ]; do
    ((++hops <= 40)) || refuse "$place is a loop of symlinks."
    # The dot keeps a newline at the end of the name.
    target=$(readlink -n "$place" && echo .)
    case $target in
      /*) place=${target%.} ;;
      *) place=${place%/*}/${target%.} ;;
    esac
  done
}
