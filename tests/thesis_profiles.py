"""Profiles tabulated in Hayakawa's thesis (2015), as rows of thickness, Vs, density and Q."""

import numpy as np

from siteamp_qgis.science.ground.column import Column


def profile(*rows):
    """Q is 0.24 Vs where a row has none. Vp plays no part in an SH response."""
    thickness, vs, density, q = np.array([(*row, 0.24 * row[1])[:4] for row in rows]).T
    return Column.of(np.cumsum([0, *thickness[:-1]]), 2 * vs, vs, density, q, q)


def average_column(upper_vs=500, lower_vs=500):
    """Table 3-8, with the top 400 m as in table 3-9."""
    top = [(200, vs, 1.95, 100) for vs in (upper_vs, lower_vs)]
    deep = [(600, 800, 2.1, 180), (600, 1200, 2.1, 180), (1400, 1500, 2.25, 300)]
    return profile(*top, *deep, (0, 3200, 2.65, 400))


YLA3 = [(160, 610, 2.16), (560, 830, 2.22), (1350, 1330, 2.34), (1250, 1720, 2.46), (0, 3150, 2.93)]
YSA5 = [
    *[(22, 178, 1.65), (160, 499, 2.16), (280, 700, 2.22), (280, 899, 2.22)],
    *[(1350, 1255, 2.34), (1250, 1834, 2.46), (0, 3150, 2.93)],
]
YLA1 = [
    *[(95, 410, 2.13), (115, 560, 2.13), (500, 750, 2.2)],
    *[(1153, 1350, 2.34), (1485, 1840, 2.49), (0, 3300, 2.99)],
]
YLA2 = [
    *[(95, 470, 2.14), (100, 680, 2.18), (115, 870, 2.22), (120, 750, 2.2), (180, 850, 2.22)],
    *[(270, 950, 2.24), (1295, 1450, 2.37), (865, 1850, 2.5), (0, 3300, 2.99)],
]
K2 = [
    *[(50, 160, 2.0), (310, 590, 2.08), (490, 900, 2.15), (750, 1200, 2.21)],
    *[(600, 1400, 2.24), (500, 1600, 2.28), (0, 2800, 2.52)],
]
K3 = [
    *[(50, 300, 2.03), (280, 630, 2.09), (510, 870, 2.14), (660, 1200, 2.21)],
    *[(700, 1500, 2.26), (700, 1700, 2.3), (0, 2900, 2.54)],
]
