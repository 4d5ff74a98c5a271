#!/bin/sh
# Installs the missing packages of the named groups in packages.txt.
set -eu

list=$(dirname "$0")/packages.txt
missing=
for group in "$@"; do
    packages=$(sed -n "s/^$group: //p" "$list")
    for package in $packages; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Not a Debian system. Install the equivalents of:$missing" >&2
    exit 0
fi
as_root=
[ "$(id -u)" -eq 0 ] || as_root=sudo

# The routers and validators are installed for the tests to run, so keep apt from starting them.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
    trap '$as_root rm -f $policy' EXIT
    trap 'exit 1' INT TERM
    printf '#!/bin/sh\nexit 101\n' | $as_root tee $policy >/dev/null
    $as_root chmod +x $policy
fi

echo "Installing:$missing" >&2
$as_root apt-get -qq update
# shellcheck disable=SC2086 # one word for each package
$as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq install --no-install-recommends $missing >/dev/null
