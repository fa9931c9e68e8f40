"""JIS X 0410 codes, against published examples."""

import numpy as np
import pytest

from siteamp_qgis.science.spatial.mesh import decode, encode


@pytest.mark.parametrize(
    ("lonlat", "size_m", "code"),
    [
        ((139.745433, 35.658581), 1000, 53393599),
        ((139.745433, 35.658581), 250, 5339359921),
        ((139.745433, 35.658581), 125, 53393599212),
        ((139.71475, 35.70078), 1000, 53394547),
        ((138.38, 34.98), 250, 5238337032),
    ],
)
def test_published_codes(lonlat, size_m, code):
    assert encode(np.array([lonlat]), size_m) == [code]


@pytest.mark.parametrize(
    ("code", "size_m", "west", "south"),
    [
        (5238337032, 250, 138.378125, 34.979167),
        (5339, 80_000, 139, 35 + 1 / 3),
        (533945, 10_000, 139.625, 35 + 2 / 3),
        (5339452, 5000, 139.6875, 35 + 2 / 3),
        (533945465, 2000, 139.7, 35.7),
    ],
)
def test_corners(code, size_m, west, south):
    cells = decode([code])
    assert cells.size_m == [size_m]
    expected = [west, south, west + size_m / 80_000, south + size_m / 120_000]
    assert cells.corners()[0] == pytest.approx(expected, abs=1e-6)


def test_bad_codes_have_no_size():
    codes = [0, -5339, 53394, 533985, 533945479, 533945475, 5339454710, 1234, 10**13]
    assert not decode(codes).size_m.any()


@pytest.mark.parametrize("size_m", [1000, 500, 250, 125])
def test_a_point_lies_in_its_cell_and_a_corner_names_it(size_m):
    lonlat = np.random.default_rng(size_m).uniform((123, 21), (153, 45), (5000, 2))
    codes = encode(lonlat, size_m)
    corners = decode(codes).corners()
    assert ((corners[:, :2] <= lonlat + 1e-9) & (lonlat < corners[:, 2:])).all()
    assert (encode(corners[:, :2], size_m) == codes).all()
