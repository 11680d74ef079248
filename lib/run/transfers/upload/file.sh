# shellcheck shell=bash disable=SC2154
# Receives a single file. Given: transfer-job.sh.

# Puts the entry `file` of the tar stream on stdin at the path $1, or under the name $2 if that is a folder.
receive_file() {
  locate "$1"
  if [[ $place == */ || -d $place ]]; then place=${place%/}/$2; fi
  follow_links
  if [[ -e $place && ! -f $place ]]; then refuse "$place is not a plain file, so it was not replaced."; fi
  [ -d "${place%/*}/" ] || mkdir -p "${place%/*}/"

  # Unpacked beside its place and then renamed, so that nobody reads half a file.
  beside=${place%/*}/$scratch
  trap 'rm -rf "${beside:?}"' EXIT
  umask 077
  mkdir "$beside"
  # -p keeps the mode; -o leaves the file to whoever logged in, even root.
  (cd -P "$beside" && exec tar -xpof -) || exit
  [ -e "$beside/$scratch" ] || refuse 'The upload was cut short.'
  mv -f "$beside/file" "$place"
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
