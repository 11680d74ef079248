# shellcheck shell=bash disable=SC2154,SC2034
# Receives a folder's contents. Given: transfer-job.sh, dialogue.sh and comparison.sh.
# What is new waits in staging folders, which staging-folders.ts explains, until all of it has arrived.

shopt -s dotglob nullglob
staging_folders=()
closed_modes=()
closed_folders=()

# Enters the folder $1, finds the basis $2, and says what there is to compare with.
open_target() {
  local is_empty=''
  basis=''
  if [ "$2" ]; then
    locate "$2"
    basis=$(cd -P "$place" 2>/dev/null && pwd) || basis=''
  fi
  locate "$1"
  [ -d "$place" ] || mkdir -p "$place"
  cd -P "$place" || exit
  if [[ $basis -ef . ]]; then basis=''; fi

  set -- ./*
  (($# > 0)) || is_empty=yes
  if [[ -z $is_empty || $basis ]]; then find_comparison_tools; fi
  [ "$can_compare" ] || basis=''
  offer_gzip
  greet "$is_empty" "${basis:+yes}" "$can_compare" "$EUID"
}

make_staging_folders() {
  staging_folders+=("$@")
  (umask 077 && exec mkdir "$@") || exit
}

# A new folder that its owner may not write to stays open until it is in place. $1 is its mode, and $2 its path.
close_later() {
  closed_modes+=("$1")
  closed_folders+=("$2")
}

# $1 is the archive's last entry.
receive_archive() {
  unpack_archive "$1"
  rm -f "$1"
}

put_in_place() {
  local staging index
  # What is left takes a moment, and a folder that replaces a file needs two steps.
  ignore_signals
  for staging in "${staging_folders[@]}"; do
    [ -d "$staging" ] || refuse "Something removed ${staging#./}, which held a part of the upload."
  done
  for staging in "${staging_folders[@]}"; do move_contents "$staging" "${staging%/*}"; done
  for ((index = ${#closed_folders[@]} - 1; index >= 0; index--)); do
    chmod "${closed_modes[index]}" "${closed_folders[index]}"
  done
}

# Renames all that is in the folder $1 into the folder $2, many at a time.
move_contents() {
  local new old batch=()
  for new in "$1"/*; do
    old=$2/${new:${#1}+1}
    if [[ -d $new && ! -L $new ]]; then
      # Another upload to the same place has made it meanwhile.
      if [[ -d $old && ! -L $old ]]; then move_contents "$new" "$old"; continue; fi
      if [[ -L $old || -e $old ]]; then rm -f "$old"; fi
    elif [[ -d $old && ! -L $old ]]; then
      rmdir "$old" 2>/dev/null || refuse "The file ${old#./} cannot replace the folder ${old#./}. With delete, it can."
    elif [[ -L $new && $new -ef $old ]]; then
      # Apple's mv refuses two paths that lead to the same file.
      if [[ -L $old && $(readlink "$new") == "$(readlink "$old")" ]]; then continue; fi
      if mv -f "$new" "$2/" 2>/dev/null; then continue; fi
      rm -f "$old"
    fi
    batch+=("$new")
    if ((${#batch[@]} == 200)); then mv -f "${batch[@]}" "$2/"; batch=(); fi
  done
  ((${#batch[@]} == 0)) || mv -f "${batch[@]}" "$2/"
}

remove_staging_folders() {
  local from
  ignore_signals
  for ((from = 0; from < ${#staging_folders[@]}; from += 200)); do rm -rf "${staging_folders[@]:from:200}"; done
}

trap remove_staging_folders EXIT
