"""Synthetic H/V stations to review. At TWO the first peak, at 1 Hz, is lower than one at 5 Hz."""

import numpy as np
import pandas as pd

from siteamp_qgis.demo import recordings as demo

RATE_HZ = 50.0


def write_microtremors(folder):
    """Nine stations 500 m apart; ROCK has no peak. Gives the table of their positions."""
    names = ["P1", "P2", "P3", "P4", "TWO", "P6", "P7", "P8", "ROCK"]
    folder.mkdir()
    for seed, name in enumerate(names):
        f0_hz, a0 = {"TWO": (1, 4), "ROCK": (2, 1)}.get(name, (3 + 0.25 * seed, 5))
        counts = demo.microtremor(f0_hz, a0, seed, 900, RATE_HZ)
        if name == "TWO":
            counts = demo.through_ground(counts, RATE_HZ, 5, 6)
        demo.write_saf(folder / f"{name}.saf", counts, RATE_HZ)
    north, east = np.divmod(range(len(names)), 3)
    return pd.DataFrame({"name": names, "lat": 35.5 + 0.0045 * north, "lon": 134.2 + 0.0055 * east})


def relation_23(f0_hz, a0):
    """As Nishikawa et al. print it."""
    log = np.log10
    return 10 ** (0.496 + 0.291 * log(a0) + 1.089 * log(f0_hz) - 0.817 * log(f0_hz**2 + 0.468))
