# shellcheck shell=sh disable=SC2016,SC2154,SC3028,SC3047
# The side of a line that opens a shell. It is plain sh, because such a line may itself be in an opened `sh`.
# The line runs two subshells deep. The outer one dies of TERM and the inner one only of KILL, which is how a shell of
# another user, whom we may not signal, learns of each: see inside.sh.

__scotty_outer() {
  __scotty_dies_of_term=${BASHPID:-$(exec sh -c 'echo "$PPID"')}
}

# $1 is `near`, or `far` for a shell that cannot see our processes.
__scotty_inner() {
  __scotty_dies_of_kill=${BASHPID:-$(exec sh -c 'echo "$PPID"')}
  __scotty_distance=$1
  __scotty_exit_code=0
  set +e
  # A far shell is stopped out of our sight, within two seconds.
  if [ "$1" = far ]; then trap 'sleep 3' TERM; else trap : TERM; fi
}

# Prints the script $1. For a far shell the pipe then stays open until we are stopped, or its reader has gone.
__scotty_feed() {
  printf '{ __scotty_distance=%s __scotty_dies_of_term=%s __scotty_dies_of_kill=%s\n%s\n}\n' \
    "$__scotty_distance" "$__scotty_dies_of_term" "$__scotty_dies_of_kill" "$1"
  if [ "$__scotty_distance" = far ]; then
    while printf '\n'; do sleep 1; done &
  fi
} 2>/dev/null

# With use_pty, sudo gives a command that is fed by a pipe the terminal only when it asks. If su stands between them,
# sudo stops its whole process group instead, and waits for `fg`. So such a line is made a job of its own.
__scotty_allow_job() {
  # Bash finds the terminal on its stderr. An old one gives a subshell's first job no group of its own.
  exec 8>&2 2>/dev/tty
  (:)
  set -m
}

# The job is a pipeline, and this is its first half. It names the group and stays until the second half has ended,
# because sudo kills a command whose group has no leader.
__scotty_lead_job() {
  trap : TERM
  echo "${BASHPID:-$(exec sh -c 'echo "$PPID"')}"
  while echo; do sleep 0.2; done
} 2>/dev/null

# Comes first in the second half, and has the job woken from outside whenever it has stopped. Not at other times: on
# each CONT, sudo 1.9.16 and sudo-rs copy our terminal's raw modes to their own, where Ctrl+C is then no signal.
__scotty_enter_job() {
  exec 2>&8 8>&-
  set +m
  trap : TERM
  read -r __scotty_job
  # A shell of its own, because a subshell with job control would take the terminal back.
  "${BASH:-sh}" -c 'set -m
    while kill -0 "$0"; do
      if read -r state <"/proc/$0/stat"; then state=${state##*) }; else state=$(ps -o stat= -p "$0") || state=T; fi
      case ${state# } in T*) kill -s CONT -- "-$0" ;; esac
      sleep 0.2
    done &' "$__scotty_job" </dev/null >/dev/null 2>&1
}

# The shell says with the exit code $1 that its lines have succeeded. A plain 0 means that something else took the script.
__scotty_close() {
  [ "$__scotty_exit_code" != "$1" ] || exit 0
  [ "$__scotty_exit_code" = 0 ] || exit "$__scotty_exit_code"
  echo 'The shell that this line opens did not run the lines after it. Look at its start-up files.' >&2
  exit 1
}

# Passes an exit code on as that of a plain command, which `set -e` heeds in every bash.
__scotty_return() {
  return "$1"
}
