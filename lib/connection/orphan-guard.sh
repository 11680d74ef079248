# shellcheck shell=bash
# Reads which processes Scotty has running, and hangs up on those that are left when its stdin ends.

trap '' INT TERM
living=()
while read -r verb pid; do
  if [ "$verb" = add ]; then living[pid]=$pid; else unset 'living[pid]'; fi
done
kill -HUP "${living[@]}"
