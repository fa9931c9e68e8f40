"""The tiled base maps that sheets and web maps can be drawn over."""

from __future__ import annotations

import os
from dataclasses import dataclass
from importlib import resources

from siteamp_qgis.base.language import translatable

GSI_SERVER_VARIABLE = "SITEAMP_GSI_TILES"
"""Names a mirror of GSI's tiles, such as one inside a closed government network."""
_GSI_SERVER = "https://cyberjapandata.gsi.go.jp/xyz"


@dataclass(frozen=True)
class TileSet:
    """`url` has the places {z}, {x} and {y}. `credit` is passed to `tr` where it is shown."""

    url: str
    min_zoom: int
    max_zoom: int
    credit: str
    credit_url: str
    wide_credit: str = ""
    """What the owner wants added, word for word, at zoom levels up to `last_wide_zoom`."""
    last_wide_zoom: int = 0


def gsi_pale_map() -> TileSet:
    """地理院タイル's 淡色地図, which covers Japan."""
    server = os.environ.get(GSI_SERVER_VARIABLE, "").strip().rstrip("/") or _GSI_SERVER
    notice = resources.files("siteamp_qgis.resources") / "credits" / "gsi_wide.txt"
    return TileSet(
        url=f"{server}/pale/{{z}}/{{x}}/{{y}}.png",
        min_zoom=5,
        max_zoom=18,
        credit=translatable("GSI Tiles, Geospatial Information Authority of Japan"),
        credit_url="https://maps.gsi.go.jp/development/ichiran.html",
        wide_credit=notice.read_text("utf-8").strip(),
        last_wide_zoom=8,
    )
