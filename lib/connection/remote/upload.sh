# shellcheck shell=bash disable=SC2154
# Unpacks the tar stream on stdin.
# Given: $to; $count, its number of entries; and for a single file, $file (its name in the stream) and $name.

set -e
# shellcheck disable=SC2088
case $to in
  '~' | '~/'*) to=$HOME${to#?} ;;
  /*) ;;
  *) to=./$to ;;
esac

# -p keeps modes; -o leaves the files to whoever logged in, even root.
if [ -z "$file" ]; then
  mkdir -p "$to"
  [ "$count" = 0 ] || tar -xpof - -C "$to"
else
  if [[ $to == */ || -d $to ]]; then to=${to%/}/$name; fi
  # Unpacked beside its place and then renamed, so that nobody reads half a file.
  beside=${to%/*}/.scotty-upload.$$
  mkdir -p "${to%/*}/"
  mkdir -m 700 "$beside"
  trap 'rm -rf "${beside:?}"' EXIT
  tar -xpof - -C "$beside"
  mv -f "$beside/$file" "$to"
fi
cat >/dev/null
