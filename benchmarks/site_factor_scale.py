"""Invert a file of spectra through Processing, and print the peak memory in bytes."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

import siteamp_qgis


def invert(spectra: Path, reference: str) -> bool:
    outputs = {"OUTPUT": "sites.gpkg", "EVENTS": "events.csv", "PATH": "q.csv", "REPORT": "q.html"}
    parameters = {name: str(spectra.with_name(file)) for name, file in outputs.items()}
    parameters.update(INPUT=str(spectra), REFERENCE_STATIONS=reference)
    algorithm = QgsApplication.processingRegistry().algorithmById("siteamp:spectral_inversion")
    return bool(algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback())[1])


if __name__ == "__main__":
    application = QgsApplication([], False, str(Path(sys.argv[1]).parent))
    application.initQgis()
    plugin = siteamp_qgis.classFactory(None)
    plugin.initProcessing()
    succeeded = invert(Path(sys.argv[1]), sys.argv[2])
    plugin.unload()
    application.exitQgis()
    [peak_kib] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("ascii"))
    print(int(peak_kib) * 1024)
    sys.exit(0 if succeeded else 1)
