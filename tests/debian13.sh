#!/usr/bin/env bash
# `npm run test:debian13`: runs the tests that depend on the system's ssh, sudo and tools on Debian 13's own packages.
# Arguments pick other test files, as they do for `npm test`. The first run installs Debian into $DEBIAN13_ROOT, and later runs
# use it again.
set -eu
PATH=$PATH:/usr/sbin:/sbin

root=${DEBIAN13_ROOT:-/var/cache/scotty-debian13}
project=$(cd "$(dirname "$0")/.." && pwd)
logins=(connections login ssh-config jump-hosts)
sudo=(sudo shells)
stopping=(stopping interrupts hangups locks drains terminal)
transfers=(upload download)
[ $# -gt 0 ] || set -- "${logins[@]}" "${sudo[@]}" "${stopping[@]}" "${transfers[@]}" recipe

[ "$(id -u)" = 0 ] || exec sudo --preserve-env=DEBIAN_MIRROR,DEBIAN13_ROOT bash "$0" "$@"

install_debian() {
  if ! command -v debootstrap >/dev/null; then
    echo 'debootstrap is missing. To install it: sudo apt-get install -y debootstrap' >&2
    exit 1
  fi
  echo "Installing Debian 13 into $root"
  # debootstrap cannot go on from a failed run, and the folder may be one with somebody's files in it.
  if [ -n "$(ls -A "$root" 2>/dev/null)" ]; then
    echo "$root is not empty. If an earlier try has left that, remove it." >&2
    exit 1
  fi
  debootstrap --variant=minbase trixie "$root" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"} >/dev/null
  touch "$root/.bootstrapped"
}

# Runs a command in Debian 13, in the project's folder. Its mounts and processes all end with it.
in_debian() {
  # shellcheck disable=SC2016
  unshare --mount --pid --fork --kill-child bash -ec '
    root=$1 project=$2
    shift 2
    # The tests make mount namespaces too, which needs / to be a mount point.
    mount --rbind "$root" "$root"
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --bind -o ro "$project" "$root/scotty"
    # Without exec, so that this shell stays as process 1 and reaps orphans.
    chroot "$root" env -i -C /scotty HOME=/root LANG=C.UTF-8 PATH=/usr/local/bin:/usr/bin:/usr/sbin "$@"
    exit
  ' bash "$root" "$project" "$@"
}

[ -e "$root/.bootstrapped" ] || install_debian
mkdir -p "$root/scotty"
cp -L /etc/hosts /etc/resolv.conf "$root/etc/"
if [ ! -x "$root/usr/bin/npm" ]; then
  in_debian apt-get update -qq
  in_debian DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends nodejs npm >/dev/null
fi
in_debian bash tests/support/install-tools.sh test
in_debian dpkg-query --show openssh-server sudo bash nodejs
in_debian node tests/run.js "$@"
