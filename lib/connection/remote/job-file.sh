# shellcheck shell=bash disable=SC2154
# The script file of a job's bash. Bash reads a pipe a byte at a time, so the rest is an argument. It is sent as one line.

eval "$1";
# A task is called from here. Within an `eval`, its EXIT trap would find that in $BASH_COMMAND.
# The `:` takes the whole script out of `$_`.
case ${__scotty_call-} in '') builtin exit ;; *) : "$0"; "$__scotty_call" "$@" ;; esac
