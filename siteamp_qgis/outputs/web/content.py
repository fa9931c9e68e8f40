"""What a web map says, on its page and in its KMZ alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from siteamp_qgis.base.base_maps import TileSet
from siteamp_qgis.base.language import tr
from siteamp_qgis.inputs.areas.themes import Theme
from siteamp_qgis.outputs.sheets.legend import Legend


@dataclass(frozen=True)
class WebContent:
    """All text is plain."""

    title: str
    subtitle: str
    byline: str
    warnings: Sequence[str]
    notes: Sequence[str]
    theme: Theme
    legend: Legend
    numbers: Sequence[int]
    """The classes from the highest that occurs to the lowest."""
    has_sigma: bool
    base_map: TileSet | None
    source_shape: Any
    """The earthquake's epicentre or fault planes, if the raster has them."""

    def class_name(self, number: int) -> str:
        """The label, with its plain words."""
        label, meaning = self.legend.label(number), self.legend.meaning(number)
        return tr("{label}: {meaning}", label=label, meaning=meaning) if meaning else label
