"""An AVS30 grid to amplification and site classes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AVS30, RATIO, Quantity
from siteamp_qgis.base.reference import REFERENCES
from siteamp_qgis.inputs.alignment import shared_grid
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.coverage import covered_tiles
from siteamp_qgis.inputs.ground.grids import cells_and_cover
from siteamp_qgis.inputs.rasters import open_raster
from siteamp_qgis.outputs.band_writer import Band, CellFlags, create_bands
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS, RANGE_M_S, SITE_CLASSES

FLAGS = {
    "below_range": translatable("AVS30 is below 100 m/s, so the relation is extrapolated"),
    "above_range": translatable("AVS30 is above 1500 m/s, so the relation is extrapolated"),
    "not_avs30": translatable("The value is no AVS30 that ground can have, and gives no factor"),
}


def avs30_amplification(
    avs30_path: str, relation_name: str, classes_name: str, output: Path, gis: Gis, log: Log
) -> None:
    require_choice(tr("The relation"), relation_name, AVS30_RELATIONS)
    require_choice(tr("The site classes"), classes_name, SITE_CLASSES)
    relation, classes = AVS30_RELATIONS[relation_name], SITE_CLASSES[classes_name]
    flags, names = CellFlags(FLAGS), dict(enumerate(classes.names, 1))
    factor = Quantity(f"{relation.measure}_amplification", RATIO, True, relation.reference)
    bands = [
        Band("factor", factor, has_sigma=relation.sigma_log10 is not None),
        Band("site_class", Quantity("site_class", "", False), codes=names),
        flags.band,
    ]
    log.info(
        tr(
            "{relation}: the factor is relative to {reference}, in weak motion.",
            relation=tr(relation.title),
            reference=tr(REFERENCES[relation.reference]),
        )
    )
    with open_raster(avs30_path, [AVS30], gis, log) as avs30:
        grid = shared_grid([avs30], gis, log)
        settings = {"relation": relation_name, "classes": classes_name, "avs30": avs30.name}
        with create_bands(output, grid, bands, relation.title, settings, gis) as writer:
            writer.caveats = passed_on(avs30)
            for window in log.steps(covered_tiles(grid, [avs30])):
                avs30_m_s, has_data = cells_and_cover(avs30, grid, window)
                flagged = {
                    "below_range": avs30_m_s < RANGE_M_S[0],
                    "above_range": avs30_m_s > RANGE_M_S[1],
                    "not_avs30": np.isnan(avs30_m_s),
                }
                cells = {
                    "factor": relation.factor(avs30_m_s),
                    "factor_sigma": 0 * avs30_m_s + (relation.sigma_log10 or 0),
                    "site_class": classes.numbers(avs30_m_s),
                    "flag": flags.cells(has_data, flagged),
                }
                writer.write(window, cells)
    flags.report(log)
