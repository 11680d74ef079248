# shellcheck shell=bash
# Reads a script's length and then the script from stdin, and runs it only if all of it came.
# It is sent as one line, so that bash numbers the script's from 1.

__scotty_read() {
  local LC_ALL=C size;
  IFS= read -r size || return;
  # Before bash 4.4, -N is missing or stops at the byte 0xFF.
  if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
    IFS= read -r -N "$size" __scotty_script;
  else
    IFS= read -r -d '' -n "$size" __scotty_script;
  fi;
};
__scotty_read 2>/dev/null || exit 125;
eval "$__scotty_script"
