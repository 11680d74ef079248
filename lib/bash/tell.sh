# shellcheck shell=bash disable=SC2154
# How bash talks back to Scotty: markers inside the output, which marker-reader.ts takes out again.
# The token and the byte before it are never stored together, so `set` and `declare -f` print no marker.

__scotty_tell() {
  builtin printf '%s\0' $'\037'"$__scotty_token<" "$@" $'\037'"$__scotty_token>"
}
