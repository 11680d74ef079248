# shellcheck shell=bash disable=SC1090
# The start of a job's bash, which undoes the detour of launch.sh. It is sent as one line.
# $1, $2 and $3 are what OLDPWD, BASH_ENV and PWD were. Without $3 there was no detour.

exec <&8 8<&- 9<&-;
if [ "$3" ]; then builtin cd -- "$3" || exit 125; fi;
if [ "$1" ]; then OLDPWD=$1; else unset OLDPWD; export OLDPWD; fi;
if [ "$2" ]; then export BASH_ENV=$2; eval "set -- \"$2\""; [ ! -e "$1" ] || . "$1"; fi;
set --;
