# shellcheck shell=bash
# Scotty's SSH_ASKPASS: hands ssh's question, $1, to askpass.ts and prints the answer.
# A bash can open no other kind of socket than TCP, so a key in the environment shows which login is asking.

exec 3<>"/dev/tcp/127.0.0.1/${SCOTTY_ASKPASS%:*}" || exit
printf '%s\0' "${SCOTTY_ASKPASS#*:}" "$PPID" "${SSH_ASKPASS_PROMPT-}" "$1" >&3
IFS= read -r reply <&3
case $reply in
  answer:*) printf '%s\n' "${reply#answer:}" ;;
  none) exit 1 ;;
  # The login was given up. Left alive, the ssh of a jump host would go on to try empty passwords.
  *) kill -HUP "$PPID"; exit 1 ;;
esac
