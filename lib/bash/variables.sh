# shellcheck shell=bash disable=SC2016,SC2154
# Sends variables to Scotty as data. Each value goes twice, which shows if other output got in between.
# A task's traps call these, so they have no `[[`: see exit-guard.sh.

# $2 may name another kind of marker. An array is never copied, since bash 3.2 can garble the bytes 0x01 and 0x7F on the way.
__scotty_tell_variable() {
  local __scotty_flags='' __scotty_words=''
  if [ "${BASH_VERSINFO[0]}" -gt 4 ] && [ "${!1+set}" ]; then
    eval "__scotty_flags=\"declare -\${$1@a}\""
  else
    __scotty_flags=$(declare -p "$1" 2>/dev/null) || :
  fi
  __scotty_flags=${__scotty_flags#declare }
  __scotty_flags=${__scotty_flags%% *}
  if [ "${__scotty_flags#*n}" != "$__scotty_flags" ]; then
    # A nameref is an array if what it refers to is one.
    __scotty_flags=$(eval "declare -p \"\${!$1}\"" 2>/dev/null) || :
    __scotty_flags=${__scotty_flags#declare }
    __scotty_flags=${__scotty_flags%% *}
  fi
  if [ "${__scotty_flags#*[aA]}" = "$__scotty_flags" ]; then
    [ -z "${!1+set}" ] || __scotty_words="0 \"\$$1\" \"\$$1\""
  elif eval "[ \"\${$1[*]+set}\" ]"; then
    __scotty_words="\"\${!$1[@]}\" \"\${$1[@]}\" \"\${$1[@]}\""
  fi
  eval "__scotty_tell ${2-variable} $1 \"\$__scotty_flags\" $__scotty_words" >&"$FD_MARKERS"
}

# Sends the variables in $__scotty_exports, and passes the exit code on. A subshell's values do not count.
__scotty_export() {
  local __scotty_code=$? __scotty_name
  if [ "$__scotty_exports" ] && __scotty_is_main_shell; then
    for __scotty_name in "${__scotty_exports[@]}"; do __scotty_tell_variable "$__scotty_name"; done
    __scotty_exported=1
  fi
  return "$__scotty_code"
}

# An old bash does not count a process substitution in $BASH_SUBSHELL.
__scotty_is_main_shell() {
  [ "$BASH_SUBSHELL" = 0 ] && [ "${BASHPID:-$(builtin exec /bin/sh -c 'echo "$PPID"')}" = "$$" ]
}

# Sends each variable in $__scotty_secrets that has changed. It may be used, and then unset or replaced again.
__scotty_watch_secrets() {
  local __scotty_name __scotty_copy __scotty_all
  for __scotty_name in ${__scotty_secrets:+"${__scotty_secrets[@]}"}; do
    __scotty_copy=__scotty_seen_$__scotty_name
    __scotty_all="${__scotty_name}[*]"
    [ "${!__scotty_all-}" != "${!__scotty_copy-}" ] || continue
    # As an array, which `set -a` does not export.
    eval "${__scotty_copy}[0]=\${$__scotty_all-}"
    __scotty_tell_variable "$__scotty_name" secret
  done
}

# shellcheck disable=SC2034,SC2178
__scotty_exported='' __scotty_exports='' __scotty_secrets=''
