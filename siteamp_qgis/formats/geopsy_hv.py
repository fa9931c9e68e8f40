"""Geopsy's .hv files. Min and Max are the mean divided and multiplied by one sigma."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from siteamp_qgis.formats.sample_text import NUMBER, number_rows, require_whole
from siteamp_qgis.science.motion.hv_curve import CurveFile, HvCurve, checked_count, checked_curve
from siteamp_qgis.science.motion.recording import LonLat, position

# Other programs count the header's lines, so our version rides in one that is already there.
_CATEGORY = "SiteAmp-1-WGS84"


def is_geopsy_hv(head: str) -> bool:
    """Geopsy's plain spectra begin in the same way, but have no f0."""
    return bool(re.match(r"\s*#\s*GEOPSY output", head) and re.search(r"#\s*f0 ", head))


def read_geopsy_hv(text: str) -> CurveFile:
    def stated(label: str) -> list[float]:
        found = re.search(rf"^#\s*{label}(.*)", text, re.M)
        return [float(number) for number in re.findall(NUMBER, found[1])] if found else []

    require_whole(text)
    frequencies_hz, mean, highest = number_rows(text, 1, [0, 1, 3])
    with np.errstate(all="ignore"):
        sigma_log10 = np.log10(highest / mean)
    count, peaks_hz, place = map(stated, (r"Number of windows\s*=", "f0 from windows", "Position"))
    curve = HvCurve(
        frequencies_hz,
        mean,
        sigma_log10,
        checked_count(count[0]) if count else 0,
        stated_peaks_hz=(peaks_hz[0], (peaks_hz[2] - peaks_hz[1]) / 2) if peaks_hz[2:] else None,
    )
    # Geopsy's own positions are in a CRS that the file does not name.
    is_ours = _CATEGORY in text
    lonlat = position(*place[:2]) if is_ours and len(place) >= 2 else None
    return CurveFile(checked_curve(curve), lonlat, is_ours=is_ours)


def write_geopsy_hv(
    path: Path,
    curve: HvCurve,
    peak: tuple[float, float],
    window_peaks_hz: tuple[float, float, int],
    lonlat: LonLat | None,
) -> None:
    """`peak` is f0 and A0. `window_peaks_hz` is their mean, standard deviation and count."""
    mean_hz, sigma_hz, count = window_peaks_hz
    longitude, latitude = lonlat or (0, 0)
    spread = [mean_hz, mean_hz - sigma_hz, mean_hz + sigma_hz]
    lines = [
        "# GEOPSY output version 1.1",
        f"# Number of windows = {curve.window_count}",
        f"# f0 from average\t{_cells(peak[0])}",
        f"# Number of windows for f0 = {count}",
        f"# f0 from windows\t{_cells(*spread)}",
        f"# Peak amplitude\t{_cells(peak[1])}",
        f"# Position\t{longitude:.7f} {latitude:.7f} 0",
        f"# Category\t{_CATEGORY}",
        "# Frequency\tAverage\tMin\tMax",
    ]
    factors = 10 ** np.nan_to_num(curve.sigma_log10)
    rows = zip(curve.frequencies_hz, curve.mean, curve.mean / factors, curve.mean * factors)
    path.write_text("\n".join([*lines, *(_cells(*row) for row in rows), ""]), encoding="ascii")


def _cells(*values: float) -> str:
    return "\t".join("nan" if math.isnan(value) else f"{value:.6g}" for value in values)
