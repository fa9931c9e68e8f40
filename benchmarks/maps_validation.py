"""Measure the tables of docs/validation/maps.md."""

from __future__ import annotations

import itertools
import tempfile
from pathlib import Path
from typing import Any

import geopandas
import measures
import numpy as np
from measures import Score
from pages import data_folder, markdown, rewrite_tables

import siteamp_qgis as siteamp
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.log import Log
from siteamp_qgis.demo.coastal_plain import CoastalPlain, write_demo_data
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.science.spatial.gridder import Sample
from siteamp_qgis.science.spatial.kriging_fit import fit_kriging

# Far enough that no left-out station falls on nodata, so every method is scored on them all.
EVERY_STATION = siteamp.MapGrid(max_distance_m=1600)
EPICENTRES = {"tottori": (133.856, 35.3805), "kumamoto": (130.763, 32.7545)}


def shown(score: Score, digits: int = 4) -> str:
    coverage = "" if np.isnan(score.coverage_90) else f" ({score.coverage_90:.0%})"
    unmapped = f", {score.unmapped} unmapped" if score.unmapped else ""
    return f"{score.rmse:.{digits}f}{coverage}{unmapped}"


def with_elevation(field: str) -> measures.Predictor:
    """There is no elevation raster, so this kriges at the stations' own heights."""

    def predict(training: Any, left_out: Any) -> tuple[Floats, Floats]:
        xy, values = measures.xy_of(training), training.log10_fv.to_numpy()
        sample = Sample("fv", xy, values, np.zeros(len(xy)), training[[field]].to_numpy(float))
        surface = fit_kriging(siteamp.Kriging(covariates=[siteamp.Covariate(field)]), sample, Log())
        return surface.predict(measures.xy_of(left_out), left_out[[field]].to_numpy(float), Log())

    return predict


def surveys(brussels: Any, golbasi: Any, folder: Path) -> str:
    def mapped(**options: Any) -> list[measures.Predictor]:
        return [measures.by_amplification_map(folder / "m.tif", grid=EVERY_STATION, **options)] * 2

    methods = {
        "**SiteAmp, defaults**": mapped(),
        "SiteAmp, kriging Fv itself": mapped(route="factor"),
        "SiteAmp, kriging Fv with elevation as drift": [
            with_elevation("Z (DEM)"),
            with_elevation("altitude"),
        ],
        "SiteAmp, minimum curvature": mapped(method=siteamp.MinimumCurvature()),
        "SiteAmp, inverse distance": mapped(method=siteamp.InverseDistance()),
        "Plain inverse distance, power 2": [measures.by_weights("log10_fv", 2)] * 2,
        "PyKrige, its own exponential fit": [measures.by_pykrige("log10_fv")] * 2,
        "Mean of the stations": [measures.by_weights("log10_fv", 0)] * 2,
    }
    both = [survey.assign(log10_fv=np.log10(survey.fv)) for survey in (brussels, golbasi)]
    rows = [
        [
            title,
            *(
                shown(measures.five_fold(s, s.log10_fv.to_numpy(), p))
                for s, p in zip(both, predictors)
            ),
        ]
        for title, predictors in methods.items()
    ]
    return markdown(
        ["Method", f"Brussels, {len(brussels)} stations", f"Gölbaşı, {len(golbasi)} stations"], rows
    )


def intensities(data: Path, folder: Path) -> str:
    grid = siteamp.MapGrid(max_distance_m=100_000)

    def by_interpolate(training: Any, left_out: Any) -> tuple[Floats, Floats]:
        siteamp.interpolate(training, "intensity", folder / "i.tif", log10=False, grid=grid)
        mean, sigma = measures.read_at(folder / "i.tif", left_out)
        return mean, sigma

    rows = []
    for name, epicentre in EPICENTRES.items():
        stations = siteamp.import_stations(data / "intensity" / f"{name}_2016.csv")
        stations = stations.to_crs(
            f"+proj=aeqd +lon_0={epicentre[0]} +lat_0={epicentre[1]} +ellps=GRS80"
        )
        stations = stations[np.hypot(*measures.xy_of(stations).T) <= 150_000]
        predictors = (
            by_interpolate,
            measures.by_weights("intensity", 2),
            measures.by_pykrige("intensity"),
        )
        scores = [
            measures.five_fold(stations, stations.intensity.to_numpy(), p) for p in predictors
        ]
        rows.append(
            [f"{name.title()} 2016, {len(stations)} stations", *(shown(s, 3) for s in scores)]
        )
    return markdown(["Data", "SiteAmp, defaults", "Inverse distance", "PyKrige"], rows)


def demo(folder: Path) -> str:
    paths = write_demo_data(folder / "demo", RasterioGis())
    stations, land = siteamp.import_stations(paths["survey"]), geopandas.read_file(paths["land"])
    covariates = [
        siteamp.Covariate(paths["avs30"], "log10"),
        siteamp.Covariate(paths["landform"], "categorical"),
    ]
    methods: dict[str, dict[str, Any]] = {
        "Defaults": {},
        "With AVS30 and landform as covariates": {"method": siteamp.Kriging(covariates=covariates)},
        "Kriging Fv itself": {"route": "factor"},
        "Minimum curvature": {"method": siteamp.MinimumCurvature()},
        "Inverse distance": {"method": siteamp.InverseDistance()},
    }
    rows = []
    for title, options in methods.items():
        siteamp.amplification_map(
            stations, folder / "d.tif", grid=siteamp.MapGrid(50), mask=land, **options
        )
        centres, (median, sigma) = measures.read_cells(folder / "d.tif")
        truth = np.log10(CoastalPlain().fv(centres))
        score = measures.score(truth, np.log10(median), np.sqrt(sigma**2 - 0.115**2))
        rows.append([title, shown(score), f"{len(centres):,}"])
    return markdown(["Method", "RMSE against the truth", "Cells mapped"], rows)


def agreement(brussels: Any, folder: Path) -> str:
    mean, variance = measures.pykrige_difference(brussels, "fv", folder)
    in_japan = measures.crs_difference(
        measures.synthetic_stations(300, 10_000), measures.PLANE, folder
    )
    rows = [
        ["PyKrige, fixed covariance, Brussels: largest difference in log10 Fv", f"{mean:.0e}"],
        ["The same, in its variance", f"{variance:.0e}"],
        [
            "300 synthetic stations in EPSG:4326 and in plane zone IX: largest relative difference",
            f"{in_japan:.0e}",
        ],
    ]
    for tension, cell_m in itertools.product((0, 0.25, 0.75), (100, 50)):
        rms, largest = measures.gmt_difference(tension, cell_m, folder)
        title = f"GMT `surface`, tension {tension}, {cell_m} m cells: RMS (largest) difference"
        rows.append([title, f"{rms:.1%} ({largest:.1%})"])
    return markdown(["Comparison", "Result"], rows)


def main(page: Path) -> None:
    data = data_folder()
    brussels = measures.usable_stations(data / "hv_surveys" / "brussels.csv", f0_field="f0_ip")
    golbasi = measures.usable_stations(data / "hv_surveys" / "golbasi.csv")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tables = {
            "surveys": surveys(brussels, golbasi, folder),
            "intensities": intensities(data, folder),
            "demo": demo(folder),
            "agreement": agreement(brussels, folder),
        }
    rewrite_tables(page, tables)


if __name__ == "__main__":
    main(Path(__file__).parents[1] / "docs" / "validation" / "maps.md")
