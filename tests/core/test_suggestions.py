import geopandas
import numpy as np
import pandas as pd
import pytest
from measures import read_at
from pykrige import OrdinaryKriging
from shapely.geometry import Point, box
from synthetic import ORIGIN, PLANE, gaussian_field, positions, stations, write_raster

import siteamp_qgis as siteamp

KRIGING = siteamp.Kriging(range_m=3000, partial_sill=0.04, nugget=0.002)
SQUARE = geopandas.GeoSeries([box(*ORIGIN, *(ORIGIN + 5000))], crs=PLANE)


def survey(xy):
    return stations(xy, fv=10 ** gaussian_field(xy, 0.04, 3000))


def mean_variance(points):
    """PyKrige's, over the square."""
    parameters = {"psill": 0.04, "range": 3000, "nugget": 0.002}
    peer = OrdinaryKriging(
        points.geometry.x, points.geometry.y, np.ones(len(points)), "exponential", parameters
    )
    steps = np.arange(50, 5000, 100.0)
    return peer.execute("grid", ORIGIN[0] + steps, ORIGIN[1] + steps)[1].mean()


def test_the_stated_gain_is_real_and_beats_random_places():
    present = survey(positions(30))
    suggested = siteamp.suggest_stations(present, count=6, kriging=KRIGING, mask=SQUARE)
    after = mean_variance(pd.concat([present, suggested]))
    assert suggested["rank"].tolist() == [1, 2, 3, 4, 5, 6]
    assert suggested.area_sigma.iloc[-1] ** 2 == pytest.approx(after, rel=2e-3)
    assert suggested.gain_pct.iloc[-1] == pytest.approx(
        100 * (1 - after / mean_variance(present)), abs=0.1
    )
    for seed in range(1, 20):
        assert after < mean_variance(pd.concat([present, stations(positions(6, seed=seed))]))


def test_new_stations_are_as_noisy_as_the_present_ones():
    """Errors of variance 0.002 on every station act on the smooth field as that nugget does."""
    present = survey(positions(30)).assign(error=0.002**0.5)
    kriging = siteamp.Kriging(range_m=3000, partial_sill=0.04, nugget=0, error_field="error")
    suggested = siteamp.suggest_stations(present, count=6, kriging=kriging, mask=SQUARE)
    expected = mean_variance(pd.concat([present, suggested])) - 0.002
    assert suggested.area_sigma.iloc[-1] ** 2 == pytest.approx(expected, rel=2e-3)


def test_the_first_place_is_the_middle_of_a_hole_in_the_survey():
    xy = positions(300)
    centre = ORIGIN + np.array([1800, 3000])
    suggested = siteamp.suggest_stations(
        survey(xy[np.hypot(*(xy - centre).T) > 1000]).to_crs(4326), count=1
    )
    assert suggested.distance(Point(centre))[0] < 300


@pytest.mark.parametrize("cell_m", [10, 1000])
def test_population_draws_the_places_to_itself(tmp_path, cell_m):
    people = np.zeros((5000 // cell_m,) * 2, dtype="int32")
    people[: 1000 // cell_m, -1000 // cell_m :] = 7
    path = write_raster(tmp_path / "people.tif", people, cell=cell_m)
    suggested = siteamp.suggest_stations(
        survey(positions(30)), count=4, kriging=KRIGING, mask=SQUARE, weights=path
    )
    assert suggested.within(box(*(ORIGIN + 4000), *(ORIGIN + 5000))).all()


def test_what_cannot_be_answered_is_explained(tmp_path):
    noise = stations(positions(80), fv=10 ** np.random.default_rng(1).normal(0.4, 0.1, 80))
    with pytest.raises(siteamp.SiteAmpError, match="no spatial correlation"):
        siteamp.suggest_stations(noise)
    elsewhere = write_raster(tmp_path / "people.tif", np.ones((9, 9)), crs="EPSG:6673")
    with pytest.raises(siteamp.SiteAmpError, match="nothing above 0"):
        siteamp.suggest_stations(noise, kriging=KRIGING, weights=elsewhere)
    with pytest.raises(siteamp.SiteAmpError, match="mask lies far"):
        siteamp.suggest_stations(noise, kriging=KRIGING, mask=SQUARE.translate(1e5))


def test_no_place_is_on_ground_that_the_map_leaves_empty(log, tmp_path):
    """Rock fills the middle of the survey: the widest gap among the stations that have a factor."""
    xy = positions(200)
    centre = ORIGIN + 2500
    on_rock = np.hypot(*(xy - centre).T) < 1300
    f0 = 10 ** (0.4 + gaussian_field(xy, 0.02, 3000))
    present = siteamp.station_amplification(stations(xy, f0=f0, a0=np.where(on_rock, 0.9, 4)))
    siteamp.amplification_map(present, tmp_path / "m.tif", route="factor", method=KRIGING)

    def on_empty_ground(known):
        suggested = siteamp.suggest_stations(known, count=10, kriging=KRIGING)
        return np.isnan(read_at(tmp_path / "m.tif", suggested)[0]).sum()

    assert on_empty_ground(present[~on_rock]) > 0
    assert on_empty_ground(present) == 0
    assert "left out, as in the map" in log.text
