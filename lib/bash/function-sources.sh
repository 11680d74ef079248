# shellcheck shell=bash disable=SC1091,SC2046
# Before bash 4.4, a function that came from no file takes an entry off BASH_SOURCE as it returns. A sourced file would
# lose its own name to our DEBUG trap, so our functions are read again as a file. They hold no value of the user's.

if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)); then
  { . /dev/fd/185 185<<<"$(declare -f $(compgen -A function __scotty_))"; } 2>/dev/null || :
fi
