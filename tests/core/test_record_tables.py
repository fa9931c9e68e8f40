"""Tables of records, positions and picks, as users save them. All are synthetic."""

from datetime import datetime, timedelta, timezone

import geopandas
import numpy as np
import pandas as pd
import pytest

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.records.arrival_table import ArrivalTable
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.science.motion.recording import Recording

# Whole seconds, so that every way of writing them is exact.
PLACES = {
    "A": (135, 10, 30, 35, 20, 15),
    "B": (135, 25, 45, 35, 5, 50),
    "C": (135, 2, 5, 35, 40, 0),
}
LONLAT = [[d + m / 60 + s / 3600 for d, m, s in (p[:3], p[3:])] for p in PLACES.values()]
FACTORS, SIZES = {"A": 1, "B": 2, "C": 5}, {"E1": 100, "E2": 1000, "E3": 300}
WRITTEN = {
    "packed": {"経度": "{0}{1:02}{2:02}", "緯度": "{3}{4:02}{5:02}"},
    "marks": {"station_lon": "{0}°{1}'{2}\"E", "station_lat": "{3}°{4}'{5}\"N"},
    "misspelt": {"longtitude": "{0}:{1}:{2}", "lattitude": "{3}:{4}:{5}"},
    "parts": {
        f"{axis}_{part}": f"{{{3 * first + at}}}"
        for first, axis in enumerate(("lon", "lat"))
        for at, part in enumerate(("deg", "min", "sec"))
    },
}


def places(form):
    rows = [{k: v.format(*place) for k, v in WRITTEN[form].items()} for place in PLACES.values()]
    return pd.DataFrame(rows).assign(station=list(PLACES))


def records():
    """PGV is the earthquake's size times the station's factor over the distance."""
    rows = [
        (event, station, km, size * factor / km)
        for first, (event, size) in enumerate(SIZES.items())
        for at, (station, factor) in enumerate(FACTORS.items())
        for km in [20 + 11 * first + 7 * at**2]
    ]
    return pd.DataFrame(rows, columns=["event", "station", "distance_km", "pgv"])


def terms(table, field="pgv", **more):
    options = {"reference_stations": "A", "spreading": 1, "decay_per_km": 0, **more}
    return siteamp.station_terms(table, field, **options)


def inverted(table, **more):
    return siteamp.spectral_inversion(table, reference_stations="A", q0=1e9, **more)


def xy(points):
    return np.c_[points.geometry.x, points.geometry.y]


def write_curves(folder):
    """Geopsy curves with a peak at 2 Hz."""
    hz = np.geomspace(0.2, 20, 101)
    mean = 1 + 4 * np.exp(-(np.log(hz / 2) ** 2) / 0.1)
    rows = "".join(f"{f} {m} {m / 1.1} {m * 1.1}\n" for f, m in zip(hz, mean))
    folder.mkdir()
    for name in PLACES:
        (folder / f"{name}.hv").write_text(
            f"# GEOPSY output version 1.1\n# f0 from average 2\n{rows}"
        )
    return folder


@pytest.mark.parametrize("form", WRITTEN)
def test_positions_are_read_alike_wherever_they_are_given(tmp_path, form):
    table, path = places(form), tmp_path / "places.csv"
    table.to_csv(path, index=False)
    joined = records().merge(table).sort_values(["event", "station"])
    joined.to_csv(tmp_path / "records.csv", index=False)
    joined.rename(columns={"pgv": "fas_1"}).to_csv(tmp_path / "spectra.csv", index=False)
    for points in (
        siteamp.hvsr(write_curves(tmp_path / "curves"), positions=path),
        siteamp.hvsr(tmp_path / "curves", positions=table),
        terms(records(), stations=path),
        terms(tmp_path / "records.csv"),
        inverted(tmp_path / "spectra.csv").stations,
    ):
        np.testing.assert_allclose(xy(points), LONLAT, atol=1e-9)


def test_the_tokyo_datum_is_never_taken_for_todays(tmp_path):
    table = places("packed").rename(columns={"緯度": "緯度（日本測地系）"})
    for run in (
        lambda: siteamp.hvsr(write_curves(tmp_path / "curves"), positions=table),
        lambda: terms(records(), stations=table),
        lambda: terms(records().merge(table)),
    ):
        with pytest.raises(SiteAmpError, match="Tokyo datum"):
            run()


def test_a_layers_own_points_win_unless_they_are_epicentres():
    table = records().assign(lon=np.tile([136.1, 136.2, 136.3], 3), lat=36.5)
    at_stations = geopandas.points_from_xy(*np.tile(LONLAT, (3, 1)).T)
    at_epicentres = geopandas.points_from_xy(*np.repeat(LONLAT, 3, axis=0).T)
    found = terms(geopandas.GeoDataFrame(table, geometry=at_stations, crs=4326))
    np.testing.assert_allclose(xy(found), LONLAT)
    found = terms(geopandas.GeoDataFrame(table, geometry=at_epicentres, crs=4326))
    np.testing.assert_allclose(found.geometry.x, [136.1, 136.2, 136.3])


def test_plane_coordinates_of_no_known_zone_only_leave_the_stations_unplaced(log):
    found = terms(records().assign(X=-60_000.5, Y=20_000.5))
    np.testing.assert_allclose(found.amplification, [1, 2, 5])
    assert "The positions are not used" in log.text


@pytest.mark.parametrize("epicentres", [[(143, 38), (-72, -36), (135, 33)], [(-72.9, -36.1)] * 3])
def test_the_earthquakes_terms_are_written_with_their_epicentres(tmp_path, epicentres):
    table = records().assign(**dict(zip(("evlo", "evla"), np.repeat(epicentres, 3, axis=0).T)))
    terms(table, events=tmp_path / "events.csv")
    terms(table, events=tmp_path / "events.gpkg")
    text, layer = (
        pd.read_csv(tmp_path / "events.csv"),
        geopandas.read_file(tmp_path / "events.gpkg"),
    )
    for events, lonlat in ((text, text[["event_lon", "event_lat"]]), (layer, xy(layer))):
        np.testing.assert_allclose(10**events.term, [100, 1000, 300], rtol=1e-4)
        np.testing.assert_allclose(lonlat, epicentres)


@pytest.mark.parametrize(
    ("header", "scale", "end"), [("震源距離(m)", 1000, ""), ("rhyp", 1, " km")]
)
def test_a_distance_may_state_its_unit(tmp_path, header, scale, end):
    table = records()
    table[header] = (table.pop("distance_km") * scale).astype(str) + end
    terms(table, events=tmp_path / "events.csv")
    assert 10 ** pd.read_csv(tmp_path / "events.csv").term[0] == pytest.approx(100, rel=1e-4)


def test_values_may_be_followed_by_their_unit_or_be_class_letters():
    table = records()
    found = terms(table.assign(pgv=table.pgv.astype(str) + " kine"))
    np.testing.assert_allclose(found.amplification, [1, 2, 5])
    # 5 lower, 5 upper and 6 upper lie 0.5 and 1.5 apart.
    found = terms(table.assign(震度=list("ABD") * 3), "震度", spreading=0)
    np.testing.assert_allclose(found.delta_i, [0, 0.5, 1.5], atol=1e-9)


def test_a_fault_of_a_record_is_named_from_a_shapefiles_short_field(log):
    terms(records().assign(record_fla=["ok"] * 8 + ["cut_off;clipped"]))
    assert "[cut_off]. Records used all the same: 1 (E3/C)" in log.text


def test_a_period_column_that_is_named_as_the_frequency_is_a_period():
    table = records().rename(columns={"pgv": "amplitude"}).assign(Tsite=4.0)
    assert inverted(table, frequency_field="Tsite").path.frequency_hz.tolist() == [0.25]


def test_the_amplitudes_header_may_state_the_unit_of_the_moments():
    table = records().merge(pd.DataFrame({"frequency": np.geomspace(0.2, 8, 9)}), how="cross")
    shape = table.frequency**2 / (1 + table.frequency**2)
    amplitude = table.pop("pgv") * shape
    in_cm = inverted(table.assign(amplitude=amplitude, unit="gal·s")).events.moment_nm
    in_m = inverted(table.assign(**{"amplitude (m/s)": amplitude})).events.moment_nm
    np.testing.assert_allclose(in_m / in_cm, 100, equal_nan=False)


def test_picks_may_be_periods_and_say_no_peak_before_or_after_an_import(tmp_path):
    path, folder = tmp_path / "picks.csv", write_curves(tmp_path / "curves")
    places("packed").assign(Tsite=["0.25", "ピークなし", ""]).to_csv(path, index=False)
    for picks in (path, siteamp.import_stations(path, f0_field="Tsite")):
        field = "Tsite" if picks is path else None
        points = siteamp.hvsr(folder, picks=picks, pick_field=field)
        np.testing.assert_allclose(points.f0, [4, np.nan, 2], rtol=1e-3)
        assert ["manual" in flags for flags in points.hv_flag] == [True, True, False]


def test_a_flagged_reference_curve_is_named(log):
    curve = pd.DataFrame({"station": ["A"], "sf_flag": "profile_misfit", "sf_0.5": 2, "sf_2": 2})
    found = inverted(records().rename(columns={"pgv": "fas_1"}), reference_curve=curve)
    np.testing.assert_allclose(found.stations.sf_1, [2, 4, 10], rtol=1e-6)
    assert "an earlier step has flagged them: 1 (A)" in log.text


@pytest.mark.parametrize(("unit", "per_cm"), [("cm/sec", 1), ("m/s", 0.01), ("mm/s", 10)])
def test_a_recordings_velocity_is_converted_by_its_labels(tmp_path, unit, per_cm):
    time_s = np.arange(0, 40, 0.01)
    wave = 3 * per_cm * np.sin(4 * np.pi * time_s) * np.sin(np.pi * time_s / 40) ** 2
    columns = {f"{name} ({unit})": wave for name in ("NS", "EW", "UD")}
    pd.DataFrame({"time": time_s, **columns}).to_csv(tmp_path / "A.csv", index=False)
    assert siteamp.record_measures(tmp_path).pgv_ns[0] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(
    ("origin", "is_its_own"),
    [
        ("2020-01-01 12:00:30", True),
        ("2020-01-01 11:58:30", True),
        ("2020-01-01T03:00:30Z", True),
        ("2020-01-01 11:57:30", False),
        ("2020-01-01 12:01:30", False),
        ("2020-01-01T12:00:30Z", False),
    ],
)
def test_a_catalogue_gives_a_recording_the_earthquake_of_its_time(origin, is_its_own):
    """A minute from noon in Japan. Waves may have been on their way for two minutes."""
    noon = datetime(2020, 1, 1, 12, tzinfo=timezone(timedelta(hours=9)))
    recording = Recording(np.zeros((3, 6000)), 100.0, station="A", start=noon, name="A")
    catalogue = Points.unplaced(pd.DataFrame({"origin_time": [origin], "magnitude": [5.5]}), "t")
    facts = ArrivalTable(catalogue, RasterioGis(), Log()).facts(recording)
    assert (facts.get("magnitude") == 5.5) == is_its_own
