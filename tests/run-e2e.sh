#!/bin/sh
# Runs pytest with the right to make network namespaces. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
export PYTHONDONTWRITEBYTECODE=1
[ "$(id -u)" -eq 0 ] || exec unshare --map-root-user --mount /usr/bin/python3 -m pytest "$@"
exec /usr/bin/python3 -m pytest "$@"
