# shellcheck shell=bash
# Tells which of the usual deploy tools a task would find, and what each says of its version.

__scotty_tell tool bash "$BASH_VERSION" >&"$FD_MARKERS"
for tool in git php composer node npm; do
  if command -v "$tool" >/dev/null; then
    __scotty_tell tool "$tool" "$(COMPOSER_ALLOW_SUPERUSER=1 "$tool" --version 2>/dev/null </dev/null)" >&"$FD_MARKERS"
  else
    __scotty_tell tool "$tool" >&"$FD_MARKERS"
  fi
done
