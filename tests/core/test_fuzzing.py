"""A short run of the fuzzer on every parser, and what longer runs and reviews have found."""

import re
import sys

import numpy as np
import pytest
from fuzzed_parsers import NAMES, parser
from fuzzer import fault, fuzz

from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.formats.angles import parse_angle
from siteamp_qgis.formats.large_csv import open_large_csv

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The fuzzer's limits need Linux")
DEEP, HUGE = b"[" * 30_000, b"9" * 5000


@pytest.mark.parametrize("name", NAMES)
def test_damaged_input_is_read_or_refused(tmp_path, name):
    assert not fuzz(*parser(name, tmp_path), 30)


@pytest.mark.parametrize(
    ("parse", "kind"),
    [
        (lambda data: data[99], "IndexError"),
        (lambda data: bytearray(2**31), "MemoryError"),
        (lambda data: re.fullmatch(rb"(a+)+b", data), "Hang"),
    ],
)
def test_the_fuzzer_sees_crashes_greed_and_hangs(monkeypatch, parse, kind):
    monkeypatch.setattr("fuzzer._HANG_S", 0.2)
    assert fault(parse, b"a" * 60).startswith(kind)


def changed(name, folder, pattern, replacement):
    parse, samples = parser(name, folder)
    sample = next(each for each in samples if re.search(pattern, each))
    return parse(re.sub(pattern, lambda _: replacement, sample, count=1))


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "message"),
    [
        ("xlsx", rb"(?s)(?<=PK\x03\x04).{300}", b"", "damaged"),
        ("shakemap_grid", rb"139\.6 35\.8", b"inf -1e308", "damaged"),
        ("mesh", rb",15", b",1" * 30_000, "line 3, has 30002 values"),
        ("national_model", rb"139\.5125", b"9999999999", "line 2: the position is not in"),
        ("shakemap_grid", rb'(?<=index=")4', b"9" * 19, "damaged"),
        ("shakemap_grid", rb' name="LAT"', b" " + b"a" * 90_000, "damaged"),
        ("relation", rb"\{", DEEP, "not JSON"),
        ("relation", rb'(?<="c1": )[-\d.]+', HUGE, "finite"),
        ("fragility", rb"\{", DEEP, "JSON is broken"),
        ("fragility", rb'(?<="label": )"[^"]*"', rb'"\ud800"', "JSON is broken"),
        ("hvsrpy", rb"\[true", DEEP, "not as hvsrpy wrote it"),
        ("model_tags", rb'(?<="vs_m_s": )[\d.]+', b'"x"', "have been changed"),
        ("model_tags", rb'(?<="qs": )[\d.]+', b"0", "have been changed"),
        ("raster_tags", rb"(?<=PARAMETERS=).*", b"[1]", "PARAMETERS of tagged.tif"),
        ("raster_tags", rb'(?<="magnitude": )7', b'"x"', "PARAMETERS of tagged.tif"),
        ("raster_tags", rb"(?<=FIT=).", b"", "FIT of tagged.tif"),
        ("raster_tags", rb'(?<=CODES=\{")1', b"x", "CODES of tagged.tif"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_findings_that_are_refused(tmp_path, name, pattern, replacement, message):
    with pytest.raises(SiteAmpError, match=message):
        changed(name, tmp_path, pattern, replacement)


@pytest.mark.parametrize(
    "cell", ["1e308", "-3.4028235e38", "9" * 400, "9" * 50_000 + ",5"], ids=len
)
def test_an_absurd_number_is_no_value(cell):
    assert np.isnan([parse_number(cell), parse_angle(cell)]).all()


def test_a_row_of_endless_columns_is_no_header(tmp_path):
    with pytest.raises(SiteAmpError, match="line 3, has 30006 values"):
        changed("table", tmp_path, rb"4\.5", b"1," * 30_000 + b"1")


def test_a_large_table_with_a_value_too_many_is_not_shifted(tmp_path):
    rows = "".join(f"{number},35.5,134.5,半壊,1\n" for number in range(30_000))
    (tmp_path / "a.csv").write_text(f"id,lat,lon,damage\n{rows}", "utf-8")
    assert open_large_csv(tmp_path / "a.csv", lambda cells: "lat" in cells) is None


def test_a_damaged_time_or_sample_is_a_gap(tmp_path):
    [recording] = changed("columns", tmp_path, rb"03:04:05\.25", b"1 " * 30_000 + b"03:04:05.25")
    assert np.isnan(recording.samples).all(axis=0).nonzero()[0].tolist() == [25]
    signalling_nan = bytes.fromhex("0100807f")
    [recording] = changed("sac", tmp_path, rb"(?s)(?<=^.{640}).{4}", signalling_nan)
    assert np.argwhere(np.isnan(recording.samples)).tolist() == [[0, 2]]


def test_a_period_too_short_to_invert_is_no_peak(tmp_path):
    points = changed("table", tmp_path, rb"(?<=;)0,5", b"1e-320")
    np.testing.assert_array_equal(points.frame.f0, [np.nan, 1])
