"""The metadata that says what each band of a SiteAmp GeoTIFF holds."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from siteamp_qgis import __version__
from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.gis import RasterReader, RasterWriter
from siteamp_qgis.site.reference import REFERENCES, UNKNOWN

FORMAT_VERSION = 1
PGV_AMPLIFICATION = "pgv_amplification"
RATIO = "ratio"


@dataclass(frozen=True)
class Quantity:
    """What a value band holds. The next band is its standard deviation."""

    name: str
    unit: str
    is_log10: bool
    """Whether the standard deviation is of log10 of the value."""
    reference: str = UNKNOWN

    @property
    def title(self) -> str:
        """The name and unit, for a legend."""
        name = "PGV amplification" if self.name == PGV_AMPLIFICATION else self.name
        if self.reference != UNKNOWN:
            return f"{name} (× {REFERENCES.get(self.reference, self.reference)})"
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def unit_suffix(self) -> str:
        return {"": "", RATIO: " ×"}.get(self.unit, f" {self.unit}")


def tag_file(raster: RasterWriter, first: Quantity, method: str, settings: dict[str, Any]) -> None:
    raster.set_tags(
        {
            "SITEAMP_FORMAT_VERSION": str(FORMAT_VERSION),
            "SITEAMP_VERSION": __version__,
            **_quantity_tags(first),
            "METHOD": method,
            "PARAMETERS": json.dumps(settings),
        }
    )


def tag_band_pair(
    raster: RasterWriter, band: int, label: str, quantity: Quantity, fit: dict[str, Any]
) -> None:
    tags = _quantity_tags(quantity)
    raster.describe(band, label)
    raster.set_tags({**tags, "ROLE": "value", "FIT": json.dumps(fit)}, band)
    raster.describe(band + 1, f"{label}_sigma" + ("_log10" if quantity.is_log10 else ""))
    sigma_unit = "log10" if quantity.is_log10 else quantity.unit
    raster.set_tags({**tags, "ROLE": "sigma", "UNIT": sigma_unit}, band + 1)


def read_quantity(raster: RasterReader, band: int) -> Quantity | None:
    """None for a band that is not a SiteAmp value band."""
    version = raster.tags().get("SITEAMP_FORMAT_VERSION")
    if version not in (None, str(FORMAT_VERSION)):
        raise SiteAmpError(
            f"{raster.name} has format version {version}; this SiteAmp reads version "
            f"{FORMAT_VERSION}. Update SiteAmp."
        )
    tags = raster.tags(band)
    if version is None or tags.get("ROLE") != "value":
        return None
    return Quantity(
        name=tags.get("QUANTITY", ""),
        unit=tags.get("UNIT", ""),
        is_log10=tags.get("SCALE") == "log10",
        reference=tags.get("REFERENCE_BEDROCK", UNKNOWN),
    )


def sigma_band_of(raster: RasterReader, band: int) -> int | None:
    """None if another program has dropped or reordered the bands."""
    following = raster.tags(band + 1) if band < raster.band_count else {}
    same_quantity = following.get("QUANTITY") == raster.tags(band).get("QUANTITY")
    return band + 1 if following.get("ROLE") == "sigma" and same_quantity else None


def _quantity_tags(quantity: Quantity) -> dict[str, str]:
    return {
        "QUANTITY": quantity.name,
        "UNIT": quantity.unit,
        "SCALE": "log10" if quantity.is_log10 else "linear",
        "REFERENCE_BEDROCK": quantity.reference,
    }
