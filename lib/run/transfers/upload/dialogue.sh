# shellcheck shell=bash disable=SC2154,SC2229
# The server's half of dialogue.ts. Given: transfer-job.sh.

# Tried rather than looked up, since a tool that is there may still not work.
offer_gzip() {
  [ "$(printf '\037\213\10\0\0\0\0\0\0\3\313\317\6\0\107\335\334\171\2\0\0\0' | gzip -dc 2>/dev/null)" = ok ] || return 0
  __scotty_tell has-gzip
}

# Runs the lines on stdin, each of which follows its length, up to an empty one. One that is cut short never runs.
follow_lines() {
  local length line
  while IFS= read -r length; do
    ((length > 0)) || return 0
    IFS= read -r "${read_exactly[@]}" "$length" line || break
    eval "$line"
  done
  refuse 'The upload was cut short.'
}

# Sends what the next lines print, whether or not they succeed.
answer() {
  { set +e; follow_lines; } | tell_text || exit
}

# Sends each argument as a line of the first answer.
greet() {
  printf '%s\n' "$@" | packs_text='' tell_text || exit
}

# Unpacks the tar stream on stdin, whose last entry is $1. Without that, tar takes a cut between two entries for the end.
unpack_archive() {
  # -p keeps modes; -o leaves the files to whoever logged in, even root.
  tar -xpof - || exit
  [ -e "$1" ] || refuse 'The upload was cut short.'
}
