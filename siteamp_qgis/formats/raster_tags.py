"""The metadata that says what each band of a SiteAmp GeoTIFF holds."""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

from siteamp_qgis import __version__
from siteamp_qgis.base.errors import SiteAmpError, are_finite
from siteamp_qgis.base.gis import RasterReader, RasterWriter
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import (
    Quantity,
)
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.versions import require_version

FORMAT_VERSION = 1
Caveats = dict[str, dict[str, float]]
"""What changes how a map is read: codes, each with the numbers that its sentence needs."""


class PgvConversion(NamedTuple):
    """A map's factor F is `ratio` F^`exponent` as PGV over `reference`, with a further error."""

    reference: str
    ratio: float
    exponent: float
    sigma_log10: float


def conversion_settings(conversion: PgvConversion | None) -> dict[str, Any]:
    return {"as_pgv": conversion._asdict()} if conversion else {}


def read_conversion(raster: RasterReader) -> PgvConversion | None:
    stored = read_settings(raster).get("as_pgv")
    if stored is None:
        return None
    try:
        found = PgvConversion(**stored)
        if found.reference in REFERENCES and are_finite(*found[1:]) and min(found[1:3]) > 0:
            return found
    except TypeError:
        pass
    raise damaged_tag(raster, "PARAMETERS")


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


def tag_band(raster: RasterWriter, band: int, label: str, quantity: Quantity) -> None:
    raster.describe(band, label)
    raster.set_tags({**_quantity_tags(quantity), "ROLE": "value"}, band)


def tag_band_pair(
    raster: RasterWriter, band: int, label: str, quantity: Quantity, fit: dict[str, Any]
) -> None:
    tag_band(raster, band, label, quantity)
    if fit:
        raster.set_tags({"FIT": json.dumps(fit)}, band)
    tag_sigma(raster, band + 1, label, quantity)


def tag_sigma(raster: RasterWriter, band: int, label: str, quantity: Quantity) -> None:
    """`label` and `quantity` are those of the value."""
    raster.describe(band, _sigma_label(label, quantity.is_log10))
    sigma_unit = "log10" if quantity.is_log10 else quantity.unit
    raster.set_tags({**_quantity_tags(quantity), "ROLE": "sigma", "UNIT": sigma_unit}, band)


def tag_codes(raster: RasterWriter, band: int, codes: dict[int, str]) -> None:
    """What the numbers of a band of classes or flags stand for."""
    raster.set_tags({"CODES": json.dumps(codes)}, band)


def read_codes(raster: RasterReader, band: int) -> dict[int, str]:
    codes = read_settings(raster, "CODES", band)
    if not all(re.fullmatch(r"-?\d{1,18}", key) and isinstance(codes[key], str) for key in codes):
        raise damaged_tag(raster, "CODES")
    return {int(number): name for number, name in codes.items()}


def caveat_tags(caveats: Caveats) -> dict[str, str]:
    return {"CAVEATS": json.dumps(caveats)}


def read_caveats(raster: RasterReader, band: int = 0) -> Caveats:
    caveats = read_settings(raster, "CAVEATS", band)
    for numbers in caveats.values():
        if not isinstance(numbers, dict) or {*map(type, numbers.values())} - {int, float}:
            raise damaged_tag(raster, "CAVEATS")
    return caveats


def read_settings(raster: RasterReader, tag: str = "PARAMETERS", band: int = 0) -> dict[str, Any]:
    """A tag that holds JSON. Another program's raster may use the same name for anything."""
    if "SITEAMP_FORMAT_VERSION" not in raster.tags():
        return {}
    try:
        settings = parse_json(raster.tags(band).get(tag, "{}"))
    except json.JSONDecodeError as error:
        raise damaged_tag(raster, tag) from error
    if not isinstance(settings, dict):
        raise damaged_tag(raster, tag)
    return settings


def damaged_tag(raster: RasterReader, tag: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "The metadata item {tag} of {file} is not as SiteAmp wrote it. Make the raster again.",
            tag=tag,
            file=raster.name,
        )
    )


def read_quantity(raster: RasterReader, band: int) -> Quantity | None:
    """None for a band that is not a SiteAmp value band."""
    version = raster.tags().get("SITEAMP_FORMAT_VERSION")
    if version is not None:
        require_version(raster.name, version, FORMAT_VERSION)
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
    """The next band, or a last one named for this. None if another program has dropped it."""
    own, last = raster.tags(band), raster.band_count
    label = _sigma_label(raster.description(band), own.get("SCALE") == "log10")
    for number in [band + 1] * (band < last) + [last] * (raster.description(last) == label):
        tags = raster.tags(number)
        if tags.get("ROLE") == "sigma" and tags.get("QUANTITY") == own.get("QUANTITY"):
            return number
    return None


def value_band_of(raster: RasterReader, band: int) -> int | None:
    """The band whose sigma this is, if it is one of SiteAmp's sigma bands."""
    if raster.tags(band).get("ROLE") != "sigma":
        return None
    values = (n for n in range(band - 1, 0, -1) if read_quantity(raster, n))
    return next((n for n in values if sigma_band_of(raster, n) == band), None)


def _sigma_label(label: str, is_log10: bool) -> str:
    return f"{label}_sigma" + ("_log10" if is_log10 else "")


def _quantity_tags(quantity: Quantity) -> dict[str, str]:
    return {
        "QUANTITY": quantity.name,
        "UNIT": quantity.unit,
        "SCALE": "log10" if quantity.is_log10 else "linear",
        "REFERENCE_BEDROCK": quantity.reference,
    }
