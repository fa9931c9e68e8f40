"""Which layer a review works on: the one that a map was made from, or a copy that can be edited."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsField,
    QgsFields,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.staging import staged_files

from ..adapter import compat
from ..adapter.gdal_errors import quietly
from ..adapter.map_recipes import layer_note, noted_source, recipe_on
from .common import listed_layers
from .remake import hand_over
from .review_layer import is_reviewable


def reviewable_layers() -> list[Any]:
    """From the top, but those with curves first and a map's own copy of its stations last."""
    return sorted(
        filter(is_reviewable, listed_layers()),
        key=lambda layer: (bool(recipe_on(layer)), layer.fields().lookupField("hv_curve") < 0),
    )


def layer_behind(layer: Any) -> Any:
    """A map's stations are a copy, which remaking replaces, so it is their source that is reviewed.

    That is added to the project, unticked, if it is not there. With no source, it is `layer`.
    """
    recipe = recipe_on(layer)
    if recipe is None:
        return layer
    for other in reviewable_layers():
        if other is not layer and recipe.is_from(other):
            return other
    noted = recipe.parameters["INPUT"]
    source = noted_source(noted)
    found = QgsVectorLayer(source, noted["name"], "ogr") if source else None
    if not is_reviewable(found):
        return layer
    _add_above(found, layer).setItemVisibilityChecked(False)
    return found


@quietly()
def editable_copy(layer: Any, path: Path, peak_fields: list[str]) -> Any:
    """A GeoPackage of the stations that the layer shows. It takes the layer's place on the map."""
    if path.exists():
        raise SiteAmpError(tr("{file} exists already. Choose a new name.", file=path.name))
    fields = QgsFields()
    for field in map(QgsField, layer.fields()):
        field.setLength(0)
        field.setPrecision(0)
        is_peak = field.isNumeric() and field.name().lower() in peak_fields
        fields.append(QgsField(field.name(), compat.DOUBLE_FIELD) if is_peak else field)
    options, project = QgsVectorFileWriter.SaveVectorOptions(), QgsProject.instance()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", path.stem, "UTF-8"
    # A column of the user's named fid need not be fit for a key.
    options.layerOptions = ["FID=review_fid"] * (fields.lookupField("fid") >= 0)
    with staged_files() as files:
        writer = QgsVectorFileWriter.create(
            str(files.stage(path)),
            fields,
            layer.wkbType(),
            layer.crs(),
            project.transformContext(),
            options,
        )
        is_written = not writer.errorMessage() and writer.addFeatures(list(layer.getFeatures()))
        cause = writer.errorMessage()
        # Dropping it is what closes the file.
        del writer
        if not is_written:
            raise SiteAmpError(tr("The copy could not be saved: {cause}", cause=cause))
    copy = QgsVectorLayer(str(path), path.stem, "ogr")
    if layer.renderer():
        copy.setRenderer(layer.renderer().clone())
    _add_above(copy, layer)
    project.layerTreeRoot().findLayer(layer.id()).setItemVisibilityChecked(False)
    hand_over(layer, layer_note(copy))
    return copy


def _add_above(layer: Any, other: Any) -> Any:
    project = QgsProject.instance()
    node = project.layerTreeRoot().findLayer(other.id())
    project.addMapLayer(layer, False)
    return node.parent().insertLayer(node.parent().children().index(node), layer)
