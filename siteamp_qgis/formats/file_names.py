"""Names for the files of an output folder, made from users' text."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)
_LONGEST_STEM = 70


def unused_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """With a number after the stem if that name is taken on the disk."""
    names = (f"{stem}{f'_{number}' * (number > 1)}{suffix}" for number in itertools.count(1))
    return next(folder / name for name in names if not (folder / name).exists())


class FileNames:
    """Each is valid on Windows, stays inside the folder, and differs from those before it."""

    def __init__(self, folder: Path, suffix: str) -> None:
        self._folder, self._suffix = folder, suffix
        self._taken: set[str] = set()

    def path(self, name: str) -> Path:
        stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[:_LONGEST_STEM].strip(". ") or "_"
        stem = f"_{stem}" if _RESERVED_ON_WINDOWS.match(stem) else stem
        unique, number = stem, 1
        while unique.casefold() in self._taken:
            number += 1
            unique = f"{stem}_{number}"
        self._taken.add(unique.casefold())
        return self._folder / f"{unique}{self._suffix}"
