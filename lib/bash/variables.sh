# shellcheck shell=bash disable=SC2154
# Sends variables to Scotty as data. Each value goes twice, which shows if other output got in between.

# $2 may name another kind of marker. An array is never copied, since bash 3.2 can garble the bytes 0x01 and 0x7F on the way.
__scotty_tell_variable() {
  local __scotty_flags='' __scotty_words=''
  if [[ ${BASH_VERSINFO[0]} -gt 4 && ${!1+set} ]]; then
    eval "__scotty_flags=\"declare -\${$1@a}\""
  else
    __scotty_flags=$(declare -p "$1" 2>/dev/null) || :
  fi
  __scotty_flags=${__scotty_flags#declare }
  __scotty_flags=${__scotty_flags%% *}
  if [[ $__scotty_flags != *[aA]* ]]; then
    [[ ! ${!1+set} ]] || __scotty_words="0 \"\$$1\" \"\$$1\""
  elif eval "[[ \${$1[*]+set} ]]"; then
    __scotty_words="\"\${!$1[@]}\" \"\${$1[@]}\" \"\${$1[@]}\""
  fi
  eval "__scotty_tell ${2-variable} $1 \"\$__scotty_flags\" $__scotty_words" >&187
}

# Sends the variables that the task exports, and passes the exit code on. A subshell's values do not count.
__scotty_export() {
  local __scotty_code=$? __scotty_name
  if [[ $BASH_SUBSHELL == 0 ]]; then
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
