#!/usr/bin/env bash
# Installs the system packages that the tests (or, with `bench`, the benchmark) need and this machine lacks.
set -eu
PATH=$PATH:/usr/sbin:/sbin

# command:package, or path:package
wanted=(ssh:openssh-client sshd:openssh-server git:git ps:procps tmux:tmux)
if [ "${1-test}" = bench ]; then
  wanted+=(fab:fabric rsync:rsync /usr/bin/time:time)
else
  wanted+=(php:php-cli php-fpm:php-fpm nginx:nginx-light curl:curl zsh:zsh fish:fish dash:dash busybox:busybox)
  wanted+=(shellcheck:shellcheck sudo:sudo openssl:openssl unshare:util-linux bsdtar:libarchive-tools)
  wanted+=(setfacl:acl composer:composer /usr/share/php/Illuminate:php-laravel-framework '/usr/lib/php/*/pdo_sqlite.so:php-sqlite3')
fi

has() {
  # Debian's php-fpm has its version in its name.
  command -v "$1" >/dev/null || compgen -G "/usr/sbin/$1[0-9]*" >/dev/null || { [[ $1 == /* ]] && compgen -G "$1" >/dev/null; }
}

missing=()
for pair in "${wanted[@]}"; do has "${pair%:*}" || missing+=("${pair#*:}"); done
[ "${#missing[@]}" -gt 0 ] || exit 0

give_up() {
  echo "These tools are missing: ${missing[*]}. Install them and try again:" >&2
  if command -v apt-get >/dev/null; then
    echo "  sudo apt-get update && sudo apt-get install -y ${missing[*]}" >&2
  else
    echo "  (those are Debian's names; on macOS: brew install php nginx tmux fish dash shellcheck)" >&2
  fi
  exit 1
}

as_root=(env)
[ "$(id -u)" = 0 ] || as_root=(sudo -n env)
{ command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null; } || give_up

# Debian starts and enables a server as it installs it. The policy file stops the first; the second is undone below.
policy=/usr/sbin/policy-rc.d
restore_policy() {
  "${as_root[@]}" rm -f "$policy"
  [ ! -e "$policy.before-scotty" ] || "${as_root[@]}" mv "$policy.before-scotty" "$policy"
}
[ ! -e "$policy" ] || "${as_root[@]}" mv "$policy" "$policy.before-scotty"
trap restore_policy EXIT
printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" tee "$policy" >/dev/null
"${as_root[@]}" chmod +x "$policy"

echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get update -qq || give_up
"${as_root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null || give_up

for package in "${missing[@]}"; do
  case $package in
    openssh-server) services=(ssh) ;;
    nginx-light) services=(nginx) ;;
    php-fpm) services=(/etc/init.d/php*-fpm) ;;
    *) continue ;;
  esac
  for service in "${services[@]##*/}"; do
    "${as_root[@]}" update-rc.d "$service" disable >/dev/null 2>&1 || true
    "${as_root[@]}" find /etc/systemd/system -type l \( -name "$service.service" -o -name "$service.socket" \) -delete
  done
done
