# shellcheck shell=bash disable=SC2154,SC2034
# Carries a job's stdin from the dispatcher's own, at the speed of dd. job-input.ts is the other half.
#
# Each piece is read whole into the memory of a dd, and only then waits for its turn. So the dispatcher always gets to
# its next order, such as a cancel, even if the job reads nothing. FD_NEWEST_PIECE is the newest piece's report: a line
# once the piece has been read, and its end once the piece has been passed on.

# Takes the $1 bytes that follow, for job $2. Their first line is not the job's: it says whether the rest is gzipped.
take_piece() {
  exec {FD_PREVIOUS_PIECE}<&"$FD_NEWEST_PIECE"
  exec {FD_NEWEST_PIECE}<&-
  exec 3>&1
  open_report <(exec 4>&- 5<&- 6<&- 7>&-; hold_piece "$1" "$2")
  holder=$!
  exec 3>&- {FD_PREVIOUS_PIECE}<&-
  # The job will see its stdin end, and must not be believed if it then succeeds.
  read -r _ <&"$FD_NEWEST_PIECE" || { __scotty_tell input-lost "$2"; return 1; }
  holder=''
}

# Like open_as, for reading.
open_report() {
  exec {FD_NEWEST_PIECE}<"$1"
  ((BASH_VERSINFO[0] > 4)) || [[ $1 != /dev/fd/* ]] || eval "exec ${1##*/}<&-"
}

# Becomes the dd, so that the dispatcher can end it by $holder.
hold_piece() {
  set +m
  # Ctrl+C reaches a local job's piece too, and half of it would then be read as orders.
  trap '' HUP INT TERM
  if [ "$reads_whole_blocks" ]; then
    exec dd bs="$1" count=1 iflag=fullblock > >(pass_on "$2")
  else
    exec dd ibs=65536 obs="$1" < <(copy_exactly "$1") > >(pass_on "$2")
  fi
}

# Nothing comes from dd until it has all of the piece, so the first line shows that the dispatcher may read on.
pass_on() {
  local encoding
  read -r encoding || exit
  echo
  read -r _ <&"$FD_PREVIOUS_PIECE"
  if [ "$encoding" = gzip ]; then gzip -dc >&8; else cat >&8; fi
  __scotty_tell fed "$?" "$1" >&3
}

# For a dd whose reads may come up short. It never asks for more than is left, and says how much it got.
copy_exactly() {
  local left=$1 size report
  exec 9>&1 3>&- 8>&- {FD_MARKERS}>&-
  while ((left > 0)); do
    size=$((left < 65536 ? left : 65536))
    report=$(LC_ALL=C dd bs="$size" count="$((left / size))" 2>&1 >&9)
    report=${report##*records out?}
    ((${report%% *} > 0)) || return
    left=$((left - ${report%% *}))
  done
}

reads_whole_blocks=''
if dd count=0 iflag=fullblock </dev/null >/dev/null; then reads_whole_blocks=yes; fi
