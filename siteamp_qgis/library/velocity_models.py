"""The public functions on layered profiles and velocity models."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.ground.basin import BasinLimits
from siteamp_qgis.inputs.ground.mesh_files import clip_to
from siteamp_qgis.inputs.ground.model_sources import ModelSources
from siteamp_qgis.inputs.ground.profiles import read_layer_file
from siteamp_qgis.inputs.records.spectra_table import read_spectra
from siteamp_qgis.jobs import compare_simulation as comparison_job
from siteamp_qgis.jobs import model_response as response_job
from siteamp_qgis.jobs import profile_response as profile_job
from siteamp_qgis.jobs.correct_velocity_model.job import CorrectionOptions, correct_model
from siteamp_qgis.jobs.correct_velocity_model.refit_coefficients import refitted
from siteamp_qgis.jobs.export_model import job as export_job
from siteamp_qgis.jobs.import_velocity_model import import_model
from siteamp_qgis.library.arguments import (
    FilePath,
    RasterSource,
    ShapesSource,
    TableSource,
    as_list,
    checked,
    options_from,
)
from siteamp_qgis.library.frames import as_frame
from siteamp_qgis.library.raster import Raster
from siteamp_qgis.library.rasterio_gis import crs_text
from siteamp_qgis.library.run import Run, running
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


@checked
def import_velocity_model(
    output: FilePath | None = None,
    *,
    files: FilePath | Sequence[FilePath] = (),
    tops: RasterSource | Sequence[RasterSource] = (),
    properties: TableSource | None = None,
    tops_are_elevations: bool = False,
    ground: RasterSource | None = None,
    datum: str = "auto",
    bounds: Bounds | None = None,
    bounds_crs: Any = None,
    mask: ShapesSource | None = None,
    depths: FilePath | None = None,
    velocities_m_s: Sequence[float] | None = defaults.DEPTH_VELOCITIES_M_S,
) -> Raster:
    """Make a layered model from the `files` of J-SHIS or JIVSM, or from rasters of `tops`.

    Parameters
    ----------
    output
        The GeoTIFF to write; a temporary one by default.
    files
        The J-SHIS deep structure (LYRD or LYRE, and PYS) or JIVSM, zipped or not.
    tops
        Rasters with a band for the top of each layer below the first, shallowest first.
    properties
        A table with a row for each layer: Vs, and if known Vp, density and Q. `tops` need it.
    tops_are_elevations
        Whether `tops` are elevations rather than depths below the ground.
    ground
        A raster of the ground's elevation.
    datum
        That of `files`: "auto", "jgd" or "tokyo".
    bounds, bounds_crs
        The west, south, east and north of the part to keep, and their CRS; degrees by default.
    mask
        Keep only the cells that touch these polygons.
    depths
        A further GeoTIFF to write, with a band for the depth to each of `velocities_m_s`.
    velocities_m_s
        The values of Vs whose depths are mapped.

    Returns
    -------
    The model as a Raster: `ground_elevation`, and a band such as `top_2_vs900` for each later top.
    """
    with running() as run:
        sources = ModelSources(
            files=[run.path(each) for each in as_list(files)],
            tops=[run.raster(each) for each in as_list(tops)],
            properties=_layers(properties, run),
            tops_are_elevations=tops_are_elevations,
            ground=run.raster(ground),
            datum=datum,
            clip=clip_to(bounds, crs_text(bounds_crs), run.mask(mask), run.gis),
        )
        paths = run.raster_output(output), run.files.stage_raster(depths) if depths else None
        import_model(sources, velocities_m_s or (), paths, run.gis, run.log)
    return run.written_raster()


@checked
def profile_response(
    profile: TableSource | None = None,
    *,
    model: RasterSource | None = None,
    shallow: RasterSource | None = None,
    point: tuple[float, float] | None = None,
    point_crs: Any = None,
    within: bool = False,
    depth_m: float | None = None,
    q_reference_hz: float | None = None,
    f_min_hz: float = defaults.PROFILE_F_MIN_HZ,
    f_max_hz: float = defaults.PROFILE_F_MAX_HZ,
    top_vs_m_s: float = defaults.TOP_VS_M_S,
    bedrock_vs_m_s: float = defaults.SEISMIC_BEDROCK_VS_M_S,
    report: FilePath | None = None,
) -> profile_job.ProfileResponse:
    """Compute the linear SH response of one profile, or of a point in the models.

    Parameters
    ----------
    profile
        A table with a row for each layer and a last one for the half-space, or a KiK-net soil file.
    model, shallow
        In place of a profile: a layered model, a result of `shallow_model`, or both.
    point, point_crs
        The (east, north) of the place in them, and its CRS; the model's by default.
    within
        Whether the input is the motion within the ground rather than that of an outcrop.
    depth_m
        The depth of the input; the top of the half-space by default.
    q_reference_hz
        With it Q rises in proportion to the frequency, and is the layer's own at this one.
    f_min_hz, f_max_hz
        The range of the transfer function.
    top_vs_m_s, bedrock_vs_m_s
        Gs is the response from the model's first layer of at least `bedrock_vs_m_s` to its first
        of at least `top_vs_m_s`.
    report
        An HTML report to write.

    Returns
    -------
    A result with the DataFrames `transfer` and `sensitivity`, and the numbers `gs`, `f0_hz`, `a0`,
    `avs30_m_s` and `sensitive_depth_m`.
    """
    options = options_from(profile_job.ResponseOptions, locals())
    with running() as run:
        source = profile_job.ProfileSource(
            table=_layers(profile, run),
            model=run.raster(model),
            shallow=run.raster(shallow),
            point=point and (point, crs_text(point_crs)),
            limits=BasinLimits(top_vs_m_s, bedrock_vs_m_s),
        )
        page = run.files.stage_if(report)
        return profile_job.profile_response(source, options, page, run.gis, run.log)


@checked
def model_response(
    model: RasterSource,
    output: FilePath | None = None,
    *,
    observed: RasterSource | None = None,
    observed_band: int | None = None,
    top_vs_m_s: float = defaults.TOP_VS_M_S,
    bedrock_vs_m_s: float = defaults.SEISMIC_BEDROCK_VS_M_S,
    report: FilePath | None = None,
) -> Raster:
    """Map the Gs that a layered model predicts, and its ratio to the observed one.

    Parameters
    ----------
    model
        A layered model.
    output
        The GeoTIFF to write; a temporary one by default.
    observed
        A raster of the site factor's mean over 2 to 5 s, relative to seismic bedrock.
    observed_band
        Its band, counted from 1; by default the one named gs, or else the first.
    top_vs_m_s, bedrock_vs_m_s
        Gs is the response from the model's first layer of at least `bedrock_vs_m_s` to its first
        of at least `top_vs_m_s`.
    report
        An HTML report to write.

    Returns
    -------
    A Raster with the bands `gs` and `peak_period`, and with `observed` also `ratio` and `observed`.
    """
    limits = BasinLimits(top_vs_m_s, bedrock_vs_m_s)
    with running() as run:
        rasters = run.raster(model), run.raster(observed)
        paths = run.raster_output(output), run.files.stage_if(report)
        response_job.model_response(*rasters, observed_band, limits, *paths, run.gis, run.log)
    return run.written_raster()


@checked
def correct_velocity_model(
    model: RasterSource,
    observed: RasterSource,
    output: FilePath,
    *,
    method: str = "fitted",
    observed_band: int | None = None,
    sediment_vs_m_s: float = defaults.SEDIMENT_VS_M_S,
    gradient_depth_m: float = defaults.GRADIENT_DEPTH_M,
    taper_m: float | None = None,
    subdivide: int = defaults.SUBDIVIDE,
    vs_bounds_m_s: tuple[float, float] = defaults.VS_BOUNDS_M_S,
    coefficients: CorrectionCoefficients | None = None,
    profiles: TableSource | None = None,
    q_reference_hz: float = defaults.Q_REFERENCE_HZ,
    top_vs_m_s: float = defaults.TOP_VS_M_S,
    bedrock_vs_m_s: float = defaults.SEISMIC_BEDROCK_VS_M_S,
    misfit: FilePath | None = None,
    report: FilePath | None = None,
) -> tuple[float, float]:
    """Write a model whose sediments are corrected to the observed Gs.

    Parameters
    ----------
    model
        A layered model.
    observed
        A raster of the site factor's mean over 2 to 5 s, relative to seismic bedrock.
    observed_band
        Its band, counted from 1; by default the one named gs, or else the first.
    output
        The GeoTIFF to write. `Raster(output)` opens it.
    method
        "fitted" solves each cell for its Gs; "published" is Hayakawa's regression.
    sediment_vs_m_s
        Layers up to this Vs are corrected.
    gradient_depth_m
        The thickness of the gradient at their top.
    taper_m
        The width over which the correction fades at the edge of the observations; by default a
        third of the way to their middle, and at most 5 km.
    subdivide
        Each side of the model's cells is divided by this, from 1 to 16.
    vs_bounds_m_s
        The lowest and highest Vs of the fitted method.
    coefficients
        Those of the published method; Kanto's by default.
    profiles
        A table with a row for each layer of each profile, to which they are refitted.
    q_reference_hz
        The published method makes Q rise in proportion to the frequency over this.
    top_vs_m_s, bedrock_vs_m_s
        Gs is the response from the model's first layer of at least `bedrock_vs_m_s` to its first
        of at least `top_vs_m_s`.
    misfit
        A further GeoTIFF to write, with the model over the observed Gs before and after.
    report
        An HTML report to write.

    Returns
    -------
    The RMS of the log10 misfit before and after.
    """
    if profiles is not None and method != "published":
        raise SiteAmpError(tr("Profiles refit the published method. Choose that method."))
    limits = BasinLimits(top_vs_m_s, bedrock_vs_m_s)
    coefficients = coefficients or CorrectionCoefficients()
    options = options_from(CorrectionOptions, locals(), limits=limits, depth_m=gradient_depth_m)
    with running() as run:
        options = refitted(options, _layers(profiles, run), run.log)
        rasters, page = (run.raster(model), run.raster(observed)), run.files.stage_if(report)
        paths = run.files.stage_raster(output), run.files.stage_raster(misfit) if misfit else None
        before, after = correct_model(
            *rasters, observed_band, options, paths, page, run.gis, run.log
        )
    return before.rms_log10, after.rms_log10


@checked
def export_model(
    model: RasterSource,
    folder: FilePath,
    *,
    formats: str | Sequence[str] = "netcdf",
    shallow: RasterSource | None = None,
    cell_size_m: float | None = None,
    depth_step_m: float = defaults.DEPTH_STEP_M,
    max_depth_m: float | None = None,
    from_sea_level: bool = False,
    crs: Any = None,
    bounds: Bounds | None = None,
    bounds_crs: Any = None,
) -> list[Path]:
    """Write a layered model as a 3D grid, or as the input of a simulator.

    Parameters
    ----------
    model
        A layered model.
    folder
        Where the files go.
    formats
        One or more of "netcdf", "geotiff", "openswpc", "sw4", "csv" and "openquake".
    shallow
        A result of `shallow_model`, to lay on top.
    cell_size_m
        The model's own cells by default.
    depth_step_m, max_depth_m
        The height of the 3D grid's cells, and its base; by default it reaches seismic bedrock.
    from_sea_level
        Whether depths are from sea level rather than from the ground.
    crs
        The model's own by default. The simulators' files are always in degrees.
    bounds, bounds_crs
        The west, south, east and north of the part to write, and their CRS; the model's by default.

    Returns
    -------
    The paths of the files that were written, sorted.
    """
    formats, crs, bounds_crs = as_list(formats), crs_text(crs), crs_text(bounds_crs)
    options = options_from(export_job.ExportOptions, locals())
    with running() as run:
        rasters, staged = (run.raster(model), run.raster(shallow)), run.files.stage_folder(folder)
        export_job.export_model(*rasters, options, staged, run.gis, run.log)
        return sorted(Path(folder, path.name) for path in staged.iterdir())


@checked
def compare_simulation(
    observed: TableSource,
    simulated: TableSource,
    *,
    corrected: TableSource | None = None,
    periods_s: Sequence[float] | None = defaults.COMPARED_PERIODS_S,
    report: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """Divide simulated by observed Fourier spectra, record by record.

    Parameters
    ----------
    observed, simulated
        Tables of spectra, such as those of `fourier_spectra`.
    corrected
        A second simulation, with the corrected model.
    periods_s
        The edges of the period bands.
    report
        An HTML report to write.

    Returns
    -------
    A point for each observed record, with a field such as `ratio_2_5s` for each band, `peak_ratio`
    and `compare_flag`. Its attrs "geometric_mean" and "geometric_deviation" go by field.
    """
    with running() as run:

        def spectra(given: TableSource, title: str) -> RecordSpectra:
            return read_spectra(run.table_or_path(given, title), run.gis, run.log)

        first = spectra(observed, "observed"), spectra(simulated, "simulated")
        second = None if corrected is None else spectra(corrected, "corrected")
        points, misfits = comparison_job.compare_simulation(
            *first, second, periods_s or (), run.files.stage_if(report), run.log
        )
    result = as_frame(points)
    for figure in ("geometric_mean", "geometric_deviation"):
        result.attrs[figure] = {field: getattr(each, figure) for field, each in misfits.items()}
    return result


def _layers(given: TableSource | None, run: Run) -> Table | None:
    if given is None or isinstance(given, pd.DataFrame):
        return run.table(given, tr("The table of layers"))
    return read_layer_file(run.path(given), run.gis, run.log)
