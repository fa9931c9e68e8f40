"""The metadata that says what each band of a SiteAmp GeoTIFF holds."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from siteamp_qgis import __version__
from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.versions import require_version
from siteamp_qgis.gis import RasterReader, RasterWriter
from siteamp_qgis.language import tr, translatable
from siteamp_qgis.log import Log
from siteamp_qgis.site.reference import REFERENCES, UNKNOWN

FORMAT_VERSION = 1
PGV_AMPLIFICATION = "pgv_amplification"
JMA_INTENSITY = "jma_intensity"
INTENSITY_AMPLIFICATION = "jma_intensity_amplification"
OTHER_AMPLIFICATION = "other_amplification"
RATIO = "ratio"
# The keys are stored in users' files, so they never change. Any other quantity is a user's field.
AMPLIFICATION_TITLES = {
    PGV_AMPLIFICATION: translatable("PGV amplification"),
    "pga_amplification": translatable("PGA amplification"),
    INTENSITY_AMPLIFICATION: translatable("Amplification of intensity's acceleration"),
    "si_amplification": translatable("SI amplification"),
    OTHER_AMPLIFICATION: translatable("Amplification of an unstated measure"),
}
QUANTITY_TITLES = {
    **AMPLIFICATION_TITLES,
    JMA_INTENSITY: translatable("JMA intensity"),
    "pgv": translatable("PGV"),
    "pga": translatable("PGA"),
    "si": translatable("SI value"),
    "alarm_acceleration": translatable("Alarm acceleration"),
    "avs30": translatable("AVS30"),
    "landform": translatable("Landform"),
    "tg": translatable("Ground period Tg"),
    "gs": translatable("Mean site factor Gs"),
    "gs_ratio": translatable("Model over observed Gs"),
    "peak_period": translatable("Period of the first peak"),
    "ground_type": translatable("Ground type"),
    "site_class": translatable("Site class"),
    "layer_top": translatable("Depth of a layer's top"),
    "ground_elevation": translatable("Ground elevation"),
    **{
        f"depth_vs{vs}": translatable("Depth to Vs {vs} m/s") for vs in (400, 500, 1000, 1400, 2500)
    },
}


@dataclass(frozen=True)
class Quantity:
    """What a value band holds. The next band may be its standard deviation."""

    name: str
    unit: str
    is_log10: bool
    """Whether the standard deviation is of log10 of the value."""
    reference: str = UNKNOWN

    @property
    def title(self) -> str:
        """The name and unit, for a legend."""
        name = self.name
        if name in QUANTITY_TITLES:
            name = tr(QUANTITY_TITLES[name], vs=name.removeprefix("depth_vs"))
        if self.reference != UNKNOWN:
            reference = tr(REFERENCES.get(self.reference, self.reference))
            if self.unit in ("", RATIO) and self.name != JMA_INTENSITY:
                return tr("{name} (× {reference})", name=name, reference=reference)
            name = tr("{name} on {reference}", name=name, reference=reference)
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


def tag_band(raster: RasterWriter, band: int, label: str, quantity: Quantity) -> None:
    raster.describe(band, label)
    raster.set_tags({**_quantity_tags(quantity), "ROLE": "value"}, band)


def tag_band_pair(
    raster: RasterWriter, band: int, label: str, quantity: Quantity, fit: dict[str, Any]
) -> None:
    tag_band(raster, band, label, quantity)
    if fit:
        raster.set_tags({"FIT": json.dumps(fit)}, band)
    raster.describe(band + 1, f"{label}_sigma" + ("_log10" if quantity.is_log10 else ""))
    sigma_unit = "log10" if quantity.is_log10 else quantity.unit
    raster.set_tags({**_quantity_tags(quantity), "ROLE": "sigma", "UNIT": sigma_unit}, band + 1)


def tag_codes(raster: RasterWriter, band: int, codes: dict[int, str]) -> None:
    """What the numbers of a band of classes or flags stand for."""
    raster.set_tags({"CODES": json.dumps(codes)}, band)


def read_codes(raster: RasterReader, band: int) -> dict[int, str]:
    codes = read_settings(raster, "CODES", band)
    if not all(re.fullmatch(r"-?\d{1,18}", key) and isinstance(codes[key], str) for key in codes):
        raise damaged_tag(raster, "CODES")
    return {int(number): name for number, name in codes.items()}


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


def find_band(raster: RasterReader, holding: Sequence[str], log: Log) -> int:
    """The band of one of these quantities or descriptions, the earlier first; else band 1."""
    quantities = {band: read_quantity(raster, band) for band in range(1, raster.band_count + 1)}
    for name in holding:
        for band, quantity in quantities.items():
            own = quantity.name if quantity else ""
            is_another = own in QUANTITY_TITLES and own not in holding
            if name in (own, raster.description(band).lower()) and not is_another:
                return band
    first = quantities[1]
    if holding and first and first.name in QUANTITY_TITLES:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, where {wanted} is needed. Check which raster goes where.",
                file=raster.name,
                found=first.title,
                wanted=Quantity(holding[0], "", False).title,
            )
        )
    if raster.band_count > 1:
        log.info(tr("Band 1 of {file} is used.", file=raster.name))
    return 1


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
