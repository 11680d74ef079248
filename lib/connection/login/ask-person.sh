# shellcheck shell=bash
# Shows $1 on the terminal and prints the line that is typed. With $2, the typing is not shown.

exec </dev/tty || exit
if [ "$2" ]; then
  modes=$(stty -g) || exit
  trap 'stty "$modes"; echo >/dev/tty' EXIT
  trap 'exit 1' HUP INT TERM
  stty -echo
fi
printf %s "$1" >/dev/tty
IFS= read -r answer && printf '%s\n' "$answer"
