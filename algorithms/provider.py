"""The Processing provider.

Nothing imported from here loads numpy, scipy or pandas. The algorithms import the core when they
run, so QGIS starts quickly and a missing package cannot stop the plugin from loading.
"""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from siteamp_qgis import __version__

from .amplification_map import AmplificationMap
from .base import plugin_icon
from .calibrate_relation import CalibrateRelation
from .import_stations import ImportStations
from .interpolate import Interpolate
from .station_amplification import StationAmplification
from .suggest_stations import SuggestStations
from .zones import Zones

ALGORITHMS = (
    ImportStations,
    StationAmplification,
    CalibrateRelation,
    AmplificationMap,
    Interpolate,
    Zones,
    SuggestStations,
)


class SiteAmpProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "siteamp"

    def name(self) -> str:
        return "SiteAmp"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return plugin_icon()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]
