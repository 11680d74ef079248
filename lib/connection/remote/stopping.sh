# shellcheck shell=bash disable=SC2154,SC2086,SC2034
# How the dispatcher stops a job. It is sent, with lock.sh, only when a job has to be stopped.

# Succeeds if the process $1, or the group -$1, is there, even if it is another user's and we may not signal it.
exists() {
  kill -0 -- "$1" || [[ $(kill -0 -- "$1" 2>&1) == *'not permitted'* ]]
}

# Succeeds while any of $groups has a living process. Where there is a /proc it also adds the groups that their children
# have made, as `timeout` does, and it sees through zombies, which a container may never reap.
survey() {
  local file stat group members=' ' status=1
  visible=''
  if [[ $OSTYPE != darwin* && -r /proc/self/stat ]]; then
    for file in /proc/[0-9]*/stat; do
      read -r stat <"$file" || continue
      set -- "${stat%% *}" ${stat##*) }
      # $1 is the process, $2 its state, $3 its parent, $4 its group and $5 its session.
      if [[ $groups != *" -$4 "* ]]; then
        [[ $members == *" $3/$5 "* || $members == *" $3/any "* ]] || continue
        groups+="-$4 "
      fi
      members+="$1/$5 "
      # A new session is a daemon's, unless one of these has made it for its command.
      case $stat in *' (sudo) '* | *' (su) '* | *' (runuser) '*) members+="$1/any " ;; esac
      [ "$2" != Z ] || continue
      visible+=" $1"
      status=0
    done
    hides_others || return "$status"
  fi
  for group in $groups; do
    exists "$group" && return
  done
  return 1
}

# Whether /proc is mounted with hidepid, and so leaves out sudo and all that it starts.
hides_others() {
  [[ -r /proc/self/stat && ! -r /proc/1/stat ]]
}

# Succeeds while any of these processes lives.
any_lives() {
  local pid stat
  for pid; do
    read -r stat <"/proc/$pid/stat" && [[ ${stat##*) } == Z* ]] && continue
    exists "$pid" && return
  done
  return 1
}

# Sends the signal $1 to the job whose bash is $2, and answers with how its processes stand.
# A job that has already ended is left alone, and so is whatever it started in the background.
signal() {
  if [ "$1" = TERM ] && exists "$2"; then
    stopping=$2
    groups=" -$2 "
    survey
    keep_locks "$2" survey
  fi
  if [ "$stopping" != "$2" ]; then
    answer group ended "$2"
    return
  fi
  if [ "$1" = KILL ] && hides_others; then
    # We may be able to kill sudo but not its command, and sudo is then our only sign that the command lives.
    survey
    kill -KILL $visible
  else
    kill "-$1" -- $groups || kill "-$1" "$2"
  fi
  [ "$1" != TERM ] || kill -CONT -- $groups
  if survey; then
    answer group alive "$2"
  else
    dismiss_keepers
    answer group empty "$2"
  fi
}

# The bash of a job, $1, may die before what it started. So a keeper joins each of its locks, and stays for as long as
# the command in the other arguments succeeds, whatever becomes of us.
keep_locks() {
  local held=() prefix entry entries holder
  [ "$__scotty_locks" ] || return
  for prefix in "$__scotty_locks"/*/ "${__scotty_shared_locks[@]}"; do
    for entry in "$prefix"*."$1".*; do
      [[ -O $entry && ! -L $entry ]] && held+=("$entry")
    done
  done
  [ "${held[0]}" ] || return
  shift
  keep_while "$@" &
  keepers+=" $!"
  for entry in "${held[@]}"; do
    IFS= read -r holder <"$entry"
    entries=()
    __scotty_enter "${entry%.*.*}" "$!" && __scotty_sign "$holder"
  done
}

keep_while() {
  exec </dev/null >/dev/null {FD_MARKERS}>&- 4>&- 5<&- 6<&- 7>&- 8>&-
  trap '' HUP INT TERM
  while "$@"; do sleep 0.5; done
}

dismiss_keepers() {
  [ "$keepers" ] || return
  kill -KILL $keepers
  wait $keepers
  keepers=''
}
