# shellcheck shell=bash disable=SC2034,SC2229
# The start of every job that moves files. Lines that call the functions of the next scripts follow it.

# Bash 3.2 goes on after a failed subshell, so those and pipelines also get an `|| exit`.
set -e -o pipefail
# Names are bytes, and macOS's tar must add no ._ files.
export LC_ALL=C COPYFILE_DISABLE=1
# GNU tar would read a backslash as an escape, and print a line for each new file if the server's clock is behind ours.
export TAR_OPTIONS='--no-unquote --warning=no-timestamp'
# With a trap, bash lets the command that it waits for end before it tidies up.
trap 'exit 130' INT
trap 'exit 143' TERM HUP PIPE

# Before bash 4.4, -N is missing or stops at the byte 0xFF.
read_exactly=(-N)
((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) || read_exactly=(-d '' -n)

ignore_signals() {
  trap '' INT TERM HUP PIPE
}

refuse() {
  __scotty_tell refused "$1" >&"$FD_MARKERS"
  exit 1
}

# Sets $place to the path $1, spelt so that no command can take it for an option.
locate() {
  # shellcheck disable=SC2088
  case $1 in
    '~' | '~/'*) place=${HOME:?}${1#?} ;;
    '~'*) locate_in_home_of_user "$1" ;;
    /*) place=$1 ;;
    *) place=./$1 ;;
  esac
}

# For ~deploy/site. A name that no user could have, such as ~$draft.doc, is a plain name.
locate_in_home_of_user() {
  local tilde=${1%%/*} home
  place=./$1
  [[ ${tilde#?} == [A-Za-z_]* && ${tilde#?} != *[!A-Za-z0-9._-]* ]] || return 0
  eval "home=$tilde"
  [[ $home == /* ]] || refuse "There is no user ${tilde#?} for the path $1. For a name that starts with ~, write ./$1."
  place=$home${1:${#tilde}}
}

# Sets $tar_flavour, the options $tar_format for plain archives, and the $record_size that it rounds their length up to.
recognise_tar() {
  record_size=10240
  tar_format=()
  case $(tar --version 2>&1 </dev/null) in
    *'GNU tar'*) tar_flavour=gnu tar_format=(--format=gnu) ;;
    # Its own format has attributes, holes, and names in another encoding.
    *bsdtar*) tar_flavour=bsd tar_format=(--format=gnutar) ;;
    *[Bb]usy[Bb]ox*) tar_flavour=busybox record_size=512 ;;
    *) tar_flavour=other ;;
  esac
} 2>/dev/null

# Sends stdin, which has no NUL, in markers. Each is small enough to be written in one go, so that a background job
# which shares our stdout cannot get into it. pieces.ts is the other half.
tell_in_pieces() {
  local piece lines size=400 total=0
  [[ $OSTYPE != linux* ]] || size=3900
  while IFS= read -r "${read_exactly[@]}" "$size" piece || [ "$piece" ]; do
    total=$((total + ${#piece}))
    # Bash would start another write after a newline, so each line becomes a field.
    lines=()
    while [[ $piece == *$'\n'* ]]; do
      lines+=("${piece%%$'\n'*}")
      piece=${piece#*$'\n'}
    done
    __scotty_tell piece "$total" "${lines[@]}" "$piece"
  done
  __scotty_tell last-piece "$total"
}

packs_text=''
find_packing_tools() {
  if [[ $(gzip </dev/null | base64 | tr -d '\r\n') == H4sI* ]]; then packs_text=yes; fi
} 2>/dev/null

# Like tell_in_pieces, and gzipped if find_packing_tools has found the means. The first letter says which.
tell_text() {
  if [ "$packs_text" ]; then
    printf z
    gzip | base64 | tr -d '\r\n'
  else
    printf p
    cat
  fi | tell_in_pieces
}
