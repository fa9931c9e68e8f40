"""The equations of estimated shaking against published and independently computed values."""

import math

import numpy as np
import pytest
from pyproj import Geod

from siteamp_qgis.science.shaking import ground_motion as models
from siteamp_qgis.science.shaking import intensity, pgv_intensity
from siteamp_qgis.science.shaking.source import Source, planes_under_trace
from siteamp_qgis.science.shaking.sugiura import SUGIURA
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS


@pytest.mark.parametrize(
    ("kind", "mw", "depth_km", "x_km", "pgv", "pga"),
    [
        ("crustal", 7, 10, 20, 20.3137, 331.30),
        ("interplate", 8, 30, 100, 13.7022, 181.41),
        ("intraslab", 7, 60, 80, 10.2169, 228.81),
    ],
)
def test_si_and_midorikawa(kind, mw, depth_km, x_km, pgv, pga):
    found = [10 ** each.log10(mw, depth_km, x_km, kind) for each in models.SI_MIDORIKAWA.values()]
    assert found == pytest.approx([pgv, pga], rel=3e-5)


@pytest.mark.parametrize(
    ("case", "pgv400"),
    [((7, 10, 20), 28.642268), ((5, 0, 10), 5.039335), ((8, 50, 100), 24.099562)],
)
def test_si_and_midorikawa_match_openquakes_table(case, pgv400):
    assert 1.41 * 10 ** models.SI_MIDORIKAWA["pgv"].log10(*case, "crustal") == pytest.approx(pgv400)


def test_the_national_maps_sigma():
    x_km, pgv = np.array([5, math.sqrt(20 * 30), 80]), np.array([10, 37.5, 90])
    assert models.national_map_sigma_log10(x_km, pgv, "crustal") == pytest.approx(
        [0.23, 0.215, 0.2]
    )
    assert models.national_map_sigma_log10(x_km, pgv, "intraslab") == pytest.approx(
        [0.2, 0.175, 0.15]
    )


def test_morikawa_and_fujiwara():
    y = {name: e.y(7, 20, "crustal", 200, 1000) for name, e in models.MORIKAWA_FUJIWARA.items()}
    found = 2 * y["jma_intensity"], 10 ** y["pga"], 10 ** y["pgv"]
    assert found == pytest.approx((5.798, 525.26, 64.81), rel=1e-4)
    openquake_g = 0.2135543
    pga = 10 ** models.MORIKAWA_FUJIWARA["pga"].y(4, 0.1, "crustal", 400, 400)
    assert pga / 980.665 == pytest.approx(openquake_g, rel=1e-5)


def test_factors_from_avs30():
    at_200 = {name: float(relation.factor(200)) for name, relation in AVS30_RELATIONS.items()}
    names = "midorikawa_1994", "midorikawa_1994_pga", "fujimoto_2006", "jshis"
    assert [at_200[n] for n in names] == pytest.approx([2.0480, 1.8557, 2.5499, 1.8050], abs=1e-4)
    published = AVS30_RELATIONS["jshis"].factor([297.6, 207.5, 260.2, 294.4])
    assert published.round(2).tolist() == [1.29, 1.75, 1.44, 1.30]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("midorikawa_1999", [3.882, 5.221, 6.120]), ("fujimoto_2005", [3.746, 5.382, 6.356])],
)
def test_intensity_from_pgv_and_back(name, expected):
    relation, log10_pgv = pgv_intensity.INTENSITY_RELATIONS[name], np.log10([5, 30, 100])
    assert relation(log10_pgv).intensity == pytest.approx(expected, abs=6e-4)
    assert pgv_intensity.log10_pgv_of(np.array(expected), name) == pytest.approx(
        log10_pgv, abs=1e-3
    )
    assert (np.diff(relation(np.linspace(-2, 3, 50_000)).intensity) >= 0).all()


def test_jma_rounds_to_hundredths_and_then_cuts():
    values = np.array([4.494, 4.495, 4.46, 6.4949, 6.495])
    assert intensity.rounded_intensity(values).tolist() == [4.4, 4.5, 4.4, 6.4, 6.5]
    codes = [intensity.CLASSES[i].code for i in intensity.class_index(values.astype(np.float32))]
    assert codes == ["4", "5-", "4", "6+", "7"]


@pytest.mark.parametrize(
    ("measure", "method", "level", "expected"),
    [
        ("alarm_acceleration", 1, 100, [1.142, 1.470, 0.667]),
        ("alarm_acceleration", 2, 30, [1.337, 1.193, 0.873]),
        ("jma_intensity", 1, 190, [1.076, 1.011, 0.381]),
        ("jma_intensity", 2, 30, [1.186, 1.337, 0.927]),
        ("si", 1, 50, [1.066, 1.094, 0.432]),
        ("si", 2, 100, [1.145, 0.917, 0.732]),
    ],
)
def test_sugiura(measure, method, level, expected):
    assert SUGIURA[measure, method].factor([0.1, 1, 3], level) == pytest.approx(expected, abs=6e-4)


def test_distances_to_a_dipping_fault_follow_from_its_geometry():
    """It runs north, and dips east at 45 degrees from 2 to 12 km."""
    geod = Geod(ellps="WGS84")

    def place(azimuth, km):
        return geod.fwd(135, 35, azimuth, 1000 * km)[:2]

    trace = np.array([place(180, 10), place(0, 10)])
    places = np.array([place(0, 0), place(270, 5), place(90, 8), place(90, 40), place(0, 30)])
    expected = [2, math.hypot(5, 2), 10 / math.sqrt(2), math.hypot(30, 12), math.hypot(20, 2)]
    for line, toward in ((trace, None), (trace[::-1], 80)):
        source = Source((135, 35), 7, 7, planes_under_trace(line, 45, 2, 12, toward))
        assert source.distances_km(places) == pytest.approx(expected, abs=0.02)
    far = Source((135, 35), 30).distances_km(np.array([place(60, 400)]))
    assert far == pytest.approx(math.hypot(400, 30), rel=1e-4)
