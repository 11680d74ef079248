# shellcheck shell=bash disable=SC1090
# The start of a job's bash, which undoes the detour of launch.sh. It is sent as one line.
# $2, $3 and $4 are what OLDPWD, BASH_ENV and PWD were. Without $4 there was no detour.

exec <&8 8<&- 9<&-;
if [ "$4" ]; then builtin cd -- "$4" || exit 125; fi;
if [ "$2" ]; then OLDPWD=$2; else unset OLDPWD; export OLDPWD; fi;
if [ "$3" ]; then export BASH_ENV=$3; eval "set -- \"$3\""; [ ! -e "$1" ] || . "$1"; fi;
set --;
