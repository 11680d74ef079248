#!/usr/bin/env bash
# Every linter on all of its code. Runs them all, then fails if any did.
set -u
cd "$(dirname "$0")/../.." || exit
status=0

files() {
  find . \( -name node_modules -o -name dist -o -name .git \) -prune -o -type f \( "$@" \) -print
}

npx --no-install biome ci --error-on-warnings --colors=off . || status=1
node tests/support/check-layers.js lib || status=1
files -name '*.sh' -o -name '*.bash' -o -name Scotty.sh.example -o -path ./.ci/run | xargs shellcheck || status=1
files -name '*.zsh' | xargs -n 1 zsh -n || status=1
files -name '*.fish' | xargs -n 1 fish --no-execute || status=1

# `php -l` passes a file that only has deprecations, so anything beyond its one line counts as a failure.
for file in $(files -name '*.php'); do
  said=$(php -d error_reporting=-1 -d display_errors=1 -l "$file" 2>&1)
  [ "$said" = "No syntax errors detected in $file" ] || { echo "$said"; status=1; }
done
exit "$status"
