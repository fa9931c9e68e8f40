#!/usr/bin/env bash
# Install the library with no QGIS, as a wheel and from git, and run the README's example with each.
# Then run the core's tests on the oldest supported Python.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
# The wheels bring their own PROJ, which cannot read the system's database.
unset PROJ_DATA
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

oldest=${OLDEST_PYTHON:-}
for candidate in python3.9 "$(pyenv root 2>/dev/null || echo ~/.pyenv)"/versions/3.9.*/bin/python; do
    [[ $oldest ]] || ! "$candidate" -V &>/dev/null || oldest=$candidate
done
if [[ ! $oldest ]]; then
    echo "Python 3.9 is not installed. Install it, or set OLDEST_PYTHON to another Python." >&2
    exit 1
fi

# The example, run from a folder that has only its input.
run_example() {
    local python=$1 folder
    folder=$(mktemp -d -p "$work")
    cd "$folder"
    "$python" -I - <<'PYTHON'
import importlib.util, pathlib
from siteamp_qgis.demo.coastal_plain import write_demo_data
from siteamp_qgis.library.rasterio_gis import RasterioGis

if importlib.util.find_spec("qgis") or importlib.util.find_spec("osgeo"):
    raise SystemExit("QGIS is importable here, so this would prove nothing.")
write_demo_data(pathlib.Path("demo"), RasterioGis())["survey"].rename("survey.csv")
PYTHON
    awk '/^```python/ {on = 1; next} /^```/ && on {exit} on' "$checkout/README.md" | "$python" -I -
    ls amplification.tif report.html zones.gpkg
    cd "$checkout"
}

echo "The committed code from git, on $(/usr/bin/python3 -V) with the newest packages"
/usr/bin/python3 -m venv "$work/git"
"$work/git/bin/pip" install --quiet "git+file://$checkout@$(git rev-parse HEAD)"
run_example "$work/git/bin/python"

echo "The wheel, on $("$oldest" -V)"
mkdir "$work/source"
git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - |
    tar -x -C "$work/source"
"$work/git/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" "$work/source"
"$oldest" -m venv "$work/wheel"
"$work/wheel/bin/pip" install --quiet "$work"/siteamp_qgis-*.whl
run_example "$work/wheel/bin/python"

grep -vE '^(mypy|ruff|bandit|playwright|pytest-qgis|furo|myst|sphinx)' requirements-dev.txt | sed 's/==.*//' >"$work/requirements.txt"
"$work/wheel/bin/pip" install --quiet --prefer-binary -r "$work/requirements.txt"
cd "$work/source"
rm -r siteamp_qgis
OPENBLAS_NUM_THREADS=1 "$work/wheel/bin/python" -m pytest -q tests/core
