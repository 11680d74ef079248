# shellcheck shell=bash disable=SC2154
# A lock has one entry, a file, for each process that holds it: see docs/stored-formats.md.
# A run adds its entry first and looks for others second, so two can never both find themselves alone.
# Given: $__scotty_run, the id of this run.

__scotty_locks=${HOME:?}/.scotty/locks/${HOSTNAME//\//_}
# Two folders, because some servers give each account a /tmp of its own, and some have no /dev/shm.
__scotty_shared_locks=({/tmp,/dev/shm}/".scotty-lock-${HOSTNAME//[\/.]/_}-")

# Sets $prefixes to what the paths of a lock's entries start with. $1 is the lock's folder in this account, which is all
# that earlier releases know. A lock that all accounts share also has the key $2.
__scotty_locate() {
  local shared
  prefixes=("$__scotty_locks/$1/")
  [ "$2" ] || return 0
  for shared in "${__scotty_shared_locks[@]}"; do prefixes+=("$shared$2."); done
}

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

# Succeeds while the process $1 lives, which had the stamp $2 and made the entry $3.
__scotty_holder_lives() {
  local stamp boot
  if __scotty_stamp "$1"; then
    [ "$stamp" = "$2" ]
    return
  fi
  # With hidepid, all that we can learn of another account's process is that we may not signal it.
  [[ ! -O $3 && -r /proc/self/stat && ! -r /proc/$1/stat ]] || return
  read -r boot </proc/sys/kernel/random/boot_id
  [[ $2 == "${boot%%-*}"-* && $(LC_ALL=C; kill -0 "$1" 2>&1) == *'not permitted'* ]]
} 2>/dev/null

# Makes an empty entry for the process $2, and adds it to $entries. $1 is a prefix and the id of a run.
__scotty_enter() {
  local stamp entry
  __scotty_stamp "$2" || { echo "Cannot read the start time of a process from /proc or ps." >&2; return 1; }
  entry=$1.$2.$stamp
  if [[ $entry == "$__scotty_locks"/* ]]; then
    [ -d "${entry%/*}" ] || (umask 077 && mkdir -p "${entry%/*}") || return
    true >>"$entry" || return
  else
    # Anybody may write in a shared folder, so we only ever write to a file that we have made ourselves.
    [[ ! -e $entry ]] && (umask 022 && set -C && true >"$entry") 2>/dev/null || return 0
  fi
  entries+=("$entry")
}

# Writes the holder $1 into $entries. On a full disk they stay empty, and still hold the lock.
__scotty_sign() {
  local entry
  for entry in "${entries[@]}"; do printf '%s\n' "$1" >"$entry" || :; done
} 2>/dev/null

# Sets $living to the entries under $prefixes whose processes live, and removes the others where it may.
__scotty_sweep() {
  local prefix other name
  living=()
  for prefix in "${prefixes[@]}"; do
    for other in "$prefix"*.*.*; do
      [[ -f $other && ! -L $other ]] || continue
      name=${other#"$prefix"*.}
      if __scotty_holder_lives "${name%%.*}" "${name#*.}" "$other"; then
        living+=("$other")
      else
        rm -f "$other" || :
      fi
    done
  done
} 2>/dev/null

# Takes the lock $1 with the key $2 for our dispatcher, on behalf of the holder $3. Otherwise tells who has it.
__scotty_take() {
  local prefixes prefix entries=() living other holder='' rival='' is_shared=''
  __scotty_locate "$1" "$2"
  for prefix in "${prefixes[@]}"; do __scotty_enter "$prefix$__scotty_run" "$__scotty_dispatcher" || return; done
  __scotty_sweep
  for other in "${living[@]}"; do
    if [[ $other != *[/.]"$__scotty_run".* ]]; then
      rival=yes
      [ "$holder" ] || IFS= read -r -n 10000 holder <"$other" || :
    elif [[ $other != "$__scotty_locks"/* ]]; then
      is_shared=yes
    fi
  done 2>/dev/null
  if [ "$rival" ]; then
    rm -f "${entries[@]}"
    __scotty_tell busy "$holder" >&"$FD_MARKERS"
  else
    __scotty_sign "$3"
    if [[ $2 && ! $is_shared ]]; then __scotty_tell lock-unshared >&"$FD_MARKERS"; fi
  fi
}

# Makes this task a holder too, so that the lock outlasts a lost connection for as long as the task does.
__scotty_join() {
  local prefixes prefix entries=()
  __scotty_locate "$1" "$2"
  for prefix in "${prefixes[@]}"; do
    __scotty_enter "$prefix$__scotty_run" "$$" || return
    # With hidepid, `exec sudo` would take this process out of sight. Its parent waits for it, and stays ours.
    if [[ -r /proc/self/stat && ! -r /proc/1/stat ]]; then __scotty_enter "$prefix$__scotty_run" "$PPID" || return; fi
  done
  __scotty_sign "$3"
}

__scotty_release() {
  local prefixes prefix living own=()
  __scotty_locate "$1" "$2"
  for prefix in "${prefixes[@]}"; do own+=("$prefix$__scotty_run.$__scotty_dispatcher".*); done
  rm -f "${own[@]}"
  __scotty_sweep
}
