"""Minimum curvature and inverse distance."""

import shutil

import numpy as np
import pytest
from measures import gmt_difference, read_at
from scipy.interpolate import RBFInterpolator
from synthetic import ORIGIN, cell_centres, gaussian_field, positions, read_raster, stations

import siteamp_qgis as siteamp

BOUNDS = (*ORIGIN, *(ORIGIN + 5000))
GRID = siteamp.MapGrid(cell_size_m=50, bounds=BOUNDS, max_distance_m=1e4)
XY = np.unique(np.floor(positions(70) / 100) * 100 + 25, axis=0)
VALUES = gaussian_field(XY, 1, 8000)


def interpolated(path, method, xy=XY, values=VALUES):
    result = siteamp.interpolate(
        stations(xy, z=values), "z", path, log10=False, method=method, grid=GRID
    )
    return read_raster(path), result


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
@pytest.mark.parametrize("tension", [0.25, 0.75])
def test_minimum_curvature_agrees_with_gmt_surface(tmp_path, tension):
    """GMT does not converge in useful time with no tension; the next test covers that case."""
    assert gmt_difference(tension, 50, tmp_path).rms < 0.02


def test_no_tension_is_the_thin_plate_spline_also_when_leaving_one_out(tmp_path):
    (ours, _), result = interpolated(tmp_path / "z.tif", siteamp.MinimumCurvature(0))
    centres = cell_centres(tmp_path / "z.tif").reshape(-1, 2)
    assert ours.ravel() == pytest.approx(RBFInterpolator(XY, VALUES)(centres), abs=1e-5)
    assert result.loo_value[0] == pytest.approx(RBFInterpolator(XY[1:], VALUES[1:])(XY[:1])[0])


@pytest.mark.parametrize("method", [siteamp.MinimumCurvature(), siteamp.InverseDistance()])
def test_the_map_passes_through_the_stations(tmp_path, method):
    _, result = interpolated(tmp_path / "z.tif", method)
    assert read_at(tmp_path / "z.tif", result)[0] == pytest.approx(VALUES, abs=1e-5)


def test_inverse_distance_by_hand(tmp_path):
    centre = ORIGIN + 2525
    xy = centre + np.array([[100, 0], [0, 200], [-400, 0]])
    interpolated(tmp_path / "z.tif", siteamp.InverseDistance(), xy, [1, 2, 4])
    expected = (1 + 2 / 4 + 4 / 16) / (1 + 1 / 4 + 1 / 16)
    assert read_at(tmp_path / "z.tif", stations([centre]))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("method", [siteamp.MinimumCurvature(), siteamp.InverseDistance()])
def test_their_intervals_hold_about_90_percent_of_unseen_places(tmp_path, method):
    xy = np.unique(np.floor(positions(1000) / 50) * 50 + 25, axis=0)
    values = gaussian_field(xy, 1, 2000, 0.1)
    seen = np.arange(len(xy)) % 5 == 0
    interpolated(tmp_path / "z.tif", method, xy[seen], values[seen])
    mean, sigma = read_at(tmp_path / "z.tif", stations(xy[~seen]))
    assert 0.85 <= np.mean(np.abs(values[~seen] - mean) < 1.645 * sigma) <= 0.95
