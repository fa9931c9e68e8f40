"""The public functions on layered profiles and velocity models."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.ground.basin import BasinLimits
from siteamp_qgis.inputs.ground.mesh_files import clip_to
from siteamp_qgis.inputs.ground.profiles import read_layer_file
from siteamp_qgis.inputs.records.spectra_table import read_spectra
from siteamp_qgis.jobs import compare_simulation as comparison_job
from siteamp_qgis.jobs import model_response as response_job
from siteamp_qgis.jobs import profile_response as profile_job
from siteamp_qgis.jobs.correct_velocity_model.job import CorrectionOptions, correct_model
from siteamp_qgis.jobs.correct_velocity_model.refit_coefficients import refitted
from siteamp_qgis.jobs.export_model import job as export_job
from siteamp_qgis.jobs.import_velocity_model import USUAL_VELOCITIES_M_S, ModelSources, import_model
from siteamp_qgis.library.frames import (
    FilePath,
    files_among,
    mask_from_frame,
    name_list,
    path_list,
    points_to_frame,
)
from siteamp_qgis.library.rasterio_gis import RasterioGis, crs_text, points_from_frame
from siteamp_qgis.science.ground.published_correction import CorrectionCoefficients
from siteamp_qgis.science.motion.record_spectra import RecordSpectra

__all__ = [
    "CorrectionCoefficients",
    "compare_simulation",
    "correct_velocity_model",
    "export_model",
    "import_velocity_model",
    "model_response",
    "profile_response",
]


def import_velocity_model(
    output: FilePath,
    *,
    files: FilePath | Sequence[FilePath] = (),
    tops: FilePath | Sequence[FilePath] = (),
    properties: pd.DataFrame | FilePath | None = None,
    tops_are_elevations: bool = False,
    ground: FilePath | None = None,
    datum: str = "auto",
    bounds: Bounds | None = None,
    bounds_crs: Any = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
    depths: FilePath | None = None,
    velocities_m_s: Sequence[float] = USUAL_VELOCITIES_M_S,
) -> None:
    """Write a layered model from the `files` of J-SHIS or JIVSM, or from rasters of `tops`.

    `properties` has a row for each layer. `depths` is a further output, with the depth to each of
    `velocities_m_s`.
    """
    gis, log, rasters = RasterioGis(), Log(), files_among(*path_list(tops))
    sources = ModelSources(
        path_list(files),
        rasters,
        _layers(properties, log),
        tops_are_elevations,
        _path(ground),
        datum,
    )
    clip = clip_to(bounds, crs_text(bounds_crs), mask_from_frame(mask), gis)
    with staged_files(files_among(*sources.files, *rasters, properties, ground)) as staged:
        paths = staged.stage_raster(output), staged.stage_raster(depths) if depths else None
        import_model(sources, clip, velocities_m_s, *paths, gis, log)


def profile_response(
    profile: pd.DataFrame | FilePath | None = None,
    *,
    model: FilePath | None = None,
    shallow: FilePath | None = None,
    point: tuple[float, float] | None = None,
    point_crs: Any = None,
    within: bool = False,
    depth_m: float | None = None,
    q_reference_hz: float | None = None,
    f_min_hz: float = 0.05,
    f_max_hz: float = 20.0,
    top_vs_m_s: float = 400.0,
    bedrock_vs_m_s: float = 3000.0,
    report: FilePath | None = None,
) -> profile_job.ProfileResponse:
    """The response of a table of layers or a KiK-net soil file, or of a point in the models.

    The result has the tables `transfer` and `sensitivity`, and the numbers `gs`, `f0_hz`, `a0`,
    `avs30_m_s` and `sensitive_depth_m`. `point` is in the model's CRS unless `point_crs` is given.
    """
    log, place = Log(), None if point is None else (point, crs_text(point_crs))
    options = profile_job.ResponseOptions(within, depth_m, q_reference_hz, f_min_hz, f_max_hz)
    limits = BasinLimits(top_vs_m_s, bedrock_vs_m_s)
    column, name = profile_job.chosen_profile(
        _layers(profile, log), _path(model), _path(shallow), place, limits, RasterioGis(), log
    )
    with staged_files(files_among(profile, model, shallow)) as files:
        return profile_job.profile_response(column, name, options, files.stage_if(report), log)


def model_response(
    model: FilePath,
    output: FilePath,
    *,
    observed: FilePath | None = None,
    observed_band: int | None = None,
    top_vs_m_s: float = 400.0,
    bedrock_vs_m_s: float = 3000.0,
    report: FilePath | None = None,
) -> None:
    """Write the Gs that a layered model predicts, and its ratio to the `observed` one."""
    limits = BasinLimits(top_vs_m_s, bedrock_vs_m_s)
    with staged_files(files_among(model, observed)) as files:
        paths = files.stage_raster(output), files.stage_if(report)
        response_job.model_response(
            os.fspath(model), _path(observed), observed_band, limits, *paths, RasterioGis(), Log()
        )


def correct_velocity_model(
    model: FilePath,
    observed: FilePath,
    output: FilePath,
    *,
    method: str = "fitted",
    observed_band: int | None = None,
    sediment_vs_m_s: float = 900.0,
    gradient_depth_m: float = 400.0,
    taper_m: float | None = None,
    subdivide: int = 1,
    vs_bounds_m_s: tuple[float, float] = (300.0, 1000.0),
    coefficients: CorrectionCoefficients | None = None,
    profiles: pd.DataFrame | FilePath | None = None,
    q_reference_hz: float = 0.5,
    top_vs_m_s: float = 400.0,
    bedrock_vs_m_s: float = 3000.0,
    misfit: FilePath | None = None,
    report: FilePath | None = None,
) -> tuple[float, float]:
    """Write a model corrected to the observed Gs; return the RMS log10 misfit before and after.

    `method` is "fitted" or "published". The published one's coefficients are refitted to
    `profiles`, if given: a row for each layer of each profile. `misfit` is a further raster.
    """
    if profiles is not None and method != "published":
        raise SiteAmpError(tr("Profiles refit the published method. Choose that method."))
    log = Log()
    options = CorrectionOptions(
        method,
        BasinLimits(top_vs_m_s, bedrock_vs_m_s),
        sediment_vs_m_s,
        gradient_depth_m,
        taper_m,
        subdivide,
        vs_bounds_m_s,
        coefficients or CorrectionCoefficients(),
        q_reference_hz,
    )
    options = refitted(options, _layers(profiles, log), log)
    with staged_files(files_among(model, observed, profiles)) as files:
        before, after = correct_model(
            os.fspath(model),
            os.fspath(observed),
            observed_band,
            options,
            files.stage_raster(output),
            files.stage_raster(misfit) if misfit else None,
            files.stage_if(report),
            RasterioGis(),
            log,
        )
    return before.rms_log10, after.rms_log10


def export_model(
    model: FilePath,
    folder: FilePath,
    *,
    formats: str | Sequence[str] = "netcdf",
    shallow: FilePath | None = None,
    cell_size_m: float | None = None,
    depth_step_m: float = 50.0,
    max_depth_m: float | None = None,
    from_sea_level: bool = False,
    crs: Any = None,
    bounds: Bounds | None = None,
    bounds_crs: Any = None,
) -> None:
    """Write a layered model as "netcdf", "geotiff", "openswpc", "sw4", "csv" or "openquake"."""
    options = export_job.ExportOptions(
        name_list(formats),
        cell_size_m,
        crs_text(crs),
        bounds,
        crs_text(bounds_crs),
        depth_step_m,
        max_depth_m,
        from_sea_level,
    )
    with staged_files(files_among(model, shallow)) as files:
        staged = files.stage_folder(folder)
        export_job.export_model(
            os.fspath(model), _path(shallow), options, staged, RasterioGis(), Log()
        )


def compare_simulation(
    observed: pd.DataFrame | FilePath,
    simulated: pd.DataFrame | FilePath,
    *,
    corrected: pd.DataFrame | FilePath | None = None,
    periods_s: Sequence[float] = comparison_job.USUAL_PERIODS_S,
    report: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """Simulated over observed spectra for each record, in the bands between `periods_s`.

    The result's `attrs["geometric_mean"]` and `attrs["geometric_deviation"]` go by field.
    """
    log = Log()

    def spectra(source: pd.DataFrame | FilePath, name: str) -> RecordSpectra:
        table = (
            points_from_frame(source, name) if isinstance(source, pd.DataFrame) else Path(source)
        )
        return read_spectra(table, RasterioGis(), log)

    with staged_files(files_among(observed, simulated, corrected)) as files:
        points, misfits = comparison_job.compare_simulation(
            spectra(observed, "observed"),
            spectra(simulated, "simulated"),
            None if corrected is None else spectra(corrected, "corrected"),
            periods_s,
            files.stage_if(report),
            log,
        )
    result = points_to_frame(points)
    for figure in ("geometric_mean", "geometric_deviation"):
        result.attrs[figure] = {field: getattr(each, figure) for field, each in misfits.items()}
    return result


def _layers(source: pd.DataFrame | FilePath | None, log: Log) -> Table | None:
    if isinstance(source, pd.DataFrame):
        return points_from_frame(source, tr("The table of layers"))
    return None if source is None else read_layer_file(Path(source), RasterioGis(), log)


def _path(path: FilePath | None) -> str | None:
    return os.fspath(path) if path else None
