"""Map large.gpkg in the given folder through Processing, and print the peak memory in bytes."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

import siteamp_qgis


def map_stations(folder: Path) -> bool:
    parameters = {
        "INPUT": str(folder / "large.gpkg"),
        "CELL_SIZE": 20,
        "EXTENT": "0,20000,0,20000 [EPSG:6677]",
        "OUTPUT": str(folder / "large.tif"),
        "STATIONS": str(folder / "large_stations.gpkg"),
        "REPORT": str(folder / "large.html"),
    }
    algorithm = QgsApplication.processingRegistry().algorithmById("siteamp:amplification_map")
    return bool(algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback())[1])


if __name__ == "__main__":
    application = QgsApplication([], False, sys.argv[1])
    application.initQgis()
    plugin = siteamp_qgis.classFactory(None)
    plugin.initProcessing()
    succeeded = map_stations(Path(sys.argv[1]))
    plugin.unload()
    application.exitQgis()
    # Unlike getrusage, this does not inherit the parent process's peak.
    [peak_kib] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("ascii"))
    print(int(peak_kib) * 1024)
    sys.exit(0 if succeeded else 1)
