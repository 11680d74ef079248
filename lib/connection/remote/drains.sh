# shellcheck shell=bash
# Once Scotty is gone a job's next write would kill it with SIGPIPE, or block for ever behind an ssh that is still there.
# So each of the dispatcher's streams, 1 and FD_MARKERS, needs a reader that stays and then throws everything away.

guard_streams() {
  exec {FD_MARKERS}>&2 2>/dev/null
  drains='' named_pipes=''
  command -v cat >/dev/null || return
  hold_streams && drains=held && return
  drain_named_pipes && return
  open_as "$FD_MARKERS" >(exec >&"$FD_MARKERS" {FD_MARKERS}>&-; drain)
  drains=$!
  open_as 1 >(exec {FD_MARKERS}>&-; drain)
  drains+=" $!"
}

# Linux lets us open the reading ends of sshd's own pipes, so that no process is needed until Scotty has gone.
# A write to a full pipe then never fails, and the dispatcher must leave its own writes to a child.
hold_streams() {
  local fd=/proc/$$/fd
  [[ $OSTYPE == linux* && -p $fd/1 && -p $fd/$FD_MARKERS && -r $fd/1 && -r $fd/$FD_MARKERS ]] && exec 5<"$fd/1" 6<"$fd/$FD_MARKERS"
}

# Without /proc, only a pipe with a name can be opened anew for each job.
drain_named_pipes() {
  local name=${TMPDIR:-/tmp}/.scotty-$$-$RANDOM$RANDOM
  [[ $OSTYPE == linux* && -d /proc/self/fd ]] && return 1
  mkfifo -m 600 "$name.out" "$name.err" || return
  named_pipes=$name
  (exec <"$name.err" >&"$FD_MARKERS" {FD_MARKERS}>&-; drain) &
  drains=$!
  (exec <"$name.out" {FD_MARKERS}>&-; drain) &
  drains+=" $!"
  open_as "$FD_MARKERS" "$name.err"
  open_as 1 "$name.out"
  return 0
}

# Node and ssh make their output non-blocking for all who share it, so each job has an opening of its own.
reopen_streams() {
  local out=/proc/self/fd/1 err=/proc/self/fd/$FD_MARKERS
  if [ "$named_pipes" ]; then
    out=$named_pipes.out
    err=$named_pipes.err
    [[ -O $out && -O $err ]] || return
  fi
  if [[ -p $out && -w $out && -p $err && -w $err ]]; then exec >"$out" 2>"$err"; fi
}

# Elsewhere everything passes through this, until a write fails or USR1 comes.
drain() {
  trap '' HUP INT TERM
  trap : USR1
  cat <&0 &
  wait $! && exit
  # After a failed write USR1 is still to come.
  trap '' USR1
  kill -KILL $!
  exec cat >/dev/null
}

# shellcheck disable=SC2086
discard_streams() {
  if [ "$drains" != held ]; then
    kill -USR1 $drains
    [ -z "$named_pipes" ] || rm -f "$named_pipes.out" "$named_pipes.err"
    return
  fi
  exec >/dev/null {FD_MARKERS}>&- 3>&- 4>&- 7>&- 8>&-
  has_ended <&5 || { cat <&5 & }
  has_ended <&6 || { cat <&6 & }
}

# Whether the pipe on stdin is empty and has no writer left.
has_ended() {
  read -r -t 0 && ! read -r -n 1
}

# Makes the pipe $2 descriptor $1. Inside a function an old bash would keep its own copy open, and the reader waiting.
open_as() {
  # Bash 3.2 undoes an `exec` that replaces an open descriptor above 9.
  (($1 < 10)) || eval "exec $1>&-"
  eval "exec $1>\"\$2\""
  ((BASH_VERSINFO[0] > 4)) || [[ $2 != /dev/fd/* ]] || eval "exec ${2##*/}>&-"
}
