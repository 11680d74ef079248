# shellcheck shell=bash disable=SC2154
# Sends variables to Scotty as data. Each value goes twice, which shows if other output got in between.

__scotty_tell_variable() {
  local __scotty_flags __scotty_keys __scotty_values
  eval "__scotty_values=(\${$1[@]+\"\${$1[@]}\"})"
  if ((${#__scotty_values[@]})); then eval "__scotty_keys=(\"\${!$1[@]}\")"; fi
  if ((BASH_VERSINFO[0] > 4)) && [[ ${!1+set} ]]; then
    eval "__scotty_flags=\"declare -\${$1@a}\""
  else
    __scotty_flags=$(declare -p "$1" 2>/dev/null) || :
  fi
  __scotty_tell variable "$1" "${__scotty_flags%%=*}" ${__scotty_keys[@]+"${__scotty_keys[@]}"} \
    ${__scotty_values[@]+"${__scotty_values[@]}"} ${__scotty_values[@]+"${__scotty_values[@]}"} >&187
}

# Sends the variables that the task exports, and passes the exit code on. A subshell's values do not count.
__scotty_export() {
  local __scotty_code=$? __scotty_name
  if ((BASH_SUBSHELL == 0)); then
    for __scotty_name in "${__scotty_exports[@]}"; do __scotty_tell_variable "$__scotty_name"; done
    __scotty_exported=1
  fi
  return "$__scotty_code"
}

# Part of the DEBUG trap. Values leave before the command that ends the task, since the task may replace our EXIT trap.
__scotty_export_if_ending() {
  case ${FUNCNAME[1]-}:$BASH_COMMAND in
    __scotty_*) ;;
    *:exit | *:'exit '* | _task:return | '_task:return '* | *:'exec '[!0-9\<\>\&\{]*) __scotty_export || : ;;
  esac
}

# shellcheck disable=SC2034
__scotty_exported=
