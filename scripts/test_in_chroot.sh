#!/usr/bin/env bash
# Run the tests on the QGIS of a Debian suite, in a chroot. Usage: SUITE [PYTEST ARGUMENTS]
set -euo pipefail
cd "$(dirname "$0")/.."
suite=$1
root=${SITEAMP_CHROOT:-/var/tmp/siteamp-$suite}

((EUID == 0)) || exec sudo --preserve-env=SITEAMP_CHROOT,SITEAMP_DATA bash scripts/test_in_chroot.sh "$@"
# In a mount namespace of its own, so that nothing stays mounted however the run ends.
[[ ${SITEAMP_UNSHARED:-} ]] ||
    SITEAMP_UNSHARED=1 exec unshare --mount bash scripts/test_in_chroot.sh "$@"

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
    echo "Making a Debian $suite chroot in $root"
    debootstrap --variant=minbase --include=ca-certificates,make "$suite" "$root" ${mirrors%%$'\n'*} \
        /usr/share/debootstrap/scripts/sid >/dev/null
    touch "$root/.bootstrapped"
fi

mount --bind /proc "$root/proc"
mount --rbind /dev "$root/dev"
# The host's name servers and certificate authorities, for apt and pip.
cp /etc/resolv.conf /etc/hosts "$root/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"
# The mirror is the host's, so the host says whether it may be a dated snapshot.
apt-config dump Acquire::Check-Valid-Until >"$root/etc/apt/apt.conf.d/99host"
environment=(HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin PIP_CERT=/etc/host-certificates.crt)
# The browser is the same whatever the QGIS, so it is tested only outside.
environment+=(SITEAMP_NO_BROWSER=1)
if [[ ${SITEAMP_DATA:-} ]]; then
    mkdir -p "$root/data"
    mount --bind -o ro "$SITEAMP_DATA" "$root/data"
    environment+=(SITEAMP_DATA=/data)
fi

mkdir -p "$root/siteamp"
find "$root/siteamp" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
# Files by name, since other tests may be writing caches into the folders.
find . \( -name .git -o -name .venv -o -name __pycache__ -o -name '.*_cache' -o -path ./build \
    -o -name node_modules \) -prune -o -type f -print0 | tar -c --null -T - | tar -x -C "$root/siteamp"
env -i "${environment[@]}" chroot "$root" make -C /siteamp test TESTS="${*:2}"
