"""siteamp:area_statistics"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsCategorizedSymbolRenderer, QgsFillSymbol, QgsRendererCategory

from siteamp_qgis.base.language import in_language
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters import sheets


class AreaStatistics(SiteAmpAlgorithm):
    ID = "area_statistics"
    TITLE = "Area statistics"
    TAGS = "municipality, population, buildings, exposure, excel, 市町村別, 集計, 曝露人口"
    HELP = """Gives the area in each class of a raster for each municipality, and the people and
        buildings there if you have them. The classes are those of <i>Microzonation map</i>.

        Cells are cut at the boundaries, and ground with no data is counted apart, so the classes
        add up to each municipality. N03 boundaries need no field to be chosen.

        Population and buildings may be points, polygons such as a
        census mesh, or rasters of counts per cell.

        The layer has a feature for each class of each municipality. The table has a row for each
        municipality; as .xlsx it keeps the leading zeros of their codes."""

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster")
        sheets.declare_areas(form, needs_boundaries=True)
        sheets.declare_names(form)
        sheets.declare_counts(form)
        with form.advanced():
            sheets.declare_zones(form)
        sheets.declare_classes(form)
        sheets.declare_count_bands(form)
        form.sink("OUTPUT", "Statistics", compat.POLYGON_SOURCE)
        form.file_output("TABLE", "Table", "Excel (*.xlsx);;CSV (*.csv)", optional=True)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs import area_statistics as job

        from ..adapter.features import shape_features

        boundaries, options = (
            inputs.rows_of("BOUNDARIES").shapes(log),
            sheets.read_statistics(inputs, log),
        )
        raster, table = inputs.raster("INPUT"), outputs.file("TABLE")
        with in_language(inputs.choice("LANGUAGE", sheets.LANGUAGES)):
            statistics = job.area_statistics(raster, boundaries, options, inputs.gis, log)
            if table:
                job.write_statistics(statistics, table, log)
            layer, legend = job.statistics_layer(statistics, log), statistics.legend
            classes = [
                (n, legend.label(n), legend.colours[n - 1] if n else None)
                for n in statistics.numbers
            ]
        features = shape_features(layer.frame, layer.geometries, compat.MULTI_POLYGON, layer.crs)
        outputs.features("OUTPUT", features, partial(_style, legend.title, classes))


def _style(title: str, classes: list[tuple[int, str, Any]], layer: Any, _project: Any) -> None:
    categories = []
    for number, label, colour in classes:
        fill = {"color": colour} if colour else {"color": "#888888", "style": "b_diagonal"}
        symbol = QgsFillSymbol.createSimple({**fill, "outline_width": "0.1"})
        categories.append(QgsRendererCategory(number, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("class", categories))
    layer.setName(f"{layer.name()}: {title}")
