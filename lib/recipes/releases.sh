# shellcheck shell=bash disable=SC2034,SC2154
# Any app: a folder for each release, a link to the live one, and rollback
#
# The steps run on the server `web`. Names that start with an underscore are private, and may change.

# @option branch=main     # The branch, tag or commit to deploy
# @option health-url=""   # Checked from each server once the release is live
# @option to=""           # For rollback: the release to go back to

# Build a new release and put it live
# @macro deploy lock:$APP_DIR prepare resolve clone link build migrate go-live keep prune

# Switch to the release, and back again if it is not well
# @macro go-live hidden rescue:restore ready switch reload check

# Undo a switch. After an interrupted deploy, use rollback
# @macro restore hidden restore reload

# Go back to the release that was live before, or to --to=RELEASE
# @macro rollback confirm="Roll back to an earlier release in $APP_DIR?" lock:$APP_DIR choose match ready switch reload keep

# The settings, with their defaults.
APP_DIR=''           # The app's folder on the server
REPOSITORY=''        # What the server clones
SUBFOLDER=''         # For an app in a folder of the repository, such as apps/shop
SHARED=()            # These outlive releases, as .env does. A folder ends in a slash
WRITABLE=()          # The web server's user may write to these
WEB_USER=''          # That user, where the recipe does not find it
MIGRATE_COMMAND=''   # Runs in the new release on one server, before the switch
RELOAD_COMMAND=''    # Runs in the live release on every server, after a switch
HEALTH_WAIT=5        # The seconds that the app has to become healthy
KEEP=3               # How many releases stay

# What the recipes upload, laravel and node add to this one.
_releases_source=git
_releases_app_checks=()
_releases_left_out_of_a_checkout=()

: "${APP_DIR:?It is the folder of the app on the server, as in APP_DIR=/var/www/shop}"
if [ "$_releases_source" = git ]; then
    : "${REPOSITORY:?It is what the server clones, as in REPOSITORY=git@example.com:shop.git}"
fi

_releases_new_name=$(date -u +%Y%m%d-%H%M%S)-$(printf %04x%04x "$RANDOM" "$RANDOM")
_releases_deployed_by=${GITHUB_ACTOR:-$(whoami 2>/dev/null || id -u)}@$(uname -n)
_releases_has_terminal=$([ ! -t 0 ] || echo yes)

# With `declare`, these are no defaults: a file cannot change them.
declare _releases_app=${APP_DIR%/}
declare _releases_folder=$_releases_app/releases
declare _releases_good_list=$_releases_app/.good-releases
declare _releases_notes=$_releases_app/.release-notes
declare RELEASE=$_releases_new_name
declare NEW=$_releases_folder/$RELEASE
declare CURRENT=$_releases_app/current

# @import releases/settings.sh
# @import releases/prepare.sh
# @import releases/git.sh
# @import releases/shared-files.sh
# @import releases/move-out.sh
# @import releases/env-file.sh
# @import releases/writable.sh
# @import releases/build.sh
# @import releases/go-live.sh
# @import releases/rollback.sh
# @import releases/prune.sh
# @import releases/processes.sh
# @import releases/history.sh
# @import releases/guards.sh
# @import releases/tools.sh
