"""Transfer between synthetic sites whose true records are known."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
from synthetic_recordings import read

import siteamp_qgis as siteamp
from siteamp_qgis.demo.recordings import earthquake_gal, resonance, write_knet
from siteamp_qgis.science.motion.hv_transfer import TransferBand

FREQUENCIES_HZ = np.geomspace(0.1, 45, 400)
GROUND = {"REF": (4, 2.5), "A": (1.5, 5), "B": (2.5, 4)}
PLACES = {"REF": (134.2, 35.5), "A": (134.2, 35.51), "B": (134.2, 35.6)}


def sites(ground=GROUND, **extra):
    curves = [
        json.dumps(
            {
                "version": 1,
                "frequency_hz": FREQUENCIES_HZ.tolist(),
                "mean": resonance(FREQUENCIES_HZ, *peak).tolist(),
            }
        )
        for peak in ground.values()
    ]
    points = geopandas.points_from_xy(*np.transpose([PLACES[name] for name in ground]))
    columns = {"name": list(ground), "hv_curve": curves, **extra}
    return geopandas.GeoDataFrame(columns, geometry=points, crs=4326)


def record(folder, name, scale=0.3, peak=None):
    folder.mkdir(exist_ok=True)
    write_knet(folder, name, PLACES[name], scale * earthquake_gal(*(peak or GROUND[name])))
    return folder


def test_true_curves_over_the_whole_band_give_the_true_record(tmp_path):
    estimates = siteamp.transfer_motion(
        record(tmp_path / "in", "REF"),
        sites().to_crs(6673),
        f_min_hz=0.1,
        f_max_hz=45,
        waveform_folder=tmp_path / "out",
    ).set_index("name")
    for estimate in read(tmp_path / "out")[0]:
        truth = 0.3 * earthquake_gal(*GROUND[estimate.name[0]])
        np.testing.assert_allclose(estimate.acceleration_gal(), truth, atol=0.01 * truth.max())
    again = siteamp.record_measures(tmp_path / "out")
    np.testing.assert_allclose(again["intensity"], estimates["intensity"], atol=1e-4)
    assert estimates["distance_m"].tolist() == pytest.approx([1109.5, 11095], rel=1e-3)
    assert estimates["est_flag"].str.contains("far").tolist() == [False, True]
    assert estimates["est_flag"].str.contains("unchecked").all()


def test_sites_may_be_a_plain_file_and_keep_what_hvsr_said_of_them(tmp_path):
    table = pd.DataFrame(
        sites(hv_flag=["ok", "unclear", "weak_component"]).drop(columns="geometry")
    )
    table.assign(経度=1341200, 緯度=[353000, 353036, 353600]).to_csv(tmp_path / "sites.csv")
    estimates = siteamp.transfer_motion(record(tmp_path / "in", "REF"), tmp_path / "sites.csv")
    assert estimates["distance_m"].tolist() == pytest.approx([1109.5, 11095], rel=1e-3)
    assert estimates["est_flag"].str.contains("faulty_curve").tolist() == [False, True]


@pytest.mark.parametrize(("outside", "gains"), [("edge", [1, 2, 5]), ("one", [1, 2, 1])])
def test_the_ratio_inside_and_outside_the_band(outside, gains):
    band, times_s = TransferBand(outside=outside), np.arange(6000) / 100
    for frequency_hz, gain in zip((0.4, 2, 10), gains):
        sine = np.tile(np.sin(2 * np.pi * frequency_hz * times_s), (3, 1))
        moved = band.transferred(sine, 100, band.frequencies_hz)
        np.testing.assert_allclose(
            moved[:, 2000:4000], sine[:, 2000:4000] * [[gain], [gain], [1]], atol=0.02
        )


def test_the_similarity_check(tmp_path):
    record(tmp_path, "REF")
    alike = siteamp.transfer_motion(record(tmp_path, "A"), sites()).set_index("name")
    assert alike["reference"].to_dict() == {"REF": "A", "A": "REF", "B": "A"}
    row = alike.loc["A"]
    assert row["est_flag"] == "recorded"
    assert abs(row["intensity"] - row["obs_i"]) < abs(row["ref_i"] - row["obs_i"]) / 3
    record(tmp_path, "A", peak=(4.5, 6))
    unlike = siteamp.transfer_motion(tmp_path, sites(), reference_station="ref").set_index("name")
    assert unlike["reference"].to_dict() == {"A": "REF", "B": "REF"}
    assert "dissimilar" in unlike.loc["A", "est_flag"]


def test_strong_input_is_warned_of(tmp_path, log):
    estimates = siteamp.transfer_motion(record(tmp_path, "REF", scale=10), sites())
    assert estimates["est_flag"].str.contains("strong").all()
    assert "only for linear soil" in log.text


def test_a_station_is_found_by_position_and_names_stay_text(tmp_path):
    points = sites(name=["MT1", "../<b>", "CON"])
    estimates = siteamp.transfer_motion(
        record(tmp_path / "in", "REF"),
        points,
        waveform_folder=tmp_path / "out",
        report=tmp_path / "r.html",
    )
    assert set(estimates["reference"]) == {"MT1"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(estimates["waveform"])
    assert "../&lt;b&gt;" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (sites().drop(columns="hv_curve"), {}, "no field hv_curve"),
        (sites(hv_curve=['{"version":1,"freq'] * 3), {}, "shapefile cannot hold"),
        (sites()[1:], {}, "no H/V point of their name"),
        (sites()[:1], {}, "no site to estimate"),
        (sites(), {"reference_station": "B"}, "Choose one of 'REF'"),
        (sites(), {"f_min_hz": 0.05}, "does not cover the band"),
    ],
)
def test_bad_input(tmp_path, points, options, message):
    with pytest.raises(siteamp.SiteAmpError, match=message):
        siteamp.transfer_motion(record(tmp_path, "REF"), points, **options)


def test_the_stored_waveform_stays_readable():
    [recording], _ = read(Path(__file__).parents[1] / "stored" / "waveform_v1.csv")
    assert (recording.unit, round(recording.rate_hz)) == ("gal", 100)
    assert recording.samples[:, 1].tolist() == [1, 2, 3]
