"""Two depth grids and AVS30 to the shallow layers of each cell, and their response."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.parallel import in_threads
from siteamp_qgis.base.quantities import AVS30, RATIO, Quantity
from siteamp_qgis.base.units import FOOT_M
from siteamp_qgis.formats.raster_band import GridInput, RasterBand
from siteamp_qgis.inputs.alignment import shared_grid
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.ground.grids import cells_and_cover, open_depths
from siteamp_qgis.inputs.ground.shallow_raster import GROUND_BANDS
from siteamp_qgis.inputs.rasters import RasterOrNumber, open_raster_or_number
from siteamp_qgis.outputs.band_writer import Band, CellFlags, create_bands, spread_over
from siteamp_qgis.science.ground.ground_type import GROUND_TYPES, ground_period_s, ground_type
from siteamp_qgis.science.ground.peaks import first_peak
from siteamp_qgis.science.ground.shallow import DISAGREEMENTS, REVERSAL, shallow_layers
from siteamp_qgis.science.ground.transfer import mean_factor

FLAGS = {
    **DISAGREEMENTS,
    "bad_input": translatable("A depth is negative or AVS30 is impossible, so there is no column"),
    "reversal": REVERSAL,
}
_BANDS = [
    Band("tg", Quantity("tg", "s", False)),
    Band("peak_period", Quantity("peak_period", "s", False)),
    Band("peak_height", Quantity("peak_height", RATIO, False, "vs400")),
    Band("ground_type", Quantity("ground_type", "", False), codes=GROUND_TYPES),
    Band("gs_vs400", Quantity("gs", RATIO, False, "vs400")),
    Band("gs_vs500", Quantity("gs", RATIO, False, "vs500")),
    *(Band(name, Quantity(name, unit, False)) for name, unit in GROUND_BANDS.items()),
]
_TG_VS300 = Band("tg_vs300", Quantity("tg_vs300", "s", False))
_MOSTLY = 0.5
_DEEPEST_USUAL_VS400_M = 200


def shallow_model(
    vs400: RasterOrNumber | None,
    vs500: RasterOrNumber | None,
    avs30: RasterOrNumber | None,
    output: Path,
    gis: Gis,
    log: Log,
) -> None:
    flags = CellFlags(FLAGS)
    with (
        open_depths(vs400, 400, tr("The depth to Vs 400"), gis, log) as depth_vs400,
        open_depths(vs500, 500, tr("The depth to Vs 500"), gis, log) as depth_vs500,
        open_raster_or_number(avs30, [AVS30], gis, log) as avs30_grid,
    ):
        inputs = [depth_vs400, depth_vs500, avs30_grid]
        # Of grids equally fine, AVS30's is taken: it is the one that jumps from cell to cell.
        grid = shared_grid(inputs[::-1], gis, log)
        settings = {
            key: each.name if isinstance(each, RasterBand) else each.value
            for key, each in zip(("vs400", "vs500", "avs30"), inputs)
        }
        method = translatable("Shallow layers from two depths and AVS30")
        bands = [*_BANDS, flags.band, _TG_VS300]
        with create_bands(output, grid, bands, method, settings, gis) as writer:
            writer.caveats = passed_on(*inputs)
            tiles = ([cells_and_cover(each, grid, w) for each in inputs] for w in grid.tiles())
            for window, found in zip(log.steps(grid.tiles()), in_threads(_cells, tiles)):
                cells, has_data, flagged = found
                writer.write(window, {**cells, "flag": flags.cells(has_data, flagged)})
            if not writer.filled_cells:
                raise SiteAmpError(
                    tr("No cell has data in all three inputs. Check that they are of one area.")
                )
        _comment(flags, writer.filled_cells, depth_vs400, log)
    flags.report(log)


def _cells(
    given: Sequence[tuple[Floats, Booleans]],
) -> tuple[dict[str, Floats], Booleans, dict[str, Booleans]]:
    """The bands, where all three inputs have data, and where each flag applies."""
    (depth_vs400_m, depth_vs500_m, avs30_m_s), covers = zip(*given)
    is_valid = (depth_vs400_m >= 0) & (depth_vs500_m >= 0) & ~np.isnan(avs30_m_s)
    layers, disagreements = shallow_layers(
        depth_vs400_m[is_valid], depth_vs500_m[is_valid], avs30_m_s[is_valid]
    )
    over_400 = layers.over(400)
    tg_vs300_s, (peak_hz, height) = ground_period_s(over_400), first_peak(over_400)
    values = {
        "tg": 4 * over_400.travel_time_s(),
        "tg_vs300": tg_vs300_s,
        "peak_period": 1 / peak_hz,
        "peak_height": height,
        "ground_type": ground_type(tg_vs300_s),
        "gs_vs400": mean_factor(over_400),
        "gs_vs500": mean_factor(layers.over(500)),
        "top_vs": layers.top_vs_m_s,
        "depth_vs400": layers.depth_vs400_m,
        "depth_vs500": layers.depth_vs500_m,
        "avs30": avs30_m_s[is_valid],
    }
    doubts = {**disagreements, "reversal": layers.has_reversal}
    flagged = {code: cells == 1 for code, cells in spread_over(is_valid, doubts).items()}
    return (
        spread_over(is_valid, values),
        np.all(covers, axis=0),
        {**flagged, "bad_input": ~is_valid},
    )


def _comment(flags: CellFlags, cell_count: int, depth_vs400: GridInput, log: Log) -> None:
    """Feet cannot be told from metres in one grid, but they show in how the grids disagree."""
    share = {code: count / cell_count for code, count in flags.counts.items()}
    if share["depths_reversed"] > _MOSTLY:
        log.warn(
            tr(
                "Vs 500 lies above Vs 400 in most cells. Check that the two grids are not swapped, "
                "that Vs 400's is not in feet, and that Vs 500's is not in kilometres."
            )
        )
    if share["avs30_too_fast"] > _MOSTLY:
        log.warn(
            tr(
                "AVS30 is too fast for the depths in most cells. Check that it is in m/s and the "
                "depths in metres, rather than feet."
            )
        )
    middle_m = float(np.median(depth_vs400.sample()))
    if middle_m > _DEEPEST_USUAL_VS400_M:
        log.warn(
            tr(
                "The depth to Vs 400 is typically {depth:,.0f} m, which is unusually deep. If that "
                "is in feet it is {converted:,.0f} m; check the unit.",
                depth=middle_m,
                converted=middle_m * FOOT_M,
            )
        )
