# shellcheck shell=bash disable=SC2064,SC2154
# The top level's side of `@dotenv`. Only bash knows the variables in the file's name, and only Scotty can read the
# file, so this asks, and the answer comes on FD_DOTENV_ANSWERS.

# $1 is the number of the statement, and the rest are the variables that the file's name uses.
__scotty_dotenv() {
  local __scotty_name __scotty_value __scotty_answer
  # The trap would make a long file ten times slower.
  builtin trap - DEBUG
  for __scotty_name in "${@:2}"; do __scotty_tell_variable "$__scotty_name" dotenv-variable; done
  __scotty_tell dotenv "$1" >&"$FD_MARKERS"
  LC_ALL=C IFS='' TMOUT='' read -r -d '' __scotty_answer <&"$FD_DOTENV_ANSWERS"
  eval "$__scotty_answer"
  __scotty_tell dotenv-end >&"$FD_MARKERS"
  # Scotty has left out the lines that a value from the command line beats.
  # shellcheck disable=SC2034
  __scotty_last=
  builtin trap "$__scotty_trap" DEBUG
}

# Gives the variable $1 the text in $__scotty_value. $2 is the number of the entry.
__scotty_assign() {
  __scotty_tell dotenv-entry "$2" >&"$FD_MARKERS"
  # An integer variable would work its value out as arithmetic, which can run commands.
  eval "$1=0+0"
  if [[ ${!1} == 0 ]]; then
    case ${__scotty_value#-} in *[!0-9]*) builtin exit 1 ;; esac
  fi
  eval "$1=\$__scotty_value"
  __scotty_watch_secrets
}
