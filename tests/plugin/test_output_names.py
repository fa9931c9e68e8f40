"""The promise that the names of outputs' files, fields and bands stay.

SITEAMP_PIN=1 adds the present names to tests/stored/outputs.json; `make reference` does that.
"""

import json
import os
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import rasterio
from sample_jobs import JOBS

PINNED = Path(__file__).parents[1] / "stored" / "outputs.json"


def names_in(path):
    """Bands in their order, since scripts read them by number."""
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            return list(raster.descriptions)
    if path.suffix == ".csv":
        return list(pd.read_csv(path, comment="#", nrows=0))
    if path.suffix == ".json":
        return list(json.loads(path.read_text("utf-8")))
    if path.suffix in (".gpkg", ".geojson", ".shp"):
        # Only older versions of geopandas give a table with no geometry that column.
        return list(dict.fromkeys([*geopandas.read_file(path, encoding="utf-8"), "geometry"]))
    return []


@pytest.mark.parametrize("name", JOBS)
def test_the_pinned_names_are_in_the_outputs(run, sample_inputs, tmp_path, name):
    run(name, **JOBS[name].parameters(sample_inputs, tmp_path))
    files = [path for path in sorted(tmp_path.rglob("*.*")) if not path.name.endswith(".aux.xml")]
    # Only a web map's own page reads its parts, so their names are no promise.
    files = [path for path in files if path.parent.name != "siteamp"]
    present = {path.relative_to(tmp_path).as_posix(): names_in(path) for path in files}
    everything = json.loads(PINNED.read_text("utf-8"))
    for file, names in everything.get(name, {}).items():
        if file.endswith(".tif"):
            assert present[file][: len(names)] == names, file
        else:
            assert set(present[file]) >= set(names), file
    if os.environ.get("SITEAMP_PIN"):
        everything[name] = present
        jobs = [
            f' "{job}": {{\n'
            + ",\n".join(f'  "{f}": {json.dumps(n, ensure_ascii=False)}' for f, n in each.items())
            for job, each in sorted(everything.items())
        ]
        PINNED.write_text("{\n" + "\n },\n".join(jobs) + "\n }\n}\n", "utf-8")
    assert name in everything, "Run 'make reference'."
