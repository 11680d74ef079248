# shellcheck shell=bash disable=SC2034,SC2229
# The start of every job that moves files. Lines that call the functions of the next script follow it.

# Bash 3.2 goes on after a failed subshell, so those and pipelines also get an `|| exit`.
set -e -o pipefail
# Names are bytes. The other two stop GNU tar from reading a backslash as an escape, and macOS's from adding ._ files.
export LC_ALL=C TAR_OPTIONS=--no-unquote COPYFILE_DISABLE=1
# With a trap, bash lets the command that it waits for end before it tidies up.
trap 'exit 130' INT
trap 'exit 143' TERM HUP PIPE

refuse() {
  __scotty_tell refused "$1" >&187
  exit 1
}

# Sets $place to the path $1, spelt so that no command can take it for an option.
locate() {
  # shellcheck disable=SC2088
  case $1 in
    '~' | '~/'*) place=${HOME:?}${1#?} ;;
    /*) place=$1 ;;
    *) place=./$1 ;;
  esac
}

# Sends stdin, which has no NUL, in markers. Each is small enough to be written in one go, so that a background job
# which shares our stdout cannot get into it. pieces.ts is the other half.
tell_in_pieces() {
  local piece size=400 total=0 exactly=(-N)
  [[ $OSTYPE != linux* ]] || size=3900
  # Before bash 4.4, -N is missing or stops at the byte 0xFF.
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) || exactly=(-d '' -n)
  while IFS= read -r "${exactly[@]}" "$size" piece || [ "$piece" ]; do
    total=$((total + ${#piece}))
    __scotty_tell piece "$total" "$piece"
  done
  __scotty_tell last-piece "$total"
}
