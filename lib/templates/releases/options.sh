# shellcheck shell=bash
# @option health-url=""   # Checked from each server once the release is live
# @option to=""           # For rollback: the release to go back to

# For staging and production from this one file, set HOSTS and APP_DIR in deploy/staging.env and deploy/production.env.
# Then remove the APP_DIR line below, and put these three in place of the servers line:
#   # @option stage=staging
#   # @dotenv deploy/$STAGE.env
#   # @servers web=$HOSTS
