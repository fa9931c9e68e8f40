"""The Gs that a layered model predicts, and its ratio to the observed one."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from siteamp_qgis.errors import SiteAmpError, require_between
from siteamp_qgis.formats.model_file import ModelFile, open_model
from siteamp_qgis.formats.raster_tags import RATIO, Quantity
from siteamp_qgis.gis import Gis
from siteamp_qgis.ground.column import Column
from siteamp_qgis.ground.layered_model import LayeredModel, ModelCells
from siteamp_qgis.ground.misfit import Misfit
from siteamp_qgis.ground.peaks import first_peak
from siteamp_qgis.ground.transfer import mean_factor
from siteamp_qgis.language import tr, translatable
from siteamp_qgis.log import Log
from siteamp_qgis.reports.model_report import write_response_report
from siteamp_qgis.reports.previews import Previews
from siteamp_qgis.site.reference import SEISMIC_BEDROCK
from siteamp_qgis.spatial.alignment import no_overlap
from siteamp_qgis.workflows.band_writer import Band, create_bands, spread_over
from siteamp_qgis.workflows.ground.grid_inputs import open_observed_gs

GS = Quantity("gs", RATIO, False, SEISMIC_BEDROCK)
GS_RATIO = Quantity("gs_ratio", RATIO, False)
OBSERVED_GS = Quantity("observed_gs", RATIO, False, SEISMIC_BEDROCK)
LEAST_SEISMIC_BEDROCK_M_S = 2000
_COLUMNS_AT_ONCE = 8192


@dataclass(frozen=True)
class BasinLimits:
    """Gs is from the first layer of at least `bedrock_vs_m_s` to the first of `top_vs_m_s`."""

    top_vs_m_s: float = 400.0
    bedrock_vs_m_s: float = 3000.0

    def __post_init__(self) -> None:
        require_between(tr("The Vs of the model's top"), self.top_vs_m_s, 0)
        require_between(tr("The Vs of seismic bedrock"), self.bedrock_vs_m_s, self.top_vs_m_s + 1)

    def basin(self, model: LayeredModel, cells: ModelCells) -> Column:
        return model.basin(cells, self.top_vs_m_s, self.bedrock_vs_m_s)

    def describe(self, source: ModelFile, log: Log) -> str:
        """Also logs it."""
        model = source.model
        top, bedrock = (
            model.layers[model.first_layer_from(vs_m_s)].vs_m_s
            for vs_m_s in (self.top_vs_m_s, self.bedrock_vs_m_s)
        )
        if bedrock < LEAST_SEISMIC_BEDROCK_M_S:
            log.warn(
                tr(
                    "Gs is taken over Vs {vs:g} m/s, which is too slow for seismic bedrock. It "
                    "will be lower than a factor observed against hard rock.",
                    vs=bedrock,
                )
            )
        text = tr(
            "Gs is the mean over 2 to 5 s, from outcropping Vs {bedrock:g} m/s to the top of Vs "
            "{top:g} m/s. Slower layers above that are left out.",
            bedrock=bedrock,
            top=top,
        )
        log.info(text)
        return text


def model_response(
    model_path: str,
    observed_path: str | None,
    observed_band: int | None,
    limits: BasinLimits,
    output: Path,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> Misfit:
    bands = [Band("gs", GS), Band("peak_period", Quantity("peak_period", "s", False))]
    misfit = Misfit()
    with ExitStack() as stack:
        source, observed = stack.enter_context(open_model(model_path, gis, log)), None
        if observed_path:
            observed = stack.enter_context(open_observed_gs(observed_path, observed_band, gis, log))
            bands[1:1] = [Band("ratio", GS_RATIO), Band("observed", OBSERVED_GS)]
        grid, description = source.grid, limits.describe(source, log)
        previews = Previews(grid, gis)
        settings = {"model": source.name, "observed": observed and observed.name, **asdict(limits)}
        method = translatable("1D response of a layered model")
        with create_bands(output, grid, bands, method, settings, gis) as writer:
            for window in log.steps(grid.tiles()):
                cells = source.on(grid, window)
                known, parts = cells[cells.is_known], [np.empty((2, 0))]
                for start in range(0, len(known.top_m), _COLUMNS_AT_ONCE):
                    log.checkpoint()
                    basin = limits.basin(source.model, known[start : start + _COLUMNS_AT_ONCE])
                    parts.append(np.array([mean_factor(basin), 1 / first_peak(basin)[0]]))
                values = spread_over(
                    cells.is_known, dict(zip(("gs", "peak_period"), np.hstack(parts)))
                )
                if observed:
                    factors = observed.on(grid, window).ravel()
                    values["observed"] = np.where(factors > 0, factors, np.nan)
                    values["ratio"] = values["gs"] / values["observed"]
                    misfit.add(values["ratio"])
                writer.write(window, values)
                previews.add(window, values)
            if not writer.filled_cells:
                raise SiteAmpError(tr("{file} has no cell with data.", file=source.name))
            if observed and not misfit.count:
                raise no_overlap([source.raster, observed.raster], gis)
        if observed:
            log.info(tr("Model over observed Gs: {misfit}.", misfit=misfit))
        if report:
            write_response_report(report, source.name, description, previews, misfit, log)
    return misfit
