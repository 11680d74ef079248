# shellcheck shell=bash disable=SC2034,SC2154,SC2317,SC2319
# Under `set -e`, an error that is fatal to bash 3.2 (`${X:?}`, a missing sourced file, bad syntax) ends it with status 0
# if there is an EXIT trap. So on that bash every EXIT trap has the exit guard before it, and one more check after it.

# Fails if a script that is ending with the status $1 should not end with 0. $2 is its last command.
# Only `exit` ends a script well from inside a function.
__scotty_check_ending() {
  # A trap that is chained onto another has our call twice.
  [ -z "$__scotty_checked_ending" ] || return 0
  __scotty_checked_ending=1
  [ "$1" = 0 ] && [ "${FUNCNAME[2]-main}" != main ] && [ -z "$__scotty_called_exit" ] || return 0
  case "$2 " in 'exit '* | '\exit '* | 'builtin exit '* | 'command exit '*) return 0 ;; esac
  __scotty_was_fatal=1
  return 1
}

__scotty_fail_if_fatal() {
  local __scotty_code=$?
  [[ ! $__scotty_was_fatal ]] || builtin exit 1
  return "$__scotty_code"
}

# Inside a trap, $BASH_COMMAND does not show an `exit`.
__scotty_watch_exit() {
  ! declare -F exit >/dev/null || return 0
  exit() { { __scotty_note_exit "$#" && :; } 2>/dev/null; builtin exit "$@"; }
  # In case of `set -a`.
  builtin export -fn exit
}

# $1 is the number of arguments. With none, `exit` in a trap would repeat the wrong 0.
__scotty_note_exit() {
  local __scotty_code=$?
  __scotty_called_exit=1
  [[ $1 != 0 ]] || __scotty_fail_if_fatal
  return "$__scotty_code"
}

__scotty_checked_ending='' __scotty_called_exit='' __scotty_was_fatal=''
__scotty_guard_end=$'\n''{ __scotty_fail_if_fatal && :; } 2>/dev/null'
