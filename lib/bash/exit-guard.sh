# shellcheck shell=bash disable=SC2016,SC2064,SC2119,SC2120,SC2154,SC2317
# A task has no trap of ours unless something has to be told as it ends: its exports, or the last statement of a tight
# loop. Then we put a call before whatever EXIT trap it has, where it leaves `$?` and $BASH_COMMAND as they are.

__scotty_guard_exit() {
  eval "set -- $(builtin trap -p EXIT)"
  local __scotty_action=${3-}
  __scotty_action=${__scotty_action//"$__scotty_guard_end"}
  [[ $__scotty_action != - ]] || __scotty_action=''
  if ! __scotty_is_main_shell; then
    # A subshell lists its parent's trap as if it were its own, and that one must not run here.
    [[ ! $__scotty_guard_end && ( ! $__scotty_action || $__scotty_action == "$__scotty_guard" ) ]] || return 0
  fi
  [[ $__scotty_action == "$__scotty_guard"* ]] || __scotty_action=$__scotty_guard${__scotty_action:+; $__scotty_action}
  [[ ! $__scotty_guard_end ]] || __scotty_watch_exit
  builtin trap -- "$__scotty_action$__scotty_guard_end" EXIT
}

# Comes after a statement that may have replaced the EXIT trap.
__scotty_guard_again() {
  local __scotty_code=$?
  if [[ ${__scotty_token-} ]] && __scotty_is_main_shell; then
    if [[ $__scotty_exports ]] || ((__scotty_count >= __scotty_most_a_second)); then
      __scotty_guard_exit
    elif [[ $__scotty_guard_end && $(builtin trap -p EXIT) ]]; then
      __scotty_guard_exit
    fi
  fi
  return "$__scotty_code"
}

# $1 is the last command. This and all that it calls use `[`: in an old bash, `[[` and `((` replace $BASH_COMMAND even in a trap.
__scotty_exiting() {
  local __scotty_code=$?
  [ -z "$__scotty_untold" ] || __scotty_tell at "$$" "$__scotty_untold" >&"$FD_MARKERS" || :
  __scotty_untold=''
  [ "$__scotty_exported" ] || __scotty_export || :
  [ -z "$__scotty_guard_end" ] || __scotty_check_ending "$__scotty_code" "$1" || return
  return "$__scotty_code"
}

__scotty_guard='{ __scotty_exiting "$BASH_COMMAND" && : "$_"; } 2>/dev/null' __scotty_guard_end=''
