"""Quantities"""

from __future__ import annotations

from dataclasses import dataclass

from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN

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
