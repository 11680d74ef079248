# shellcheck shell=bash disable=SC2154
# Watches the top level of a Scotty.sh as it runs, and then sends the variables and functions that it left.
# Given: the arrays $__scotty_kept (set on the command line), $__scotty_secrets, and $__scotty_wanted (sent whether
# changed or not), and the words $__scotty_set_by_bash (never sent).

__scotty_list_variables() {
  local __scotty_letter
  # Each listing takes bash a time that grows with the square of the number, so one is better where bash has compgen.
  # shellcheck disable=SC2207
  __scotty_names=($(builtin compgen -v 2>/dev/null)) && return
  for __scotty_letter in {A..Z} {a..z} _; do eval "__scotty_names+=(\"\${!$__scotty_letter@}\")"; done
}

__scotty_remember() {
  local __scotty_name
  __scotty_list_variables
  for __scotty_name in "${__scotty_names[@]}"; do eval "__scotty_was_$__scotty_name=\${$__scotty_name-}"; done
}

# The DEBUG trap. Comparing values cannot show an assignment that repeats what the environment had, so Scotty is told
# every command, also those of a sourced file.
__scotty_step() {
  local __scotty_where=own __scotty_function=${FUNCNAME[1]-}
  # Outside all functions, bash gives the name `main`.
  ((${#FUNCNAME[@]} > 2)) || __scotty_function=''
  [[ ${BASH_SOURCE[1]-${BASH_SOURCE[0]-}} == "${BASH_SOURCE[0]-}" ]] || __scotty_where=sourced
  [[ $__scotty_function != __scotty_* && $__scotty_function != export ]] || return 0
  [[ $__scotty_skips == 0 ]] || __scotty_catch_up "$__scotty_function"
  __scotty_watch_secrets
  __scotty_watch_sourcing "$2"
  __scotty_tell command "$$" "$1" "$__scotty_function" "$BASH_COMMAND" "$BASH_SUBSHELL" "$__scotty_where" "$-" >&"$FD_MARKERS"
  [[ $1 == 0 ]] || __scotty_check_command
  [[ $BASH_SUBSHELL == 0 ]] || return 0
  # A helper may have a local of the same name, so what it does is judged once it has returned.
  [[ ${__scotty_function:-source} == source ]] || { __scotty_note_changes; return 0; }
  __scotty_keep_values
  __scotty_last=$BASH_COMMAND
  # In `export $(cat .env)` the names are only known once the command is expanded.
  # shellcheck disable=SC2317,SC2163
  case $BASH_COMMAND in 'export $'* | 'export "$'* | 'export `'*)
    export() { { __scotty_note_exports "$@"; } 2>/dev/null; builtin export "$@"; } ;;
  esac
}

__scotty_note_exports() {
  unset -f export
  [[ "$* " != *$'\r '* ]] || __scotty_refuse_carriage_return
  __scotty_tell exported "${@%%=*}" >&"$FD_MARKERS"
}

# Tells the name of each file that is sourced. One in which no command ran is only known afterwards, as "$_" ($1).
__scotty_watch_sourcing() {
  local __scotty_depth=$BASH_SUBSHELL/${#FUNCNAME[@]}
  if [[ ${FUNCNAME[2]-} == source && ${BASH_SOURCE[2]-$__scotty_sourced} != "$__scotty_sourced" ]]; then
    __scotty_sourced=${BASH_SOURCE[2]}
    __scotty_tell sourced "$__scotty_sourced" "$PWD" >&"$FD_MARKERS"
  elif [[ $__scotty_sourcing_at == "$__scotty_depth" ]]; then
    __scotty_tell sourced "$1" "$PWD" >&"$FD_MARKERS"
  fi
  __scotty_sourcing_at=
  case $BASH_COMMAND in 'source '* | '. '* | '\. '*)
    __scotty_sourcing_at=$__scotty_depth __scotty_sourced=''
    __scotty_tell sourcing "$PWD" >&"$FD_MARKERS"
    ;;
  esac
}

# Stops before a command that Windows has spoilt, and tells when one is about to wait for the keyboard.
__scotty_check_command() {
  case $BASH_COMMAND in
    *$'\r') __scotty_refuse_carriage_return ;;
    $'\xef\xbb\xbf'* | $'\xff\xfe'* | $'\xfe\xff'*) builtin exit 1 ;;
    *read\ *'< /dev/tty'*) __scotty_tell question >&"$FD_MARKERS" ;;
    *read\ *' <'*) ;;
    read | read\ * | *=*\ read\ * | builtin\ read* | select\ *) [[ ! -t 0 ]] || __scotty_tell question >&"$FD_MARKERS" ;;
  esac
}

__scotty_refuse_carriage_return() {
  __scotty_tell carriage-return >&"$FD_MARKERS"
  builtin exit 1
}

# Bash 3.2 has to skip the trap after a pipeline, and keeps those commands for later: see script.ts.
__scotty_catch_up() {
  for __scotty_last in "${__scotty_skipped[@]}"; do
    __scotty_tell command "$$" 0 "$1" "$__scotty_last" "$BASH_SUBSHELL" skipped "$-" >&"$FD_MARKERS"
  done
  __scotty_skipped=() __scotty_skips=0
}

__scotty_restore_status() {
  return "$__scotty_status"
}

# Puts back a value from the command line that the last command replaced without reading it, as `source .env` may.
__scotty_keep_values() {
  local __scotty_name __scotty_copy
  for __scotty_name in ${__scotty_kept[@]+"${__scotty_kept[@]}"}; do
    __scotty_copy=__scotty_kept_$__scotty_name
    if [[ -z $__scotty_last ]] || __scotty_may_change "$__scotty_name" "$__scotty_last"; then
      eval "$__scotty_copy=\${$__scotty_name-}"
    else
      [[ ${!__scotty_name-} == "${!__scotty_copy}" ]] || eval "$__scotty_name=\$$__scotty_copy"
    fi
  done
}

# Lets a helper's command that builds on such a value count for the call that led to it.
__scotty_note_changes() {
  local __scotty_name
  for __scotty_name in ${__scotty_kept[@]+"${__scotty_kept[@]}"}; do
    [[ $BASH_COMMAND == *"$__scotty_name"[+=]* || $BASH_COMMAND == 'unset '* ]] || continue
    ! __scotty_may_change "$__scotty_name" "$BASH_COMMAND" || __scotty_last+=" \$$__scotty_name"
  done
}

# Whether the command $2 reads or unsets the variable $1. No =~ here: the file's own BASH_REMATCH has to last.
__scotty_may_change() {
  case " $2 " in
    *"\$$1"[!A-Za-z0-9_]* | *"\${$1"[!A-Za-z0-9_]* | *[!A-Za-z0-9_]"$1+"* | *'(('*"$1"* | ' unset'*" $1 "*) ;;
    *) return 1 ;;
  esac
}

__scotty_send_wanted() {
  local __scotty_name
  for __scotty_name in ${__scotty_wanted[@]+"${__scotty_wanted[@]}"}; do __scotty_tell_variable "$__scotty_name"; done
}

__scotty_send_all() {
  local IFS=$'\n' __scotty_name __scotty_was
  set +aux -f
  __scotty_list_variables
  for __scotty_name in "${__scotty_names[@]}"; do
    [[ $__scotty_name && $__scotty_name != __scotty_* && " IFS $__scotty_set_by_bash " != *" $__scotty_name "* ]] || continue
    __scotty_was=__scotty_was_$__scotty_name
    [[ ${!__scotty_was+set} && ${!__scotty_was} == "${!__scotty_name-}" ]] || __scotty_tell_variable "$__scotty_name"
  done
  __scotty_send_references
  __scotty_send_functions
  for __scotty_name in $(declare -Fx); do __scotty_tell exported-function "${__scotty_name##* }" >&"$FD_MARKERS"; done
  if shopt -q extglob; then __scotty_tell extglob >&"$FD_MARKERS"; fi
}

# Namerefs came with bash 4.3.
__scotty_send_references() {
  local __scotty_name __scotty_target
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 403)) || return 0
  for __scotty_name in "${__scotty_names[@]}"; do
    builtin test -R "$__scotty_name" || continue
    eval "__scotty_target=\${!$__scotty_name-}"
    __scotty_tell reference "$__scotty_name" "$__scotty_target" >&"$FD_MARKERS"
  done
}

# Those that are new, and the helpers that have been given another body.
__scotty_send_functions() {
  local __scotty_name __scotty_text __scotty_place
  [[ $(declare -f) != "$__scotty_functions" ]] || return 0
  for __scotty_name in $(declare -F); do
    __scotty_name=${__scotty_name##* }
    [[ $__scotty_name != __scotty_* ]] || continue
    __scotty_text=$(declare -f -- "$__scotty_name")
    [[ $'\n'$__scotty_functions != *$'\n'"$__scotty_text"* ]] || continue
    __scotty_place=
    [[ $__scotty_text != *'<<'* ]] || __scotty_place=$(shopt -s extdebug; declare -F -- "$__scotty_name")
    __scotty_tell function "$__scotty_name" "$__scotty_text" "${__scotty_place#* }" >&"$FD_MARKERS"
  done
}

__scotty_finish() {
  [[ ${IFS-} == $' \t\n' ]] || __scotty_tell_variable IFS
  __scotty_send_all
  __scotty_tell complete >&"$FD_MARKERS"
}

__scotty_last='' __scotty_skips=0 __scotty_sourced='' __scotty_sourcing_at=''
__scotty_tell version "${BASH_VERSINFO[0]}.${BASH_VERSINFO[1]}" >&"$FD_MARKERS"
