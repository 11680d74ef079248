# shellcheck shell=bash disable=SC2064,SC2154,SC2317
# Under `set -e`, an error that is fatal to bash 3.2 (`${X:?}`, a missing sourced file, bad syntax) ends it with status 0
# if there is an EXIT trap. So on that bash every EXIT trap, the task's own too, is put between two checks.

# Gives the rest of the trap the status that it should have had. $1 is the last command.
# Only `exit` ends a script well from inside a function.
__scotty_check_ending() {
  local code=$?
  builtin trap - DEBUG
  [[ $code == 0 && ${FUNCNAME[1]-main} != main && ! $__scotty_exit_code ]] || return "$code"
  case "$1 " in 'exit '* | '\exit '* | 'builtin exit '* | 'command exit '*) return 0 ;; esac
  __scotty_was_fatal=1
  return 1
}

__scotty_trap_exit() {
  builtin trap -- "{ __scotty_check_ending \"\$BASH_COMMAND\" && :; } 2>/dev/null; $1"$'\n''{ __scotty_fail_if_fatal; } 2>/dev/null' EXIT
}

__scotty_fail_if_fatal() {
  [[ ! $__scotty_was_fatal ]] || builtin exit 1
}

__scotty_set_trap() {
  unset -f trap
  [[ $1 != -- ]] || shift
  builtin trap "$@" || return
  case " ${*:2} " in *' EXIT '* | *' exit '* | *' 0 '*) [[ $1 == -* || ! $1 ]] || __scotty_trap_exit "$1" ;; esac
}

# Part of the DEBUG trap. It stands in for `trap` for one call only, because ERR and RETURN act differently in a function.
__scotty_watch_traps() {
  [[ $BASH_SUBSHELL == 0 && $BASH_COMMAND == 'trap '* && ${FUNCNAME[1]-__scotty_} != __scotty_* ]] || return 0
  # Inside a trap, $BASH_COMMAND does not show an `exit`.
  exit() { { __scotty_exit_code=$?; } 2>/dev/null; builtin exit "${1-$__scotty_exit_code}"; }
  case "$BASH_COMMAND " in *' EXIT '* | *' exit ' | *' 0 '*) trap() { { __scotty_set_trap "$@"; } 2>/dev/null; } ;; esac
}

__scotty_exit_code='' __scotty_was_fatal=''
