# shellcheck shell=sh disable=SC2034,SC2154,SC2086,SC3028,SC3067
# Runs in a shell that a task has opened, around the lines that it is given. It is plain sh, as that shell may be.
# Given: $__scotty_distance, $__scotty_dies_of_term and $__scotty_dies_of_kill (see outside.sh), and the pipe that the
# script came by on stdin.

# Comes before the lines, which run in a subshell: their own traps, `exec` and `exit` then cannot keep us from answering.
# $1 is what they read: `terminal` or `nothing`.
__scotty_arrive() {
  set +e +m
  __scotty_input=/dev/null
  if [ "$1" = terminal ] && (: </dev/tty) 2>/dev/null; then
    __scotty_input=/dev/tty
    __scotty_claim_terminal 2>/dev/null
  fi
  __scotty_interrupted=''
  # Other shells need a copy of stdin to give it to a background job. An old bash crashes on closing such a copy.
  if [ -n "${BASH_VERSION-}" ]; then
    __scotty_watch <&0 &
  else
    { __scotty_watch <&9 & } 9<&0
  fi >/dev/null 2>&1
  __scotty_watcher=$!
  trap __scotty_interrupted=yes INT
  # sudo and su pass TERM on to this shell alone. It has to stay, for the watcher to find its children.
  trap : TERM
}

# sudo starts a command that is fed by a pipe in the background, and brings it forward once it is stopped for using the
# terminal. Setting the terminal's modes, even to what they are, gets that done before any line needs the keyboard.
__scotty_claim_terminal() {
  __scotty_modes=$(stty -g </dev/tty) || return
  # Our whole group is stopped, but sudo-rs continues only this shell, which has to pass that on.
  trap 'kill -s CONT $!' CONT
  stty "$__scotty_modes" </dev/tty &
  while wait $!; [ $? -gt 128 ] && kill -0 $!; do :; done
  trap - CONT
}

# Ends this shell with the lines' exit code $1, or with $2 if they succeeded.
__scotty_depart() {
  # What Ctrl+C has left behind is still the watcher's to stop. A watcher that is at work ignores TERM.
  if [ "$1" = 0 ] || [ -z "$__scotty_interrupted" ]; then
    kill "$__scotty_watcher"
    wait "$__scotty_watcher"
  fi 2>/dev/null
  case $1 in
    0) set -- "$2" ;;
    "$2") set -- 1 ;;
  esac
  # Unlike `exit`, this does not run ~/.bash_logout, which may fail, exit or clear the screen.
  set -e
  __scotty_return "$1"
  exit 0
}

__scotty_return() {
  return "$1"
}

# Waits until the task is stopped, and then stops the lines: their user may be one whom the task cannot signal.
__scotty_watch() {
  [ -z "${ZSH_VERSION-}" ] || emulate sh
  trap '' HUP INT
  PATH=$PATH:/usr/bin:/bin
  LC_ALL=C
  if [ "$__scotty_distance" = far ]; then
    while read -r _; do :; done
  else
    __scotty_lives "$__scotty_dies_of_kill" || return
    while __scotty_lives "$__scotty_dies_of_term"; do __scotty_pause; done
  fi
  _self=$(exec sh -c 'echo "$PPID"')
  _members=' '
  # The lines may not have started yet.
  until __scotty_survey; do
    __scotty_lives "$$" || return
    __scotty_pause
  done
  trap '' TERM
  kill -TERM $_members
  kill -CONT $_members
  _pauses=0
  # What starts from now on is a trap's work, and has the same time to finish.
  while __scotty_survey && __scotty_in_grace; do
    __scotty_pause
    _pauses=$((_pauses + 1))
  done
  __scotty_survey && kill -KILL $_members
}

__scotty_in_grace() {
  if [ "$__scotty_distance" = far ]; then [ "$_pauses" -lt 8 ]; else __scotty_lives "$__scotty_dies_of_kill"; fi
}

__scotty_pause() {
  sleep 0.2 || sleep 1
}

# Succeeds while the process $1 lives, whichever user's it is.
__scotty_lives() {
  if read -r _stat <"/proc/$1/stat"; then
    case ${_stat##*) } in Z*) return 1 ;; esac
  else
    case $(kill -0 "$1" 2>&1) in '' | *'not permitted'*) ;; *) return 1 ;; esac
  fi
}

# Brings $_members up to date: what lives of those it had, of this shell's strays, and of all their descendants.
__scotty_survey() {
  _rows=$(__scotty_list)
  _known="$_members$$ "
  _members=' '
  _before=''
  while [ "$_members" != "$_before" ]; do
    _before=$_members
    for _row in $_rows; do
      _pid=${_row%%:*}
      _parent=${_row#*:}
      case " $$ $_self $_members" in *" $_pid "*) continue ;; esac
      case "$_known$_members stray " in *" $_pid "* | *" $_parent "*) _members="$_members$_pid " ;; esac
    done
  done
  [ "$_members" != ' ' ]
}

# Prints PID:PARENT for each living process. With /proc, the parent is `stray` for a process of our user and group
# that is younger than this shell, as one is that the lines have left in the background.
__scotty_list() {
  case ${OSTYPE-} in darwin*) _stat='' ;; *) read -r _stat </proc/self/stat ;; esac || _stat=''
  if [ -z "$_stat" ]; then
    ps -A -o pid= -o ppid= -o stat= | awk '$3 !~ /^Z/ { print $1 ":" $2 }'
    return
  fi
  set -- ${_stat##*) }
  _group=$3
  _lister=${_stat%% *}
  # After Ctrl+C the shell itself may be gone, and the watcher is almost as old.
  read -r _stat <"/proc/$$/stat" || read -r _stat <"/proc/$_self/stat"
  set -- ${_stat##*) }
  _started=${20}
  for _file in /proc/[0-9]*/stat; do
    read -r _stat <"$_file" || continue
    # $1 is the process, $2 its state, $3 its parent, $4 its group and ${21} its start.
    set -- "${_stat%% *}" ${_stat##*) }
    if [ "$2" = Z ] || [ "$1" = "$_lister" ]; then continue; fi
    if [ "$4" = "$_group" ] && [ -O "$_file" ] && [ $((${21} + ($1 > $$))) -gt "$_started" ]; then
      echo "$1:stray"
    else
      echo "$1:$3"
    fi
  done
}
