"""Rewriting the tables of a page under docs/, each marked <!-- name --> ... <!-- end -->."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

_MARKED = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def data_folder() -> Path:
    """Also quiets the log, so that only the tables are printed."""
    if not os.environ.get("SITEAMP_DATA"):
        raise SystemExit("Set SITEAMP_DATA to the folder of real data; see docs/development.md.")
    logging.getLogger("siteamp_qgis").setLevel(logging.ERROR)
    return Path(os.environ["SITEAMP_DATA"])


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *rows))


def rewrite_tables(page: Path, tables: Mapping[str, str]) -> None:
    """Tables that are not given stay as they are."""
    text = _MARKED.sub(
        lambda m: f"{m[1]}\n{tables[m[2]]}\n\n{m[3]}" if m[2] in tables else m[0],
        page.read_text("utf-8"),
    )
    page.write_text(text, "utf-8")
    print("\n\n".join(tables.values()))
