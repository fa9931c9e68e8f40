#!/usr/bin/env bash
# Run the tests on QGIS 3.40, Python 3.13 and numpy 2, in a Debian 13 chroot. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
root=${SITEAMP_CHROOT:-/var/tmp/siteamp-trixie}

((EUID == 0)) || exec sudo --preserve-env=SITEAMP_CHROOT,SITEAMP_DATA bash scripts/test_in_trixie.sh "$@"
# In a mount namespace of its own, so that nothing stays mounted however the run ends.
[[ ${SITEAMP_UNSHARED:-} ]] ||
    SITEAMP_UNSHARED=1 exec unshare --mount bash scripts/test_in_trixie.sh "$@"

if [[ ! -f $root/.bootstrapped ]]; then
    if [[ -e $root && ! -f $root/.siteamp ]]; then
        echo "$root exists, and was not made by this script. Set SITEAMP_CHROOT." >&2
        exit 1
    fi
    rm -rf --one-file-system "$root"
    mkdir -p "$root"
    touch "$root/.siteamp"
    apt-get update -qq
    command -v debootstrap >/dev/null || apt-get install -y -qq --no-install-recommends debootstrap
    # shellcheck disable=SC2016
    mirrors=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian')
    echo "Making a Debian 13 chroot in $root"
    debootstrap --variant=minbase --include=ca-certificates,make trixie "$root" ${mirrors%%$'\n'*} >/dev/null
    touch "$root/.bootstrapped"
fi

mount --bind /proc "$root/proc"
mount --rbind /dev "$root/dev"
# The host's name servers and certificate authorities, for apt and pip.
cp /etc/resolv.conf /etc/hosts "$root/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"
environment=(HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin PIP_CERT=/etc/host-certificates.crt)
if [[ ${SITEAMP_DATA:-} ]]; then
    mkdir -p "$root/data"
    mount --bind -o ro "$SITEAMP_DATA" "$root/data"
    environment+=(SITEAMP_DATA=/data)
fi

mkdir -p "$root/siteamp"
find "$root/siteamp" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
# Files by name, since other tests may be writing caches into the folders.
find . \( -name .git -o -name .venv -o -name __pycache__ -o -name '.*_cache' -o -path ./build \) \
    -prune -o -type f -print0 | tar -c --null -T - | tar -x -C "$root/siteamp"
env -i "${environment[@]}" chroot "$root" make -C /siteamp test TESTS="$*"
