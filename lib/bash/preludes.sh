# shellcheck shell=bash disable=SC2154
# What runs between a prelude and its task: see preludes.ts.

# Succeeds if the prelude has. With `strict`, it undoes a `set +e` of a file that the prelude has sourced.
__scotty_leave_prelude() {
  __scotty_code=$?
  [[ $1 != strict ]] || set -e
  return "$__scotty_code"
}

# Notes which of these variables have no value before the preludes. If one has a value later, a prelude gave it.
__scotty_note_unset() {
  local __scotty_name
  __scotty_unset=''
  for __scotty_name; do [[ ${!__scotty_name+set} ]] || __scotty_unset+=" $__scotty_name"; done
}

# Writes the present values of these variables, and of the noted ones, into the scripts of the shells that the task will
# open. Scripts nest, each in single quotes, so the values are spelt in octal, which is the same at any depth.
__scotty_carry() {
  local IFS=$' \t\n' __scotty_name __scotty_lines='' __scotty_declaration
  for __scotty_name; do __scotty_add_value; done
  for __scotty_name in ${__scotty_unset-}; do
    # The other user's profile may well have loaded the same tool, and its value is the right one there.
    __scotty_lines+="[ -n \"\${$__scotty_name+set}\" ] || { "
    __scotty_add_value
    __scotty_lines+=':; }; '
  done
  local LC_ALL=C
  for __scotty_name in "${!__scotty_shell@}"; do
    __scotty_declaration=${!__scotty_name//: ^carried/$__scotty_lines:}
    eval "$__scotty_name=\$__scotty_declaration"
  done
}

# Adds to $__scotty_lines what sets the variable $__scotty_name, if it has a value.
__scotty_add_value() {
  local __scotty_declaration __scotty_flags
  __scotty_declaration=$(declare -p "$__scotty_name" 2>/dev/null) || return 0
  __scotty_flags=${__scotty_declaration#declare }
  __scotty_flags=${__scotty_flags%% *}
  if [[ $__scotty_flags == *[aA]* ]]; then
    __scotty_lines+="[ -z \"\${BASH_VERSION-}\" ] || eval \"$(__scotty_spell "$__scotty_declaration")\"; "
  elif [[ ${!__scotty_name+set} ]]; then
    # The dot keeps line ends at the end of the value.
    __scotty_lines+="$__scotty_name=$(__scotty_spell "${!__scotty_name}."); $__scotty_name=\${$__scotty_name%.}; "
    [[ $__scotty_flags != *x* ]] || __scotty_lines+="export $__scotty_name; "
  fi
}

# Prints a command substitution that gives the text $1.
__scotty_spell() {
  # shellcheck disable=SC2016,SC2046
  builtin printf '$(printf "%s")' "$(builtin printf '\\%s' $(builtin printf %s "$1" | PATH=$PATH:/usr/bin:/bin command od -An -v -to1))"
}
