# shellcheck shell=bash disable=SC2154
# The server's half of prelude-variables.ts. Given: transfer-job.sh, and the array $__scotty_names.

__scotty_tell_values() {
  local __scotty_name __scotty_value IFS=,
  for __scotty_name in "${__scotty_names[@]}"; do
    eval "__scotty_value=\"\${${__scotty_name}[*]-}\""
    __scotty_tell prelude-value "$__scotty_name" "$__scotty_value" >&"$FD_MARKERS"
  done
}

__scotty_run_prelude() {
  eval "set --; $1"
  # Still in the function, where whatever the prelude has declared can be seen.
  __scotty_tell_values
}

# Runs the bash $1 and then the preludes after it, and tells the values before and after each. A prelude may well fail
# for lack of the upload, so that is no error, and the values that it had got to are told.
try_preludes() {
  set +e +o pipefail
  (
    unset LC_ALL TAR_OPTIONS
    eval "$1"
    shift
    __scotty_tell_values
    trap __scotty_tell_values EXIT
    for __scotty_prelude; do
      set -e
      __scotty_run_prelude "$__scotty_prelude"
    done
  ) </dev/null >/dev/null 2>&1
  return 0
}
