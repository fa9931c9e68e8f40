"""Tables of spectra as users save them. All are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.spectra_file import write_spectra
from siteamp_qgis.inputs.records.spectra_table import read_spectra
from siteamp_qgis.library.rasterio_gis import RasterioGis

LONG = "event,station,distance_km,frequency_hz,amplitude\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "spectra.csv").write_text(text, encoding)
        return read_spectra(tmp_path / "spectra.csv", RasterioGis(), Log())

    return read_text


def test_long_and_wide_tables_read_alike(read):
    long = read(LONG + "1,007,10,2,5\n1,007,10,0.5,4\n1,B,20,0.5,6\n")
    wide = read("地震,観測点,震源距離(km),0.5Hz,T0.5s\n1,007,10,4,5\n1,B,20,6,\n", "cp932")
    for spectra in (long, wide):
        assert spectra.frequency_hz.tolist() == [0.5, 2]
        np.testing.assert_allclose(spectra.amplitude, [[4, 5], [6, np.nan]])
        assert spectra.records.station.tolist() == ["007", "B"]
        assert spectra.records.distance_km.tolist() == [10, 20]


def test_repeats_are_merged_and_zeros_counted(read, log):
    spectra = read(LONG + "1,A,10,1,2\n1,A,10,1,8\n1,A,10,2,0\n")
    np.testing.assert_allclose(spectra.amplitude, [[4, np.nan]])
    assert "geometric mean: 1 (1/A)" in log.text
    assert "not above 0: 1" in log.text


def test_components_become_one_horizontal_spectrum(read):
    spectra = read("station,component,fas_1\nA,NS,3\nA,EW,4\nA,UD,9\nB,NS,3\n")
    np.testing.assert_allclose(spectra.amplitude, [[5], [np.nan]])


def test_distance_comes_from_the_hypocentre(read):
    spectra = read("event,station,lon,lat,event_lon,event_lat,depth,1Hz\n1,A,135,35,135,36,50,1\n")
    # A degree of latitude at 35.5 N is 110.95 km.
    assert spectra.records.distance_km[0] == pytest.approx(np.hypot(110.95, 50), abs=0.02)


@pytest.mark.parametrize(
    ("encoding", "separator", "decimal"),
    [("cp932", ",", "."), ("utf-16", "\t", "."), ("utf-8-sig", ";", ",")],
)
def test_a_large_file_is_read_in_blocks(read, monkeypatch, encoding, separator, decimal):
    monkeypatch.setattr("siteamp_qgis.formats.large_csv._BLOCK_CELLS", 9999)
    amplitude = np.random.default_rng(0).lognormal(size=(300, 25))
    rows = [
        (f"{r // 30:03}", f"観測{r % 30}", 10.5 + r, (f + 1) / 4, amplitude[r, f])
        for f in range(25)
        for r in range(300)
    ]
    frame = pd.DataFrame(rows, columns=LONG.strip().split(","))
    spectra = read(
        "A title\n" + frame.to_csv(index=False, sep=separator, decimal=decimal), encoding
    )
    np.testing.assert_allclose(spectra.amplitude, amplitude)
    assert spectra.records.iloc[31][["event", "station", "distance_km"]].tolist() == [
        "001",
        "観測1",
        41.5,
    ]


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_version_1_stays_readable_and_is_written_back(layout, tmp_path):
    stored = read_spectra(Path(__file__).parents[1] / "stored/spectra_v1.csv", RasterioGis(), Log())
    write_spectra(tmp_path / "again.csv", stored, layout, Log())
    again = read_spectra(tmp_path / "again.csv", RasterioGis(), Log())
    np.testing.assert_allclose(again.amplitude, [[1.5, 2.5], [3, 4]])
    np.testing.assert_allclose(again.snr, [[2, 20], [np.nan, np.nan]])
    assert (again.unit, again.records.station.tolist()) == ("cm/s", ["SYN001", "=SYN002"])
    assert ",=SYN" not in (tmp_path / "again.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "1,A,10,1,-2\n1,A,10,2,0.3\n", "logarithms"),
        (LONG + "1,A,45000,1,2\n", "comes to 45000 km .* Check the value and its unit"),
        ("station,fas_1,unit\nA,1,cm/s\nB,1,m/s\n", "mixes the units"),
        ("station,fas_1,spectra_version\nA,1,2\n", "newer SiteAmp"),
        ("station,pga\nA,1\n", "no header row"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(SiteAmpError, match=message):
        read(text)
