# shellcheck shell=bash disable=SC2154
# A lock is a folder with one entry for each process that holds it: see docs/stored-formats.md.
# A run adds its entry first and looks for others second, so two can never both find themselves alone.
# Given: $__scotty_run, the id of this run.

__scotty_locks=${HOME:?}/.scotty/locks/${HOSTNAME//\//_}

# Sets $stamp to something that no later process with the id $1 can have. Fails if that process is gone.
__scotty_stamp() {
  local stat boot=''
  if [[ $OSTYPE != darwin* && -r /proc/self/stat ]]; then
    read -r stat <"/proc/$1/stat" || return
    read -r boot </proc/sys/kernel/random/boot_id
    # shellcheck disable=SC2086
    set -- ${stat##*) }
    stamp=${boot%%-*}-${20}
  else
    stat=$(LC_ALL=C TZ=UTC ps -o stat= -o lstart= -p "$1") || return
    # shellcheck disable=SC2086
    set -- $stat
    stamp=$6-$3-$4-${5//:/}
  fi
  [[ $1 != Z* ]]
} 2>/dev/null

# Adds an entry for the process $2 to the lock $1, and sets $entry.
__scotty_enter() {
  __scotty_stamp "$2" || { echo "Cannot read the start time of a process from /proc or ps." >&2; return 1; }
  entry=$__scotty_locks/$1/$__scotty_run.$2.$stamp
  [ -d "${entry%/*}" ] || (umask 077 && mkdir -p "${entry%/*}") || return
  true >>"$entry"
}

# Sets $living to the entries of the lock $1 whose processes live, and removes the others.
__scotty_sweep() {
  local other name
  living=()
  for other in "$__scotty_locks/$1"/*.*.*; do
    name=${other##*/}
    name=${name#*.}
    if __scotty_stamp "${name%%.*}" && [ "$stamp" = "${name#*.}" ]; then living+=("$other"); else rm -f "$other"; fi
  done
}

# Takes the lock $1 for our dispatcher, on behalf of the holder $2. Otherwise tells who has it.
__scotty_take() {
  local stamp entry living other holder='' rival=''
  __scotty_enter "$1" "$__scotty_dispatcher" || return
  __scotty_sweep "$1"
  for other in "${living[@]}"; do
    [[ ${other##*/} != "$__scotty_run".* ]] || continue
    rival=yes
    [ "$holder" ] || IFS= read -r holder <"$other"
  done 2>/dev/null
  if [ "$rival" ]; then
    rm -f "$entry"
    __scotty_tell busy "$holder" >&187
  else
    # On a full disk the entry stays empty, and still holds the lock.
    printf '%s\n' "$2" 2>/dev/null >"$entry" || :
  fi
}

# Makes the process $2 one more holder of the lock $1, on behalf of $3.
__scotty_hold() {
  local stamp entry
  __scotty_enter "$1" "$2" || return
  printf '%s\n' "$3" 2>/dev/null >"$entry" || :
}

# Makes this task a holder too, so that the lock outlasts a lost connection for as long as the task does.
__scotty_join() {
  __scotty_hold "$1" "$$" "$2" || return
  # With hidepid, `exec sudo` would take this process out of sight. Its parent waits for it, and stays ours.
  if [[ -r /proc/self/stat && ! -r /proc/1/stat ]]; then __scotty_hold "$1" "$PPID" "$2"; fi
}

__scotty_release() {
  local stamp living
  rm -f "$__scotty_locks/$1/$__scotty_run.$__scotty_dispatcher".*
  __scotty_sweep "$1"
}
