"""How a printed map reads the output of Expected damage, and says that it is no survey."""

from __future__ import annotations

import re

import numpy as np

from siteamp_qgis.base.arrays import Booleans
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.inputs.areas.choosing import join_names
from siteamp_qgis.inputs.damage.grades import known_grade
from siteamp_qgis.science.damage.fragility import (
    LIGHTER,
    MURAO_YAMAZAKI_NAME,
    Grade,
    middle_rank,
)

ASSESSED = "assessed"
_CAVEATS = {
    "unproven_curves": translatable(
        "The survey behind the curves does not show that damage rises with shaking."
    ),
    "ground_ignored": translatable("Damage on soft ground is underestimated."),
    "extrapolated": translatable("In places the shaking is outside the curves' range."),
}


def share_fields(layer: Shapes) -> list[str]:
    """Of each grade or worse, the lightest first. Empty for any other kind of layer."""
    shares = [name for name in layer.fields if name[:2] == "p_" and layer.has(f"n_{name[2:]}")]
    return shares if layer.has(ASSESSED) and layer.has("buildings") else []


def usual_share_field(layer: Shapes) -> str:
    """That of the grade which the canvas shows."""
    fields = share_fields(layer)
    return fields[middle_rank([LIGHTER, *(Grade(name[2:], "") for name in fields)]) - 1]


def share_title(layer: Shapes, field: str, usual_grade: str) -> str:
    """`usual_grade` is empty for a layer of the first release, which did not name it."""
    known = known_grade(field[2:])
    grade = usual_grade if field == usual_share_field(layer) else ""
    grade = grade or (known.title if known else field[2:])
    return tr("Expected: {grade} or worse (%)", grade=grade)


def estimate_notes(layer: Shapes, is_shown: Booleans, log: Log) -> list[str]:
    names = sorted(set(layer.texts("curves")) - {""}) if layer.has("curves") else []
    notes = [tr("The damage is an estimate from fragility curves.")]
    if names == [MURAO_YAMAZAKI_NAME]:
        notes.append(
            tr(
                "They are Murao & Yamazaki's (2000), for wooden houses in Kobe in 1995, graded for "
                "tax relief: 全壊 is not collapse."
            )
        )
    elif names:
        notes.append(tr("Curves: {names}.", names=join_names(names)))
    flag_field = next(filter(layer.has, ("damage_flag", "damage_fla")), None)
    texts: list[str] = np.array(layer.texts(flag_field))[is_shown].tolist() if flag_field else []
    flags = {code for text in set(texts) for code in re.findall(r"\w+", text)}
    notes += [tr(sentence) for code, sentence in _CAVEATS.items() if code in flags]
    total, assessed = (np.nansum(layer.numbers(name, log)) for name in ("buildings", ASSESSED))
    sentence = tr("Buildings assessed: {count:,.0f} of {total:,.0f}.", count=assessed, total=total)
    return [*notes, sentence]
