#!/usr/bin/env bash
# Installs from Debian the tools that the tests need and the machine lacks.
set -euo pipefail

has() { command -v "$1" >/dev/null; }

has_postgres() { compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; }

# Off the path, since a tor that is started with its defaults joins the public network.
tor_folder=/usr/local/lib/switchyard-tests
has_tor() { [ -x "$tor_folder/tor" ] && has ip; }

if has_postgres && has_tor && has promtool && has chromium && has microsocks && has redis-server && has clang-19; then exit 0; fi
apt-get update -qq

if ! has promtool; then
  # Installing the package would also start a Prometheus server.
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  (cd "$folder" && apt-get download -qq prometheus && dpkg-deb --extract prometheus_*.deb files)
  install "$folder/files/usr/bin/promtool" /usr/local/bin/
fi

if ! has chromium; then
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium
fi

if ! has clang-19; then
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends clang-19
fi

if ! has microsocks; then
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends microsocks
fi

if ! has_tor; then
  # Installing the package would also start it as a service.
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends iproute2 libevent-2.1-7
  (
    cd "$(mktemp -d)"
    trap 'rm -rf "$PWD"' EXIT
    apt-get download -qq tor
    dpkg-deb --extract tor_*.deb files
    install -D -t "$tor_folder" files/usr/bin/tor files/usr/bin/tor-gencert
  )
fi

if ! has redis-server; then
  # The redis-server package adds only this link to redis-tools, and a service that it would start.
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends redis-tools
  ln -s /usr/bin/redis-check-rdb /usr/local/bin/redis-server
fi

if ! has_postgres; then
  # Without this setting, the package would make a cluster of its own and start it.
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends postgresql-common
  echo 'create_main_cluster = false' >>/etc/postgresql-common/createcluster.conf
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends postgresql
fi
