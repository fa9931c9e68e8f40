"""The reference in other languages.

`make reference` writes it in English, with each text of a dialog whole and on its own: as a
paragraph, a heading, a link or a line of a table's cell. So the catalogue can translate it.
"""

from __future__ import annotations

import re

from siteamp_qgis.base.language import tr, translatable

PARAMETERS, ADVANCED = translatable("Parameters"), translatable("Advanced parameters")
OUTPUTS, GUIDE = translatable("Outputs"), translatable("Read the guide to this tool")
COLUMNS = (
    translatable("In the dialog"),
    translatable("In scripts"),
    translatable("Kind"),
    translatable("Default"),
)
REQUIRED, OPTIONAL = translatable("required"), translatable("optional")
CHECKED = {True: translatable("on"), False: translatable("off")}
KINDS = {
    "source": translatable("layer"),
    "vector": translatable("layer"),
    "raster": translatable("raster"),
    "multilayer": translatable("list"),
    "band": translatable("band"),
    "field": translatable("field"),
    "file": translatable("file"),
    "folder": translatable("folder"),
    "number": translatable("number"),
    "boolean": translatable("checkbox"),
    "enum": translatable("choice"),
    "string": translatable("text"),
    "point": translatable("point"),
    "extent": translatable("extent"),
    "crs": translatable("CRS"),
}
INDEX_TITLE, PYTHON_TITLE = translatable("Algorithms and models"), translatable("Python classes")
INDEX_TEXT = translatable(
    "Each page gives a dialog's help, its parameters and outputs, and its Python function. "
    "In scripts, give a choice by the number that stands before it."
)
SHARED = translatable("What all the algorithms share")

_SEPARATOR = re.compile(r"(\n|<br>|(?<!\\)\|)")
_TEXT = re.compile(r"( *(?:#+ |\d+: |\*\*|(?:- )?\[)?)(.*?)((?:\*\*|\]\(\S+\).*)? *)")


def as_markdown(text: str) -> str:
    """The <b> and <i> of a dialog's help are Markdown too."""
    return re.sub(r"[\\*|[\]`]|\b_|_\b|<(?!/?[bi]>)", r"\\\g<0>", text)


def translated_reference(markdown: str) -> str:
    return "".join(map(_translated_piece, _SEPARATOR.split(markdown)))


def _translated_piece(piece: str) -> str:
    parts = _TEXT.fullmatch(piece)
    if not parts:
        return piece
    english = re.sub(r"\\(.)", r"\1", parts[2])
    return piece if tr(english) == english else parts[1] + as_markdown(tr(english)) + parts[3]
