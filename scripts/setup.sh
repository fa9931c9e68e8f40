#!/usr/bin/env bash
# Install what is missing on Debian or Ubuntu, and make .venv on top of the system's QGIS.
set -euo pipefail
cd "$(dirname "$0")/.."

# Without OpenBLAS, Debian's numpy falls back on a reference BLAS that makes kriging crawl.
packages=(
    qgis python3-qgis qgis-providers python3-venv libopenblas0-pthread fonts-noto-cjk gmt xvfb xauth
    poppler-utils
    python3-geopandas python3-matplotlib python3-pandas python3-rasterio python3-scipy
)
# The browser tests of web maps skip without these.
if [[ ! ${SITEAMP_NO_BROWSER:-} ]]; then
    command -v chromium >/dev/null || packages+=(chromium)
    command -v npm >/dev/null || packages+=(npm)
fi
missing=()
for package in "${packages[@]}"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing+=("$package")
done
if ((${#missing[@]})); then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

lock=tests/web/package-lock.json
if [[ ! ${SITEAMP_NO_BROWSER:-} ]] && ! cmp -s "$lock" tests/web/node_modules/installed; then
    npm ci --prefix tests/web --silent --ignore-scripts --no-audit --no-fund
    cp "$lock" tests/web/node_modules/installed
fi

wanted=$({ pwd; cat requirements-dev.txt pyproject.toml; } | sha256sum)
[[ -f .venv/installed && $(<.venv/installed) == "$wanted" ]] && exit 0

# QGIS is built for the system's Python, which need not be the first on the PATH.
/usr/bin/python3 -m venv --system-site-packages .venv
# QGIS and GDAL are compiled against the system's numpy: pip must not replace it.
/usr/bin/python3 -c 'import numpy, scipy
print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' >.venv/constraints.txt
.venv/bin/python -m pip install --quiet -c .venv/constraints.txt -r requirements-dev.txt
.venv/bin/python -m pip install --quiet --no-deps --editable .
echo "$wanted" >.venv/installed
