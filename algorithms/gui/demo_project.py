"""The demo's results as a QGIS project of its own, which leaves the open one alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsBookmark,
    QgsCoordinateReferenceSystem,
    QgsReferencedRectangle,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable

from ..adapter.gdal_errors import quietly
from .demo_steps import DemoSteps

_TRUTH = "input/synthetic_true_fv.tif"
# Each group's files from the top: the layer's name, and whether it is shown at first.
_GROUPS = {
    translatable("Amplification"): {
        "suggested.gpkg": (translatable("Suggested stations"), False),
        "hv_stations.gpkg": (translatable("H/V stations"), True),
        "stations.gpkg": (translatable("Stations of the map"), True),
        "amplification.tif": (translatable("Amplification"), True),
        "zones.gpkg": (translatable("Zones"), False),
        _TRUTH: (translatable("The true answer"), False),
    },
    translatable("Earthquake"): {
        "seismometers.gpkg": (translatable("Seismometers"), True),
        "damage.gpkg": (translatable("Damage"), True),
        "intensity.tif": (translatable("Observed shaking"), True),
    },
    translatable("Synthetic deep basin"): {
        "site_factors.gpkg": (translatable("Site factors"), True),
        "corrected_model.tif": (translatable("Corrected model"), True),
        "misfit.tif": (translatable("Misfit"), False),
        "observed_gs.tif": (translatable("Observed Gs"), False),
        "shallow.tif": (translatable("Shallow model"), False),
    },
}


@quietly()
def save_project(steps: DemoSteps) -> Path:
    """On the main thread. Each layer is styled as its algorithm's dialog would style it."""
    project, path = steps.project, steps.folder / "demo.qgz"
    project.setTitle(tr("SiteAmp demo (synthetic data)"))
    root = project.layerTreeRoot()
    coast = root.addGroup(tr("Synthetic coastal plain"))
    layers, groups = {}, []
    for parent, (title, files) in zip((coast, coast, root), _GROUPS.items()):
        groups.append(parent.addGroup(tr(title)))
        for file, (name, is_shown) in files.items():
            layers[file] = steps.add_layer(file, tr(name), groups[-1], is_shown)
    # Either of its two maps would hide the other.
    coast.setIsMutuallyExclusive(True, 0)
    for group in groups[1:]:
        group.setExpanded(False)
    plain, basin = layers["amplification.tif"], layers["corrected_model.tif"]
    layers[_TRUTH].setRenderer(plain.renderer().clone())
    project.setCrs(QgsCoordinateReferenceSystem(plain.crs()))
    project.viewSettings().setDefaultViewExtent(_extent(plain))
    for group, layer in zip((coast, groups[-1]), (plain, basin)):
        bookmark = QgsBookmark()
        bookmark.setName(group.name())
        bookmark.setExtent(_extent(layer))
        project.bookmarkManager().addBookmark(bookmark)
    if not project.write(str(path)):
        raise SiteAmpError(tr("The demo could not be made: {cause}", cause=project.error()))
    return path


def _extent(layer: Any) -> QgsReferencedRectangle:
    return QgsReferencedRectangle(layer.extent(), layer.crs())
