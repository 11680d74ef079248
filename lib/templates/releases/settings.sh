# shellcheck shell=bash disable=SC2034
APP_DIR='/var/www/shop'
KEEP=3

# These outlive releases, as .env does, and are linked into each. A folder ends in a slash.
SHARED=(storage/)

# PHP-FPM keeps old code in OPcache without something like: sudo systemctl reload php8.3-fpm
RELOAD_COMMAND=''

RELEASE=$(date -u +%Y%m%d-%H%M%S)-$(printf %04x%04x "$RANDOM" "$RANDOM")
DEPLOYED_BY=${GITHUB_ACTOR:-$(whoami 2>/dev/null || id -u)}@$(uname -n)
RELEASES="$APP_DIR/releases"
NEW="$RELEASES/$RELEASE"
CURRENT="$APP_DIR/current"
GOOD="$APP_DIR/.good-releases"         # The releases that were live and healthy, oldest first
NOTES="$APP_DIR/.release-notes"        # The releases that this file made. It removes no others.
INHERITED="$APP_DIR/.inherited-links"  # What the site shared before, besides SHARED
