"""A layered model with its sediments corrected to observed site factors."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between, require_choice, require_positive
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.parallel import in_threads
from siteamp_qgis.base.quantities import RATIO, Quantity
from siteamp_qgis.formats.model_file import ModelFile, open_model
from siteamp_qgis.inputs.alignment import no_overlap
from siteamp_qgis.inputs.ground.basin import GS, GS_RATIO, OBSERVED_GS, BasinLimits
from siteamp_qgis.inputs.ground.site_factors import open_observed_gs
from siteamp_qgis.inputs.map_cells import MAX_CELLS
from siteamp_qgis.jobs.correct_velocity_model.taper import Taper
from siteamp_qgis.outputs.band_writer import Band, CellFlags
from siteamp_qgis.outputs.model_writer import create_model
from siteamp_qgis.outputs.reports.model import VsSection, write_correction_report
from siteamp_qgis.outputs.reports.previews import Previews
from siteamp_qgis.science.ground.column import batches
from siteamp_qgis.science.ground.fitted_correction import (
    GS_TOLERANCE,
    PEAK_TOLERANCE,
    distinct_peaks_hz,
    fit_gradient,
)
from siteamp_qgis.science.ground.layered_model import Correction, LayeredModel, ModelCells
from siteamp_qgis.science.ground.misfit import Misfit
from siteamp_qgis.science.ground.peaks import basin_peaks_hz
from siteamp_qgis.science.ground.published_correction import CorrectionCoefficients
from siteamp_qgis.science.ground.transfer import mean_factor
from siteamp_qgis.science.spatial.crs import cell_sides_m

METHODS = {
    "fitted": translatable("Fitted gradient"),
    "published": translatable("Hayakawa's regression"),
}
FLAGS = {
    "tapered": translatable("Near the edge of the data, the correction is applied only in part"),
    "no_sediment": translatable("There is no sediment to correct"),
    "not_reached": translatable(
        "No gradient within the bounds both keeps the peaks and brings Gs within 2% of the target"
    ),
    "gs_held": translatable("The observed Gs is outside the regression's range, and is held there"),
    "peak_moved": translatable("A peak frequency moves by more than 10%"),
    "reversal": translatable("The corrected sediments are faster than what lies beneath them"),
}
_BANDS = [
    Band("ratio_after", GS_RATIO),
    Band("ratio_before", GS_RATIO),
    Band("gs_after", GS),
    Band("gs_before", GS),
    Band("observed", OBSERVED_GS),
    Band("peak_ratio", Quantity("peak_ratio", RATIO, False)),
]
_THINNEST_SEDIMENT_M = 1.0
_COLUMNS_AT_ONCE = 4096
_SECTION_DEPTHS = 200


@dataclass(frozen=True)
class CorrectionOptions:
    method: str
    limits: BasinLimits
    sediment_vs_m_s: float
    depth_m: float
    taper_m: float | None
    subdivide: int
    vs_bounds_m_s: tuple[float, float]
    coefficients: CorrectionCoefficients
    q_reference_hz: float

    def __post_init__(self) -> None:
        require_choice(tr("The method"), self.method, METHODS)
        require_between(tr("The fastest sediment"), self.sediment_vs_m_s, self.limits.top_vs_m_s)
        require_between(tr("The depth of the gradient (m)"), self.depth_m, 10, 5000)
        require_between(tr("The taper's width"), self.taper_m, 0)
        require_choice(tr("The subdivision"), self.subdivide, range(1, 17))
        require_between(tr("The lowest Vs (m/s)"), self.vs_bounds_m_s[0], 50, 3000)
        require_between(tr("The highest Vs (m/s)"), self.vs_bounds_m_s[1], self.vs_bounds_m_s[0])
        require_positive(tr("Q's reference frequency"), self.q_reference_hz)


def correct_model(
    model_path: str,
    observed_path: str,
    observed_band: int | None,
    options: CorrectionOptions,
    paths: tuple[Path, Path | None],
    report: Path | None,
    gis: Gis,
    log: Log,
) -> tuple[Misfit, Misfit]:
    """`paths` are the model's and the misfit raster's. Returns the misfit before and after."""
    flags, (before, after, unflagged) = CellFlags(FLAGS), (Misfit(), Misfit(), Misfit())
    with ExitStack() as stack:
        source = stack.enter_context(open_model(model_path, gis, log))
        observed = stack.enter_context(open_observed_gs(observed_path, observed_band, gis, log))
        model = replace(source.model, correction=_rule(source, options, log))
        grid, taper = source.grid.subdivided(options.subdivide), Taper(observed, options.taper_m)
        if grid.cell_count > MAX_CELLS:
            raise SiteAmpError(
                tr("The model would have over {limit:,} cells. Subdivide less.", limit=MAX_CELLS)
            )
        facts = _facts(source, options, taper, log)
        names = {"model": source.name, "observed": observed.name}
        origin = METHODS[options.method], {**asdict(options), "taper_m": taper.width_m, **names}
        previews, bands = Previews(grid, gis), [*_BANDS, flags.band]
        write = stack.enter_context(create_model(paths, grid, model, bands, origin, gis))
        for window in log.steps(grid.tiles()):
            given, target = source.on(grid, window), observed.on(grid, window).ravel()
            cells = ModelCells.uncorrected(given.elevation_m, given.top_m)
            cells.weight[:] = taper.weight_at(grid.centres(window), grid.crs)
            values = _correct_tile(model, cells, target, options, flags, log)
            write(window, cells, values)
            previews.add(window, values)
            before.add(values["ratio_before"])
            after.add(values["ratio_after"])
            unflagged.add(values["ratio_after"][values["flag"] == 0])
        if not before.count:
            raise no_overlap([source.raster, observed.raster], gis)
    flags.report(log)
    log.info(tr("Model over observed Gs, before: {misfit}.", misfit=before))
    log.info(tr("Model over observed Gs, after: {misfit}.", misfit=after))
    if after.rms_log10 > 0.99 * before.rms_log10:
        log.warn(tr("The correction does not lower the misfit. Keep the model as it was."))
    if report:
        misfits = {tr("Before"): before, tr("After"): after, tr("After, unflagged"): unflagged}
        with open_model(str(paths[0]), gis, log) as corrected:
            section = _section(corrected, previews, options.depth_m)
        write_correction_report(report, source.name, facts, previews, misfits, section, log)
    return before, after


def _rule(source: ModelFile, options: CorrectionOptions, log: Log) -> Correction:
    model, c = source.model, options.coefficients
    if model.correction:
        log.warn(tr("{file} is already corrected. That correction is replaced.", file=source.name))
    first = model.first_layer_from(options.limits.top_vs_m_s)
    rock_vs_m_s = min(np.nextafter(options.sediment_vs_m_s, np.inf), options.limits.bedrock_vs_m_s)
    end = model.first_layer_from(rock_vs_m_s)
    if end <= first:
        raise SiteAmpError(
            tr(
                "{file} has no layer with a Vs from {low:g} to {high:g} m/s above its rock, so "
                "there is nothing to correct. Change the limits of the sediments.",
                file=source.name,
                low=options.limits.top_vs_m_s,
                high=options.sediment_vs_m_s,
            )
        )
    rule = Correction(first, end, options.depth_m, 0.0, c.vs_slope, 1000 * c.vs_intercept)
    if options.method == "fitted":
        return rule
    return replace(
        rule,
        least_vs_m_s=c.least_vs_m_s,
        deep_vp_m_s=1000 * c.deep_vp,
        deep_exponent=c.deep_exponent,
        q_reference_hz=options.q_reference_hz,
    )


def _correct_tile(
    model: LayeredModel,
    cells: ModelCells,
    target: Floats,
    options: CorrectionOptions,
    flags: CellFlags,
    log: Log,
) -> dict[str, Floats]:
    """Corrects `cells`, whose weights are the taper's; returns the bands of the misfit raster."""
    has_both = cells.is_known & (target > 0)
    values = dict(zip(("gs_before", "gs_after", "peak_ratio"), np.full((3, len(target)), np.nan)))
    flagged = {code: np.zeros(len(target), dtype=bool) for code in FLAGS}
    cells.weight[~has_both], cells.top_vs_m_s[:], cells.base_vs_m_s[:] = 0, np.nan, np.nan
    parts = batches(has_both, _COLUMNS_AT_ONCE)
    results = in_threads(
        lambda part: _correct(model, cells[part], target[part], options, log), parts
    )
    for part, (corrected, found) in zip(parts, results):
        for name in ("weight", "top_vs_m_s", "base_vs_m_s"):
            getattr(cells, name)[part] = getattr(corrected, name)
        for name, each in found.items():
            (values if name in values else flagged)[name][part] = each
    observed = np.where(has_both, target, np.nan)
    return {
        **values,
        "observed": observed,
        "ratio_before": values["gs_before"] / observed,
        "ratio_after": values["gs_after"] / observed,
        "flag": flags.cells(has_both, flagged),
    }


def _correct(
    model: LayeredModel, cells: ModelCells, target: Floats, options: CorrectionOptions, log: Log
) -> tuple[ModelCells, dict[str, Floats]]:
    log.checkpoint()
    rule: Any = model.correction
    weight, cells = cells.weight, replace(cells, weight=0 * cells.weight)
    before, (top_m, base_m) = options.limits.basin(model, cells), rule.gradient_span_m(cells.top_m)
    peaks_hz, has_sediment = distinct_peaks_hz(before), base_m - top_m >= _THINNEST_SEDIMENT_M
    ends_m_s, changed = np.full((len(target), 2), np.nan), has_sediment & (weight > 0)
    c, is_fitted = options.coefficients, options.method == "fitted"
    if not is_fitted:
        depths_m = np.column_stack([0 * top_m, base_m - top_m])
        ends_m_s[changed] = c.vs_m_s(target[:, None], depths_m)[changed]
    elif changed.any():
        problem = before[changed], base_m[changed], peaks_hz[changed], target[changed]
        ends_m_s[changed] = fit_gradient(*problem, options.vs_bounds_m_s, log)
    applied = np.where(np.isnan(ends_m_s[:, 0]), 0, weight)
    cells = ModelCells(cells.elevation_m, cells.top_m, applied, *ends_m_s.T)

    after = options.limits.basin(model, cells)
    gs_after, peak_ratio = mean_factor(after), _peak_ratio(peaks_hz, basin_peaks_hz(after, 1.5))
    is_off = np.abs(gs_after / target - 1) > GS_TOLERANCE
    joints_m = np.column_stack([base_m, cells.top_m[:, rule.end_layer]])
    above, below = after.vs_at(joints_m - 0.01), after.vs_at(joints_m)
    return cells, {
        "gs_before": mean_factor(before),
        "gs_after": gs_after,
        "peak_ratio": peak_ratio,
        "tapered": has_sediment & (weight < 1),
        "no_sediment": ~has_sediment,
        "not_reached": has_sediment & (weight == 1) & is_off & is_fitted,
        "gs_held": changed & ((target < c.gs_min) | (target > c.gs_max)) & (not is_fitted),
        "peak_moved": np.abs(peak_ratio - 1) > PEAK_TOLERANCE,
        "reversal": (applied > 0) & (above > below * 1.001).any(axis=1),
    }


def _peak_ratio(before_hz: Floats, after_hz: Floats) -> Floats:
    """After over before, for the peak that moves most. Each is paired with the nearest."""
    shifts = np.nan_to_num(np.log(after_hz[:, None, :] / before_hz[:, :, None]), nan=np.inf)
    nearest = np.take_along_axis(shifts, np.abs(shifts).argmin(axis=2)[..., None], axis=2)[..., 0]
    ratios = np.exp(np.where(np.isinf(nearest), np.nan, nearest))
    largest = np.nan_to_num(np.abs(ratios - 1), nan=-1).argmax(axis=1)
    return ratios[np.arange(len(ratios)), largest]


def _facts(
    source: ModelFile, options: CorrectionOptions, taper: Taper, log: Log
) -> list[tuple[str, str]]:
    c, (low, high) = options.coefficients, options.vs_bounds_m_s
    rule = tr("Vs from {low:g} to {high:g} m/s", low=low, high=high)
    if options.method == "published":
        rule = ", ".join(f"{name} {value:.4g}" for name, value in asdict(c).items())
    what = tr(
        "Layers of Vs {low:g} to {high:g} m/s; the gradient spans their top {depth:g} m",
        low=options.limits.top_vs_m_s,
        high=options.sediment_vs_m_s,
        depth=options.depth_m,
    )
    facts = [
        (tr("Method"), f"{tr(METHODS[options.method])}: {rule}"),
        (tr("Sediments"), what),
        (tr("Taper"), f"{taper.width_m:,.0f} m"),
    ]
    for title, text in facts:
        log.info(f"{title}: {text}")
    return [*facts, ("Gs", options.limits.describe(source, log))]


def _section(corrected: ModelFile, previews: Previews, gradient_m: float) -> VsSection:
    change = np.abs(np.log(previews.bands["ratio_after"] / previews.bands["ratio_before"]))
    row, grid = int(np.argmax(np.nansum(change, axis=1))), corrected.grid
    cells = corrected.on(grid, Window(row * previews.stride, 0, 1, grid.width))[:: previews.stride]
    known, deepest_m = cells[cells.is_known], 2.5 * gradient_m
    depths_m = (np.arange(_SECTION_DEPTHS) + 0.5) * deepest_m / _SECTION_DEPTHS
    vs_m_s = np.full((2, len(cells.top_m), _SECTION_DEPTHS), np.nan)
    for panel, each in zip(vs_m_s, (replace(known, weight=0 * known.weight), known)):
        panel[cells.is_known] = corrected.model.column(each).vs_at(depths_m)
    length_km = cell_sides_m(corrected.gis, grid)[0] * grid.width / 1000
    return VsSection(row, length_km, deepest_m, vs_m_s[0].T, vs_m_s[1].T)
