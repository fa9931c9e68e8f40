"""Every algorithm reads the same awkward table, and the same awkward raster, in the same way.

Each awkward file is written from a plain one whose meaning is beyond doubt, and must give the plain
one's results. A registered algorithm fails here until each of its inputs has a sample job.
"""

import csv

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from job_results import differences
from optional_inputs import FILE_INPUTS
from qgis.core import QgsApplication
from sample_jobs import JOBS

from siteamp_qgis.formats.text import read_text

TOKYO_DATUM, JGD2011 = "EPSG:4301", "EPSG:6668"
LATITUDES, LONGITUDES = ("lat", "緯度"), ("lon", "経度")
# By the parameter, else by its sample file: a name for the band, a unit, and ours in that unit.
IN_FEET = "ft", 1 / 0.3048
BANDS = {
    "avs30.tif": ("Vs30", "ft/s", 1 / 0.3048),
    "pgv.tif": ("PGV", "m/s", 0.01),
    "people.tif": ("人口総数", "", 1),
    "gs.tif": ("Gs", "", 1),
    "GROUND": ("標高", *IN_FEET),
    "VS400": ("depth_vs400", *IN_FEET),
    "VS500": ("depth_vs500", *IN_FEET),
    "D1400": ("D1400", "km", 0.001),
    "BUILDINGS_RASTER": ("棟数", "", 1),
    # These take any quantity as it stands.
    **dict.fromkeys(("LOG_COVARIATES", "KF")),
}
# Files of one program's own format, and folders of recordings.
NEITHER_TABLES_NOR_RASTERS = {
    "CURVES",
    "RELATION_FILE",
    "RUPTURE",
    "TEMPLATE",
}


def is_point_layer(path):
    return path.suffix == ".gpkg" and set(geopandas.read_file(path).geom_type) == {"Point"}


def packed(degrees):
    """As DDMMSS.ssss, and the angle that this stands for."""
    whole, rest = np.divmod(np.round(degrees * 3600, 4), 3600)
    minutes, seconds = np.divmod(rest, 60)
    return whole * 10_000 + minutes * 100 + seconds, whole + minutes / 60 + seconds / 3600


def table_pair(path, folder, gis):
    """In CP932 under a title, with full-width numbers; positions are packed, on the Tokyo datum."""
    if path.suffix == ".csv":
        rows = list(csv.reader(read_text(path)[0].splitlines()))
        table = pd.DataFrame(rows[1:], columns=rows[0])
        places = [[name for name in table if name in names] for names in (LONGITUDES, LATITUDES)]
        lonlat = table[[*places[0], *places[1]]].to_numpy(float)
        table = table.drop(columns=[*places[0], *places[1]])
    else:
        layer = geopandas.read_file(path).to_crs(JGD2011)
        table, lonlat = layer.drop(columns="geometry"), np.c_[layer.geometry.x, layer.geometry.y]
    plain, awkward = folder / "plain" / path.name, folder / f"{path.stem}.csv"
    written = table.astype(object).where(table.notna(), "").astype(str)
    if lonlat.size:
        stated, meant = packed(gis.transform(lonlat, JGD2011, TOKYO_DATUM))
        written["緯度（日本測地系）"], written["経度（日本測地系）"] = (
            [f"{value:.4f}" for value in stated[:, axis]] for axis in (1, 0)
        )
        lonlat = gis.transform(meant, TOKYO_DATUM, JGD2011)
    plain.parent.mkdir()
    if path.suffix == ".csv":
        table.assign(**dict(zip(("lon", "lat"), lonlat.T))).to_csv(plain, index=False)
    else:
        points = geopandas.points_from_xy(*lonlat.T)
        geopandas.GeoDataFrame(table, geometry=points, crs=JGD2011).to_file(plain)
    title = "合成データの一覧" + "," * (len(written.columns) - 1)
    awkward.write_text(f"{title}\n{written.to_csv(index=False)}", "cp932")
    return plain, awkward


def raster_pair(path, folder, band):
    """South up, with an undeclared -9999; if it can be named, in band 2 and in another unit."""
    with rasterio.open(path) as raster:
        cells = raster.read(masked=True).astype(float).filled(np.nan)
        tags = [raster.tags(number) for number in range(raster.count + 1)]
        names, crs, transform = raster.descriptions, raster.crs, raster.transform
    is_ours = any(tags[1:])
    cells[:, 3, 4] = np.nan

    def write(target, cells, transform, nodata, names, units=()):
        target.parent.mkdir(exist_ok=True)
        count, height, width = cells.shape
        with rasterio.open(
            target, "w", "GTiff", width, height, count, crs, transform, "float64", nodata
        ) as new:
            new.write(cells)
            new.descriptions = names
            new.units = units or new.units
            for number, each in enumerate(tags):
                new.update_tags(number, **each)
        return target

    plain = write(folder / "plain" / path.name, cells, transform, np.nan, names)
    units = ()
    if band and not is_ours:
        names, units = ("秘匿処理", band[0]), ("", band[1])
        cells = np.stack([np.ones_like(cells[0]), cells[0] * band[2]])
    cells = np.nan_to_num(cells, nan=-9999)[:, ::-1]
    south_up = transform * rasterio.Affine(1, 0, 0, 0, -1, cells.shape[1])
    return plain, write(
        folder / path.name, cells, south_up, -9999 if is_ours else None, names, units
    )


def test_every_input_of_every_registered_algorithm_has_a_sample(plugin):
    provider = QgsApplication.processingRegistry().providerById("siteamp")
    inputs = {
        f"{algorithm.name()} {each.name()}"
        for algorithm in provider.algorithms()
        for each in algorithm.parameterDefinitions()
        if each.type() in ("source", "raster", "multilayer")
        or (each.type() == "file" and each.behavior() == each.Behavior.File)
        if each.name() not in NEITHER_TABLES_NOR_RASTERS
    }
    assert {algorithm.name() for algorithm in provider.algorithms()} == set(JOBS)
    assert not sorted(inputs - {key.rpartition(" ")[0] for key in FILE_INPUTS})


@pytest.mark.parametrize("gis", ["qgis"], indirect=True)
@pytest.mark.parametrize("key", FILE_INPUTS)
def test_the_awkward_file_gives_the_plain_ones_results(run, gis, all_inputs, tmp_path, key):
    name, job, parameter, path = FILE_INPUTS[key]
    if path.suffix == ".tif":
        band = BANDS.get(parameter, BANDS.get(path.name))
        pair = raster_pair(all_inputs / path, tmp_path, band)
    elif path.suffix == ".csv" or is_point_layer(all_inputs / path):
        pair = table_pair(all_inputs / path, tmp_path, gis)
    else:
        pytest.skip("Polygons and lines cannot be a table")
    for label, file in zip(("expected", "found"), map(str, pair)):
        (tmp_path / label).mkdir()
        parameters = job.parameters(all_inputs, tmp_path / label)
        parameters[parameter] = [file] if isinstance(parameters[parameter], list) else file
        run(name, **{**parameters, "REPORT": None})
    assert not differences(tmp_path / "expected", tmp_path / "found")
