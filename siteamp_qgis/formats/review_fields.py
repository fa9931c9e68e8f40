"""The fields in which a station says how its H/V peak was reviewed, and what it was before."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.versions import require_version

# A shapefile keeps these names whole.
REVIEW_FIELD, F0_AUTO, A0_AUTO, AUTO_FIELD = "review", "f0_auto", "a0_auto", "auto_pick"
REVIEW_FIELDS = (REVIEW_FIELD, F0_AUTO, A0_AUTO, AUTO_FIELD)
ACCEPTED, REPICKED, NO_PEAK = REVIEW_STATES = ("accepted", "repicked", "no_peak")
VERSION = 1


def review_values(state: str, automatic: Mapping[str, Any]) -> dict[str, Any]:
    """`automatic` has the fields that a pick changes, as they were before any review."""
    others = {name: _short(value) for name, value in automatic.items() if name not in ("f0", "a0")}
    content = {"version": VERSION, "fields": others}
    text = json.dumps(content, separators=(",", ":"), ensure_ascii=False)
    return {
        REVIEW_FIELD: state,
        F0_AUTO: automatic.get("f0"),
        A0_AUTO: automatic.get("a0"),
        AUTO_FIELD: None if state == ACCEPTED else text,
    }


def read_automatic(row: Mapping[str, Any]) -> dict[str, Any]:
    """What `review_values` was given. Empty if the row's pick has not been changed."""
    if row.get(REVIEW_FIELD) not in (REPICKED, NO_PEAK):
        return {}
    try:
        content = parse_json(str(row.get(AUTO_FIELD)))
        require_version(AUTO_FIELD, content["version"], VERSION)
        return {**content["fields"], "f0": row.get(F0_AUTO), "a0": row.get(A0_AUTO)}
    except SiteAmpError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise SiteAmpError(
            tr(
                "The field auto_pick of this station is not as SiteAmp wrote it. Empty its field "
                "review to start again from the peak that it has now."
            )
        ) from error


def _short(value: Any) -> Any:
    """A shapefile's cell holds 254 bytes."""
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value
