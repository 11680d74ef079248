# shellcheck shell=bash disable=SC2154
# Stands in for sudo under that name, and is the program that sudo asks for the password under the name `askpass`.
# sudo's stdin is left to its command.
# Given: $__scotty_folder, which keeper.sh listens in, and $__scotty_sudo, the real one.

# Puts the keeper's answer to the request $1 in $__scotty_answer.
ask() {
  local pipe=$__scotty_folder/answer.$$ PATH=$PATH:/usr/bin:/bin
  __scotty_answer=
  mkfifo -m 600 "$pipe" 2>/dev/null || return
  { echo "$1 $$ $PPID" 1<>"$__scotty_folder/requests" && LC_ALL=C IFS='' read -r -t 120 __scotty_answer; } <>"$pipe"
  rm -f "$pipe"
}

# Copies sudo's options to $__scotty_options less -n, -A and -S, and the rest to $__scotty_command. Fails if the caller has a password of its own.
read_options() {
  local flags rest
  __scotty_options=()
  while (($#)); do
    case $1 in
      --stdin) has_no_input || return ;;
      --askpass) [[ ! ${SUDO_ASKPASS-} ]] || return ;;
      --non-interactive) ;;
      --remove-timestamp | --version | --help) return 1 ;;
      --auth-type | --chdir | --chroot | --close-from | --command-timeout | --group | --host | --login-class | \
        --other-user | --prompt | --role | --type | --user) __scotty_options+=("${@:1:2}"); shift ;;
      --?*) __scotty_options+=("$1") ;;
      -[!-]*)
        # The rest of the word starts at the first letter that takes a value.
        flags=${1%%[aCcDghpRrTtUu]*}
        rest=${1:${#flags}}
        [[ $flags != *[KV]* ]] || return
        [[ $flags != *S* ]] || has_no_input || return
        [[ $flags != *A* || ! ${SUDO_ASKPASS-} ]] || return
        flags=${flags//[nAS]/}
        [[ $flags$rest == - ]] || __scotty_options+=("$flags$rest")
        if ((${#rest} == 1 && $# > 1)); then __scotty_options+=("$2"); shift; fi
        ;;
      *) break ;;
    esac
    shift
  done
  __scotty_command=("$@")
  case ${__scotty_options[*]}:$# in :0 | -k:0 | --reset-timestamp:0 | -h:0) return 1 ;; esac
}

has_no_input() {
  [[ -c /dev/stdin && ! -t 0 ]]
}

if [[ $0 == */askpass ]]; then
  ask password
  [[ $__scotty_answer ]] && printf '%s\n' "$__scotty_answer"
  exit
fi

read_options "$@" || exec "$__scotty_sudo" "$@"
set -- "${__scotty_options[@]}" "${__scotty_command[@]}"
ask check
[[ $__scotty_answer != right ]] || SUDO_ASKPASS=$__scotty_folder/askpass exec "$__scotty_sudo" -A "$@"
# What needs no password still runs.
"$__scotty_sudo" -n "$@"
__scotty_code=$?
[[ $__scotty_code != 1 ]] || ask refused
exit "$__scotty_code"
