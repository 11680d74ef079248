# shellcheck shell=bash disable=SC2154
# The server's half of full-paths.ts. Given: transfer-job.sh.

tell_real_path() {
  locate "$1"
  [[ $place == /* ]] || place=$PWD/$place
  (
    if cd -P "$place" 2>/dev/null; then place=$PWD; fi
    __scotty_tell real-path "$1" "$place" >&"$FD_MARKERS"
  )
}
