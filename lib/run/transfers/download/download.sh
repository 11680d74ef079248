# shellcheck shell=bash disable=SC2154
# Sends a file, or a folder's contents, as a tar stream.
# Given: transfer-job.sh, and the array $skip_test, which is find's test for what need not be sent.

# Sends the path $1 between two markers. If $2 is `pieces`, it goes the slow way that no other output can get into.
send() {
  locate "$1"
  recognise_tar
  if [ -d "$place" ]; then
    kind=folder
    cd -P "$place" || exit
  elif [ -f "$place" ]; then
    kind='file'
    cd -P "${place%/*}/" || exit
  elif [ -e "$place" ]; then
    refuse "$1 is neither a plain file nor a folder."
  else
    refuse "There is no $1 to download, or this user may not look there."
  fi

  __scotty_tell archive "$kind" "$record_size"
  if [[ $kind = folder && ${#skip_test[@]} = 0 ]]; then tell_size 1>&"$FD_MARKERS" 2>/dev/null & fi
  if [ "$2" = pieces ]; then
    pack_and_judge | base64 | tr -d '\r\n' | tell_in_pieces || exit
  else
    pack_and_judge || exit
  fi
  __scotty_tell archive-end
  wait
}

# An estimate, for the time that is left.
tell_size() {
  local usage
  usage=$(du -sk .) || return 0
  __scotty_tell kilobytes "${usage%%[!0-9]*}"
}

pack() {
  if [ "$kind" = file ]; then
    tar "${tar_format[@]}" -chf - "./${place##*/}"
  elif [[ ${#skip_test[@]} = 0 || $tar_flavour = other ]]; then
    tar "${tar_format[@]}" -cf - .
  else
    # Each tar reads a glob in its own way, so find chooses for them.
    find . '(' "${skip_test[@]}" ')' -prune -o -print0 | pack_listed
  fi
}

# BusyBox takes names only on its command line. If they do not fit, it sends everything, and Scotty leaves out the rest.
pack_listed() {
  local name names=() count=0 room=1000000
  if [ "$tar_flavour" != busybox ]; then
    tar "${tar_format[@]}" -cf - --no-recursion --null -T -
    return
  fi
  while IFS= read -r -d '' name; do
    room=$((room - ${#name} - 9))
    ((room < 0)) || names[count++]=$name
  done
  [[ $(tar --help 2>&1 </dev/null) == *--no-recursion* ]] || room=-1
  if ((room < 0)); then tar -cf - .; else tar -cf - --no-recursion "${names[@]}"; fi
}

# GNU tar alone fails when a file grows while it is read, as a log does. It has then sent what was there at the start.
pack_and_judge() {
  local complaints line code=0
  { complaints=$(pack 2>&1 >&3) || code=$?; } 3>&1
  [ "$complaints" ] || return "$code"
  printf '%s\n' "$complaints" >&2
  [ "$code" = 1 ] || return "$code"
  while [ "$complaints" ]; do
    line=${complaints%%$'\n'*}
    [[ $line == *': file changed as we read it' || $line == *': socket ignored' ]] || return 1
    complaints=${complaints:${#line}+1}
  done
}
