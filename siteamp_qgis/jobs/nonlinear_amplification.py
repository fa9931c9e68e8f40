"""Motion on engineering bedrock to the surface, by Sugiura's methods."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY, RATIO, Quantity
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.formats.raster_band import GridInput
from siteamp_qgis.inputs.alignment import shared_grid
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.coverage import covered_tiles
from siteamp_qgis.inputs.rasters import RasterOrNumber
from siteamp_qgis.inputs.shaking.ground_rasters import (
    GroundInputs,
    as_metadata,
    source_behind,
    tagged_reference,
)
from siteamp_qgis.inputs.shaking.soft_ground import (
    FLAGS,
    LATER_FLAGS,
    SoftGround,
    SoftGroundOptions,
)
from siteamp_qgis.outputs.band_writer import Band, CellFlags, create_bands
from siteamp_qgis.science.shaking.measures import MEASURES, PGA, Measure
from siteamp_qgis.science.site.reference_conversion import ENGINEERING_BEDROCK, PGV_OVER_VS600

NONLINEAR_MEASURES = (JMA_INTENSITY, "alarm_acceleration", "si")
_SIGMA = Quantity("factor_sigma_log10", "log10", False)


@dataclass(frozen=True)
class NonlinearOptions:
    """`bedrock` is in the measure's unit. `pba`, the bedrock's peak acceleration, is in gal."""

    bedrock: RasterOrNumber | None
    ground: SoftGroundOptions
    measure: str
    pba: RasterOrNumber | None

    def __post_init__(self) -> None:
        require_choice(tr("The measure"), self.measure, NONLINEAR_MEASURES)


def nonlinear_amplification(options: NonlinearOptions, output: Path, gis: Gis, log: Log) -> None:
    measure, flags = MEASURES[options.measure], CellFlags({**FLAGS, **LATER_FLAGS})
    with GroundInputs(gis, log) as inputs:
        bedrock = _bedrock(options.bedrock, measure, inputs)
        ground = SoftGround(options.ground, inputs)
        pba = _peak_acceleration(options, bedrock, inputs)
        settings = {**ground.settings(), "bedrock": bedrock, "pba": pba if ground.kf else None}
        grid = shared_grid(list(settings.values()), gis, log)
        factor = Quantity(f"{measure.name}_amplification", RATIO, False, ENGINEERING_BEDROCK)
        bands = [Band(measure.name, measure.quantity()), Band("factor", factor), flags.band]
        bands.append(Band(_SIGMA.name, _SIGMA))
        method = f"Sugiura et al., method {ground.method}"
        stored = {**as_metadata(settings), **source_behind(bedrock)}
        with create_bands(output, grid, bands, method, stored, gis) as writer:
            writer.caveats = passed_on(*settings.values())
            for window in log.steps(covered_tiles(grid, settings.values())):
                below, pba_gal = (each.on(grid, window).ravel() for each in (bedrock, pba))
                factors, sigma, flagged = ground.factors(grid, window, measure, below, pba_gal)
                surface = below + 2 * np.log10(factors) if measure.is_intensity else below * factors
                flag = flags.cells(~np.isnan(surface), flagged)
                cells = {measure.name: surface, "factor": factors, "flag": flag, _SIGMA.name: sigma}
                writer.write(window, cells)
    writer.report_coverage(grid.cell_count, log)
    flags.report(log)


def _bedrock(source: RasterOrNumber | None, measure: Measure, inputs: GroundInputs) -> GridInput:
    if source is None:
        raise SiteAmpError(tr("Give the motion on engineering bedrock, as a raster or a number."))
    given = inputs.bedrock(source, measure.definition)
    reference = tagged_reference(given)
    values = {"file": given.name, "reference": tr(REFERENCES.get(reference, reference))}
    if reference not in (UNKNOWN, *PGV_OVER_VS600):
        raise SiteAmpError(
            tr(
                "{file} is motion on {reference}, but Sugiura's factors start from engineering "
                "bedrock. The ground between would be left out. Give the motion on Vs 400 m/s.",
                **values,
            )
        )
    if reference not in (UNKNOWN, ENGINEERING_BEDROCK):
        inputs.log.warn(
            tr("{file} is motion on {reference}, which is taken as engineering bedrock.", **values)
        )
    return given


def _peak_acceleration(
    options: NonlinearOptions, bedrock: GridInput, inputs: GroundInputs
) -> GridInput:
    """Method 1 does not look at it."""
    if options.ground.method == 1:
        if options.pba is not None:
            inputs.log.warn(tr("The bedrock's peak acceleration is not used by method 1."))
        return bedrock
    if options.pba is not None:
        return _bedrock(options.pba, PGA, inputs)
    if options.measure != "alarm_acceleration":
        raise SiteAmpError(
            tr("Method 2 needs the bedrock's peak acceleration PBA. Give it, or use method 1.")
        )
    inputs.log.warn(
        tr("No PBA is given, so the bedrock's alarm acceleration, which is lower, stands for it.")
    )
    return bedrock
