# shellcheck shell=bash disable=SC2154,SC2034
# The one bash that stays open on a host. It runs nothing itself: it reads orders from session.ts and starts each
# job in a fresh bash.
# Given: drains.sh, launch.sh, $__scotty_token and $own_group (empty for jobs that need our terminal).

# In the background, so that a full pipe never keeps us from our orders, or from seeing that Scotty has gone.
answer() {
  __scotty_tell "$@" </dev/null 5<&- 6<&- 7>&- 8>&- &
}

# Reads exactly $1 bytes into $text, in pieces, so that a slow link is not taken for a dead one.
receive() {
  local left=$1 piece exactly=(-N)
  # Before bash 4.4, -N is missing or stops at the byte 0xFF.
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) || exactly=(-d '' -n)
  text=
  for (( ; left > 0; left -= 65536)); do
    IFS= read -r "${exactly[@]}" "$((left < 65536 ? left : 65536))" piece || return
    text+=$piece
    echo >&4
  done
}

# Ends the dispatcher when no sign of life has come on descriptor 4 for $1 seconds. A time limit on the dispatcher's
# own reads would make them fifty times slower.
watch() {
  # A signal to all our processes must not end this one: writes to descriptor 4 would fail.
  trap '' HUP INT TERM
  exec >/dev/null {FD_MARKERS}>&- 5<&- 6<&- 7>&- 8>&-
  while SECONDS=0; read -r -t "$1"; do :; done
  ((SECONDS < $1 - 1)) || kill -USR2 $$
}

# Becomes a job's bash.
launch() {
  exec 2>&"$FD_MARKERS"
  reopen_streams
  become_job
}

# Stands outside the job's process group, so that its end is told however the job dies.
supervise() {
  set +m
  local signalled=''
  trap signalled=yes HUP INT TERM
  trap : QUIT
  # Before bash 5.1 a here-string needs room on a disk. The writer is started here, or it would linger in the job's group.
  if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 501)); then exec 9<<<"$job_file"; else exec 9< <(print_job_file); fi
  if [ "$had_locale" ]; then LC_ALL=$locale; else unset LC_ALL; fi
  if [ "$own_group" ]; then
    # An old bash gives a subshell's first job no group of its own.
    ((BASH_VERSINFO[0] > 4)) || (:)
    set -m
    launch <&0 &
    exec </dev/null
    # A signal to us ends `wait` early.
    while wait $!; code=$?; [ "$signalled" ] && kill -0 $!; do :; done
    # Something like `exec > >(tee log)` may still be writing the last lines.
    for _ in 1 2 3 4 5; do kill -0 -- -$! && sleep 0.02; done
  else
    (launch)
    code=$?
  fi
  __scotty_tell end "$code" "$1" "$signalled" >&"$FD_MARKERS"
  __scotty_tell end "$code" "$1" "$signalled"
}

# Starts the bash of job number $1, which then waits for its script on descriptor 7.
prepare() {
  exec 7>&-
  open_as 7 >(exec 4>&- 5<&- 6<&- 8>&- {FD_NEWEST_PIECE}<&-; supervise "$1")
  prepared=$1 next=$!
}

dispatch() {
  set +aeu
  guard_streams
  # A piece that is still waiting for its bytes would keep the job waiting too, and with it the job's locks.
  holder=''
  trap '[ -z "$holder" ] || kill -KILL "$holder"; discard_streams' EXIT
  exec 4>/dev/null
  had_locale=${LC_ALL+yes} locale=${LC_ALL-} LC_ALL=C
  local order first second third shared='' prepared='' next='' supervisor='' stopping='' groups='' keepers=''
  # Job control keeps bash from starting our children with INT ignored.
  set -m
  trap : PIPE
  # Only a job that shares our group gets these with us.
  if [ "$own_group" ]; then trap : INT TERM; else trap '__scotty_tell signalled' HUP INT TERM; fi
  local has_dd=''
  if command -v dd >/dev/null && [ "$drains" ]; then has_dd=yes; fi
  __scotty_tell ready "$$" "$has_dd" "$HOSTNAME" >&"$FD_MARKERS"
  __scotty_tell ready "$$" "$has_dd" "$HOSTNAME"

  # Not for `read` alone: if a trap runs while it waits, bash 3.2 then leaves the line unsplit.
  IFS=$' \t\n'
  while read -r order first second third; do
    echo >&4
    case $order in
      shared) receive "$first" || break; shared=$text ;;
      run)
        # A script that was cut off ends the loop here, unstarted.
        receive "$first" || break
        { [ "$prepared" = "$second" ] && kill -0 "$next"; } || prepare "$second"
        exec 8>&7 7>&-
        supervisor=$next
        printf '%s\n%s%s' "$((${#shared} + ${#text}))" "$shared" "$text" >&8
        # The pieces of a job's input wait only for each other.
        exec {FD_NEWEST_PIECE}<&-
        if [ "$third" ]; then exec {FD_NEWEST_PIECE}</dev/null; else exec 8>&-; fi
        ;;
      prepare) prepare "$first" ;;
      piece) take_piece "$first" "$second" || break ;;
      # For a machine with no dd. In the background, so that a job which does not read can still be cancelled.
      escaped-piece) receive "$first" || break; { printf %b "$text" >&8; __scotty_tell fed "$?" "$second"; } </dev/null 7>&- & ;;
      end-input) exec 8>&- ;;
      # Brings input.sh for `piece`, or stopping.sh for the three orders after this one.
      load) receive "$first" || break; eval "$text" ;;
      signal) signal "$first" "$second" ;;
      keep-locks) keep_locks "$first" any_lives "$second" ;;
      dismiss-keepers) dismiss_keepers ;;
      ping) if kill -0 "$supervisor"; then answer pong; else answer idle "$first"; answer idle "$first" >&"$FD_MARKERS"; fi ;;
      expire-after) open_as 4 >(watch "$first") ;;
    esac
  done
  exit
}
