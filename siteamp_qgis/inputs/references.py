"""Settling which bedrock a user's factors refer to."""

from __future__ import annotations

from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import LOCAL, REFERENCES, UNKNOWN


def settled_reference(source: str, own: str, chosen: str, is_required: bool = False) -> str:
    """From what `source` says of itself and what the user chose.

    A local reference site may be declared to be a bedrock.
    """
    for each in (own, chosen):
        require_choice(tr("The reference bedrock"), each, REFERENCES)
    if own not in (UNKNOWN, LOCAL, chosen) and chosen != UNKNOWN:
        raise SiteAmpError(
            tr(
                "{file} says that it refers to {tagged}, but {stated} is chosen. Leave the "
                "reference unstated.",
                file=source,
                tagged=tr(REFERENCES[own]),
                stated=tr(REFERENCES[chosen]),
            )
        )
    if is_required and own == chosen == UNKNOWN:
        raise SiteAmpError(
            tr(
                "{file} does not say which bedrock it refers to, so site effects could be counted "
                "twice. Choose its reference bedrock: Vs 400 m/s for J-SHIS, or seismic bedrock "
                "for factors from H/V.",
                file=source,
            )
        )
    return own if chosen == UNKNOWN else chosen
