# shellcheck shell=bash
# ssh starts a ProxyJump or a ProxyCommand as `$SHELL -c 'exec COMMAND'`. Scotty makes this script that shell, to
# come between ssh and its jump host: see jump-hosts.ts. Every other command goes to the user's shell as it is.

command=${2#exec }
program=${command%% *}
# A `Match exec` writes to /dev/null.
if [[ $2 != 'exec '* || /$program != */ssh || -c /dev/stdout ]]; then
  SHELL=$SCOTTY_USER_SHELL exec "$SCOTTY_USER_SHELL" "$@"
fi

if [ -z "$SCOTTY_JUMP_PERMIT" ]; then
  echo 'debug1: Scotty holds this login back' >"$SCOTTY_JUMP_LOG"
  exit
fi
# -q would leave the log empty.
arguments=${command#"$program"}
arguments=${arguments/ -q / }
arguments=${arguments/ -qW/ -W}
exec "$SCOTTY_USER_SHELL" -c "exec $program -E \"\$SCOTTY_JUMP_LOG\" -o LogLevel=DEBUG1 $SCOTTY_JUMP_OPTIONS $arguments"
