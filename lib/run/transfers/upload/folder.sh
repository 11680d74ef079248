# shellcheck shell=bash disable=SC2154
# Receives a folder's contents. Given: transfer-job.sh.
# The tar stream has no entries for folders: tar would reset the modes of those that are there, and if it were stopped
# it would leave the new ones closed to others.

enter() {
  locate "$1"
  [ -d "$place" ] || mkdir -p "$place"
  cd -P "$place" || exit
}

# Gives the mode $1 to the folders among the other arguments that it has to make. Parents come first.
make_folders() {
  local mode=$1 folder missing=() count=0
  shift
  for folder; do
    if [[ -L $folder || (-e $folder && ! -d $folder) ]]; then rm -f "$folder"; fi
    [ -d "$folder" ] || missing[count++]=$folder
  done
  ((count == 0)) || mkdir -m "$mode" "${missing[@]}"
}

# A new folder that its owner may not write to stays open until it has been filled. $1 is its mode, and $2 its path.
close_later() {
  if [[ -L $2 || ! -d $2 ]]; then
    closed_modes[closed_count]=$1
    closed_folders[closed_count++]=$2
  fi
}

tidy_up() {
  [ ! -e "$last_entry" ] || rm -f "$last_entry"
  while ((closed_count-- > 0)); do chmod "${closed_modes[closed_count]}" "${closed_folders[closed_count]}"; done
}

# Unpacks the tar stream on stdin, whose last entry is $1. Without that, tar takes a cut between two entries for the end.
receive_entries() {
  last_entry=$1
  # -p keeps modes; -o leaves the files to whoever logged in, even root.
  tar -xpof -
  [ -e "$last_entry" ] || refuse 'The upload was cut short.'
}

closed_count=0
last_entry=
trap tidy_up EXIT
