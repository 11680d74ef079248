# shellcheck shell=bash disable=SC2154
# Keeps the sudo password for one task, in the memory of a process of its own, and hands it to sudo through named pipes
# in a private folder. The task's bash never has it in a variable. client.sh is the other side.

# Makes $__scotty_sudo_folder, and writes the client $1 into it under its two names. Fails if there is no sudo.
__scotty_sudo_prepare() {
  local parent folder name
  __scotty_real_sudo=$(type -P sudo) || return
  for parent in "${XDG_RUNTIME_DIR-}" "${HOME-}" /dev/shm "${TMPDIR:-/tmp}"; do
    [[ $parent == /* && $parent != *:* ]] || continue
    folder=$(mktemp -d "$parent/.scotty-sudo.XXXXXXXXXX") || continue
    for name in sudo askpass; do
      # With -p, bash reads no start-up file and takes no options, such as xtrace, from the environment.
      printf '#!%s -p\n__scotty_folder=%q __scotty_sudo=%q\n%s' "$BASH" "$folder" "$__scotty_real_sudo" "$1" >"$folder/$name"
    done
    if mkfifo "$folder/requests" && chmod 700 "$folder/sudo" "$folder/askpass" && [[ -s $folder/askpass && -x $folder/sudo ]]; then
      __scotty_sudo_folder=$folder
      return
    fi
    rm -rf "${folder:?}"
  done
  __scotty_tell sudo no-folder >&"$FD_MARKERS"
  return 1
} 2>/dev/null

# Runs in a subshell. $1 is what is known of the password $2 on this host: `untried`, `right` or `wrong`.
__scotty_sudo_start() {
  set +aex
  exec </dev/null >/dev/null 2>&1 3<>"$__scotty_sudo_folder/requests"
  # In a group of its own, it still serves a trap that cleans up after the task was told to stop.
  (:)
  set -m
  __scotty_sudo_serve "$1" "$2" &
}

__scotty_sudo_serve() {
  local state=$1 password=$2 request caller sudo_pid answer asked=' '
  set +m
  trap '' HUP INT PIPE TTOU
  trap 'rm -rf "${__scotty_sudo_folder:?}"' EXIT
  unset TMOUT
  __scotty_sudo_await_end &
  while IFS=' ' read -r request caller sudo_pid <&3; do
    case $request in
      end) break ;;
      check)
        asked=${asked/ $caller / }
        [[ $state != untried ]] || __scotty_sudo_try
        answer=$state
        ;;
      password)
        # A sudo that asks twice has turned it down.
        [[ $asked != *" $sudo_pid "* ]] || state=wrong
        asked=" $sudo_pid${asked:0:2000}"
        answer=$password
        [[ $state == right ]] || { answer=''; __scotty_tell sudo refused >&"$FD_MARKERS"; }
        ;;
      refused) answer=''; __scotty_tell sudo refused >&"$FD_MARKERS" ;;
    esac
    # Opened for reading too, so that a client which has died cannot block us.
    [[ ! -p $__scotty_sudo_folder/answer.$caller ]] || printf '%s\n' "$answer" 1<>"$__scotty_sudo_folder/answer.$caller"
  done
  exit
}

# Tries the password once, while every other sudo of the task waits. After a wrong one, sudo prompts again and finds no more.
__scotty_sudo_try() {
  local said
  if ! "$__scotty_real_sudo" -A -V 3<&- {FD_MARKERS}>&-; then
    state=no-askpass
    __scotty_tell sudo "$state" >&"$FD_MARKERS"
    return
  fi
  __scotty_tell sudo trying >&"$FD_MARKERS"
  said=$(printf '%s\n' "$password" | LC_ALL=C "$__scotty_real_sudo" -k -S -p '<prompt>' -v 2>&1 3<&- {FD_MARKERS}>&-)
  case $?:$said in
    0:*) state=right ;;
    *'<prompt>'*'<prompt>'* | *'incorrect password'*) state=wrong ;;
    # Any other objection is for the task's own sudo to show.
    *) state=right ;;
  esac
  __scotty_tell sudo "$state" >&"$FD_MARKERS"
}

__scotty_sudo_await_end() {
  local _
  exec {FD_MARKERS}>&-
  while __scotty_sudo_lives "$$"; do sleep 0.1 || sleep 1; done
  # A job that the task's last line put in the background may not have asked yet.
  for _ in 1 2 3 4 5; do
    __scotty_sudo_lives "-$$" || break
    sleep 1
  done
  echo end >&3
}

# After `exec sudo`, the task is a process that we may not signal.
__scotty_sudo_lives() {
  kill -0 -- "$1" || [[ $(LC_ALL=C; kill -0 -- "$1" 2>&1) == *'not permitted'* ]]
}
