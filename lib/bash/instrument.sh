# shellcheck shell=bash disable=SC2154,SC2178
# The functions that instrument.ts calls from within a user's bash. Each passes on the `$?` that it found. Each also
# does nothing in a shell that was only given its text, as by `declare -f`.
# Given: variables.sh and exit-guard.sh.

# Tells Scotty that the statement with the mark $1 starts. The marks in its subshells stay silent.
__scotty_at() {
  local __scotty_code=$?
  [ "${__scotty_token-}" ] || return "$__scotty_code"
  [ -z "$__scotty_secrets" ] || __scotty_watch_secrets
  # Within a trap $BASH_COMMAND stands still, at the command that set it off. That one is to blame, not the trap's.
  # Up to here there is no `[[` or `((`, with which an old bash would replace it all the same.
  case $BASH_COMMAND in
    *BASH_COMMAND*) ;;
    *) [ "$BASH_SUBSHELL" -gt "$__scotty_followed" ] || __scotty_followed=$BASH_SUBSHELL; return "$__scotty_code" ;;
  esac
  __scotty_last=$1 __scotty_untold=''
  if ((BASH_SUBSHELL <= __scotty_followed)); then
    __scotty_followed=$BASH_SUBSHELL
    __scotty_tell at "$$" "$1" >&"$FD_MARKERS" || :
  fi
  [[ ${SECONDS-} == "$__scotty_second" ]] || __scotty_second=${SECONDS-} __scotty_count=0
  ((++__scotty_count < __scotty_most_a_second)) || __scotty_mute "$1"
  return "$__scotty_code"
}

# The same for a statement whose failure is that of its subshell, so the marks in there are told too.
__scotty_into() {
  __scotty_at "$1"
  local __scotty_code=$?
  [ -z "${__scotty_token-}" ] || case $BASH_COMMAND in
    *BASH_COMMAND*) ((BASH_SUBSHELL > __scotty_followed)) || __scotty_followed=999 ;;
  esac
  return "$__scotty_code"
}

# The same before `exit`, `exec` or the task's own `return`, after which it is too late to send the exports.
__scotty_leave() {
  __scotty_at "$1"
  local __scotty_code=$?
  [ -z "${__scotty_token-}" ] || __scotty_export || :
  return "$__scotty_code"
}

# The same from inside a command substitution, which leaves even PIPESTATUS alone.
__scotty_aside() {
  local __scotty_code=$?
  [ -z "${__scotty_token-}" ] || { ((++__scotty_followed)); __scotty_at "$1"; } || :
  return "$__scotty_code"
}

# For the rest of this second, the mark $1 only notes itself in $__scotty_untold, which the exit guard would tell.
__scotty_mute() {
  eval "__scotty_muted$1[0]=\$__scotty_second"
  [[ $__scotty_guarded != "$BASH_SUBSHELL $__scotty_second" ]] && ((BASH_SUBSHELL <= __scotty_followed)) || return 0
  __scotty_guarded="$BASH_SUBSHELL $__scotty_second"
  __scotty_guard_exit
}

# Comes first in a process substitution, whose commands are not what the task is at. With `filter`, it tells its end.
__scotty_apart() {
  local __scotty_code=$?
  __scotty_followed=-1
  [[ $1 != filter ]] || builtin trap '{ __scotty_tell filter-end >&"$FD_MARKERS" || :; } 2>/dev/null' EXIT
  return "$__scotty_code"
}

# Stops before `source $2` if every value of that file would end in a carriage return. $1 is the `$?` to pass on.
__scotty_check_source() {
  local __scotty_line __scotty_is_spoilt='' __scotty_is_first=1
  [[ ${__scotty_token-} && -f $2 && $2 != /dev/* ]] || return "$1"
  if IFS= builtin read -r -d $'\r' __scotty_line <"$2"; then
    while IFS= builtin read -r __scotty_line || [[ $__scotty_line ]]; do
      case $__scotty_is_first$__scotty_line in 1*$'\r' | [A-Za-z_]*=*$'\r') __scotty_is_spoilt=1; break ;; esac
      __scotty_is_first=''
    done <"$2"
  fi
  [[ $__scotty_is_spoilt || $__scotty_line == $'\xef\xbb\xbf'* ]] || return "$1"
  builtin printf '%s\n' "$2 has Windows line ends or a byte-order mark, which bash would misread." \
    'Save it as plain UTF-8 with Unix line ends, or read a file on your own machine with "# @dotenv FILE".' >&"$FD_MARKERS"
  __scotty_stop 1
}

# Old versions of bash go on in spite of `set -e` after a failed `[[ ]]` or `( )`.
__scotty_stop_if_failed() {
  local __scotty_code=$?
  [[ $__scotty_code == 0 || $- != *e* ]] || __scotty_stop "$__scotty_code"
  return "$__scotty_code"
}

# They also go on when the redirection of a block has failed. $1 is the block's mark.
__scotty_stop_if_not_entered() {
  local __scotty_code=$?
  [[ $__scotty_code == 0 || $- != *e* || $__scotty_last$__scotty_untold != "$1" ]] || __scotty_stop "$__scotty_code"
  return "$__scotty_code"
}

# Our calls have no stderr, which the task's EXIT trap may need.
__scotty_stop() {
  builtin exit "$1" 2>&"$FD_MARKERS"
}

# Defines a helper $1 that fails, in place of one that this bash cannot read.
__scotty_stand_in() {
  local __scotty_excuse="The helper $1 has syntax that bash $BASH_VERSION cannot read."
  eval "function $1 { builtin echo $(builtin printf %q "$__scotty_excuse") >&2; builtin exit 2; }"
}

# Arrays, because `set -a` does not export those. $__scotty_followed is the deepest subshell whose marks are sent.
declare -a __scotty_last __scotty_untold __scotty_followed __scotty_second __scotty_count __scotty_guarded
__scotty_last='' __scotty_untold='' __scotty_followed=0 __scotty_second='' __scotty_count=0 __scotty_guarded=''
__scotty_most_a_second=200
