"""Zones of a map of intensity follow JMA's rounding."""

import numpy as np
import pytest
from scipy.stats import norm
from shaking_inputs import factor_raster, tagged
from synthetic import write_raster

import siteamp_qgis as siteamp

CELLS = np.array([[4.46, 4.494, 4.495, 4.99, 4.996, 6.495]])


def test_our_intensity_gets_jmas_classes_unasked(tmp_path):
    zones = siteamp.zones(tagged(tmp_path / "i.tif", "jma_intensity", "", CELLS, sigma=0.3))
    assert zones["jma_class"].tolist() == ["4", "5-", "5+", "7"]
    assert zones["label"].tolist() == ["4", "5 lower", "5 upper", "7"]
    assert zones["lower"].tolist() == [3.5, 4.5, 5.0, 6.5]
    assert zones.area.tolist() == [5000, 5000, 2500, 2500]
    expected = norm.cdf(5.495, 4.996, 0.3) - norm.cdf(4.995, 4.996, 0.3)
    assert zones["p_correct"][2] == pytest.approx(expected, abs=1e-4)


def test_own_breaks_apply_to_the_rounded_intensity(tmp_path):
    zones = siteamp.zones(tagged(tmp_path / "i.tif", "jma_intensity", "", CELLS), breaks=[4.5])
    assert zones.area.tolist() == [5000, 10_000]


def test_another_programs_raster_gets_them_on_request(tmp_path):
    zones = siteamp.zones(write_raster(tmp_path / "i.tif", CELLS), classification="jma")
    assert zones["jma_class"].tolist() == ["4", "5-", "5+", "7"]
    for raster in (
        write_raster(tmp_path / "v.tif", 9 * CELLS),
        factor_raster(tmp_path, 2, "vs400"),
    ):
        with pytest.raises(siteamp.SiteAmpError, match="intensity"):
            siteamp.zones(raster, classification="jma")
