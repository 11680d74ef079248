# shellcheck shell=bash disable=SC2154
# Tells Scotty each command as it starts, for the live view and the failure report.
# Descriptor 187 is one that neither `2>&1` nor a task's own `exec 9>lock` touches.

# The DEBUG trap. Its last argument is "$_", which it would otherwise change.
__scotty_at() {
  [[ ${FUNCNAME[1]-} != __scotty_[a-z]* ]] || return 0
  # Lines of a file that the task sources are not ours to place.
  if [[ ${BASH_SOURCE[1]-${BASH_SOURCE[0]-}} != "${BASH_SOURCE[0]-}" ]]; then
    case $BASH_COMMAND in *$'\r' | $'\xef\xbb\xbf'*) [[ $1 == 0 ]] || __scotty_refuse_file "${BASH_SOURCE[1]}" ;; esac
    return 0
  fi
  local command=${BASH_COMMAND:0:400}
  [[ $command != *__scotty_* || $command == *__scotty_script* ]] || return 0
  __scotty_tell at "$$" "$1" "${FUNCNAME[1]-}" "${command%%$'\n'*}" "$BASH_SUBSHELL" >&187 || :
  [[ $SECONDS == "$__scotty_second" ]] || __scotty_second=$SECONDS __scotty_count=0
  # Any trap at all makes a tight loop ten times slower, so it steps aside until the loop is over.
  if ((++__scotty_count > 500)); then
    __scotty_resting=1
    trap - DEBUG
  fi
}

# Every value of such a file would silently end in a carriage return.
__scotty_refuse_file() {
  builtin printf '%s\n' "$1 has Windows line ends or a byte-order mark, which bash would misread." \
    'Save it as plain UTF-8 with Unix line ends, or read a file on your own machine with "# @dotenv FILE".' >&187
  __scotty_stop 1
}

# instrument.ts puts this at the start of a background job.
__scotty_untrace() {
  trap - DEBUG
  # Bash does this for a background job by itself, but forgets to once there is an EXIT trap.
  [[ $- == *m* ]] || trap '' INT QUIT
}

# instrument.ts puts this before a block with a redirection, which can fail without any command having started.
__scotty_block() {
  local code=$?
  __scotty_tell at "$$" "$1" "${FUNCNAME[1]-}" "$2" >&187 || :
  __scotty_outside_block=1
  return "$code"
}

# Old versions of bash go on in spite of `set -e` after such a failure, and after a failed `[[ ]]`. instrument.ts stops
# them with these three.
__scotty_enter_block() {
  local code=$?
  __scotty_outside_block=
  return "$code"
}

__scotty_stop_if_not_entered() {
  local code=$?
  [[ ! $__scotty_outside_block || $code == 0 || $- != *e* ]] || __scotty_stop "$code"
  return "$code"
}

__scotty_stop_if_failed() {
  local code=$?
  [[ $code == 0 || $- != *e* ]] || __scotty_stop "$code"
  return "$code"
}

# Our calls have no stderr, which the task's EXIT trap may need.
__scotty_stop() {
  builtin exit "$1" 2>&187
}

# instrument.ts puts this after each loop. It passes the loop's exit code on.
__scotty_retrace() {
  local code=$?
  if [[ $__scotty_resting ]]; then
    __scotty_resting='' __scotty_count=0
    # shellcheck disable=SC2064
    trap "$__scotty_trap" DEBUG
  fi
  return "$code"
}

__scotty_second='' __scotty_count=0 __scotty_resting=1
