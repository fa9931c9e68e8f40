"""Each format gives back the samples that were written, or says what is wrong."""

import sys

import numpy as np
import pytest
import synthetic_recordings as made
from synthetic_recordings import COUNTS, packed, read, trace

from siteamp_qgis.demo.recordings import write_knet
from siteamp_qgis.science.motion.recording import Recording

TEXTS = {"saf": made.saf, "cityshark": made.cityshark, "jma": made.jma, "columns": made.columns}


def only(path, **options):
    [item], skipped = read(path, **options)
    assert not skipped
    return item


def cause(path, **options):
    items, skipped = read(path, **options)
    [text] = skipped.values()
    assert not items
    return text


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_text_formats_are_known_by_their_content(tmp_path, kind, encoding):
    (tmp_path / "地点 1.dat").write_bytes(TEXTS[kind]().replace("\n", "\r\n").encode(encoding))
    recording = only(tmp_path)
    np.testing.assert_array_equal(recording.samples, COUNTS)
    assert (recording.name, recording.notes) == ("地点 1", ())
    assert recording.rate_hz == pytest.approx(100)
    assert recording.lonlat == ((139.25, 35.5) if kind in ("jma", "cityshark") else None)
    assert recording.unit == ("gal" if kind in ("jma", "columns") else "")


@pytest.mark.parametrize("kind", TEXTS)
def test_a_text_file_that_is_cut_short_says_so(tmp_path, kind):
    text = TEXTS[kind]()
    (tmp_path / "a").write_text(text[: text.index("\n", len(text) // 2) + 3], "utf-8")
    assert only(tmp_path).notes == ("short_file",)


def test_zero_zero_is_no_position(tmp_path):
    (tmp_path / "a.csv").write_text(made.jma(position=(0, 0)), "utf-8")
    assert only(tmp_path).lonlat is None


def test_knet_scale_times_and_earthquake(tmp_path):
    write_knet(tmp_path, "SYN001", (134.25, 35.5), COUNTS / 10)
    recording = only(tmp_path)
    expected = (COUNTS - COUNTS.mean(axis=1, keepdims=True)) / 10
    np.testing.assert_allclose(recording.acceleration_gal(), expected, atol=1e-3)
    assert recording.start.isoformat() == "2000-01-01T11:59:53+09:00"
    assert (recording.station, recording.earthquake.name) == ("SYN001", "2000-01-01_1200")
    # 0.2 degrees north and 0.05 east are 22.2 and 4.5 km, and the depth is 12 km.
    assert recording.hypocentral_km == pytest.approx(25.6, abs=0.1)


@pytest.mark.parametrize("lost", [4, 500])
def test_a_truncated_knet_file_is_refused(tmp_path, lost):
    north = write_knet(tmp_path, "SYN001", (134.25, 35.5), COUNTS / 10)[0]
    north.write_bytes(north.read_bytes()[:-lost])
    items, skipped = read(tmp_path)
    assert not items
    assert "cut short" in skipped.pop(north.name)
    assert "components of it: north" in skipped.popitem()[1]


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("時間(s),上下,南北,東西", [2, 0, 1]),
        ("Survey of 2020\n\nt,acc_E,acc_N,acc_Z", [1, 0, 2]),
        ("time,x,y,z", [0, 1, 2]),
    ],
)
def test_columns_are_found_by_their_labels(tmp_path, header, order):
    (tmp_path / "a.csv").write_text(made.columns(COUNTS[order], header), "cp932")
    np.testing.assert_array_equal(only(tmp_path).samples, COUNTS)


def test_unlabelled_columns_are_never_guessed(tmp_path):
    (tmp_path / "a.txt").write_text(made.rows(COUNTS[[2, 1, 0]], " "), "ascii")
    assert "Give the order" in cause(tmp_path)
    assert "Give the sampling rate" in cause(tmp_path, component_order="ZEN")
    recording = only(tmp_path, component_order="ZEN", sampling_rate_hz=50)
    np.testing.assert_array_equal(recording.samples, COUNTS)
    assert recording.rate_hz == 50


def test_a_row_of_units_and_a_column_of_remarks(tmp_path):
    header, *lines = made.columns(
        header="time,UD,NS,EW,memo\n(s),(m/s2),(m/s2),(m/s2),"
    ).splitlines()
    (tmp_path / "a.csv").write_text(
        "\n".join([header, lines[0], *(f"{x},ok" for x in lines[1:])]), "ascii"
    )
    recording = only(tmp_path)
    np.testing.assert_array_equal(recording.samples, COUNTS[[1, 2, 0]])
    assert recording.unit == "m/s2"


@pytest.mark.parametrize(
    ("separator", "written", "is_european"),
    [
        (",", '"{:,.1f}"', False),
        (",", '"{:,.0f}"', False),
        ("\t", "{:,.0f}", False),
        ("\t", "{:,.1f}", False),
        (";", "{:,.1f}", True),
        (";", "{:.3f}", True),
    ],
)
@pytest.mark.parametrize("first_strong", [0, 300])
def test_strong_motion_with_its_thousands_marked(
    tmp_path, separator, written, is_european, first_strong
):
    samples = np.tile([[1308.0, -1047, 25], [-360, 2216, 1003], [87, -162, -1997]], 200)
    samples[:, :first_strong] %= 100
    lines = [
        separator.join([f"{at / 100:.2f}", *map(written.format, row)])
        for at, row in enumerate(samples.T)
    ]
    body = "\n".join(lines).translate(str.maketrans(",.", ".,") if is_european else {})
    (tmp_path / "a.csv").write_text(f"{separator.join('tNEZ')}\n{body}\n", "ascii")
    np.testing.assert_array_equal(only(tmp_path).samples, samples)


def test_a_comma_that_may_mark_decimals_or_thousands_is_not_guessed(tmp_path):
    (tmp_path / "a.txt").write_text("N\tE\tZ\n" + "1,308\t216\t-162\n" * 50, "ascii")
    assert "Line 2: in '1,308' the separator" in cause(tmp_path, sampling_rate_hz=100)


def test_a_unit_in_both_the_label_and_the_row_below(tmp_path):
    header = "time (s),NS (gal),EW (gal),UD (gal)\ns,gal,-,-"
    (tmp_path / "a.csv").write_text(made.columns(header=header), "ascii")
    assert (only(tmp_path).rate_hz, only(tmp_path).unit) == (pytest.approx(100), "gal")


def test_a_bad_cell_near_the_top_does_not_hide_the_labels(tmp_path):
    (tmp_path / "a.csv").write_text(made.columns().replace("\n0.02,", "\n0.02?,"), "ascii")
    assert "Line 4 has" in cause(tmp_path, component_order="ZNE", sampling_rate_hz=50)


def test_a_jma_file_keeps_its_position_under_a_title_and_blank_rows(tmp_path):
    (tmp_path / "a.csv").write_text("記録\n\n" + made.jma().replace(" UNIT", ",,\n UNIT"), "cp932")
    assert only(tmp_path).lonlat == (139.25, 35.5)


def test_absurd_numbers_are_gaps_or_unknown(tmp_path):
    samples = COUNTS.astype(float)
    samples[1, 50] = 1e308
    (tmp_path / "a.saf").write_text(made.saf(samples), "ascii")
    assert only(tmp_path / "a.saf").notes == ("gaps",)
    header = "# GEOPSY output version 1.1\n# f0 from windows 2 1 9e99\n"
    (tmp_path / "a.hv").write_text(header + "1 1 1 1\n2 4 3 5\n4 1 1 1\n", "ascii")
    assert only(tmp_path / "a.hv").curve.stated_peaks_hz is None
    (tmp_path / "a.csv").write_text("# hvsrpy output version 1.0.0\n1,1,1\n2,4,3,5\n", "ascii")
    assert cause(tmp_path / "a.csv")


def test_missing_rows_become_a_gap(tmp_path):
    lines = made.columns().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(lines[:101] + lines[151:]), "ascii")
    recording = only(tmp_path)
    assert recording.notes == ("gaps",)
    assert np.flatnonzero(np.isnan(recording.samples[0])).tolist() == list(range(100, 150))


def test_a_bad_number_is_named_by_its_line(tmp_path):
    lines = made.saf().splitlines()
    lines[99] = "12 3x4 5"
    (tmp_path / "a.saf").write_text("\n".join(lines), "ascii")
    assert "Line 100 has '3x4'" in cause(tmp_path)


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_separate_components_named_1_2_z_with_different_starts(tmp_path, kind):
    for row, code, late in zip(COUNTS, ("HH1", "HH2", "HHZ"), (0, 150, 20)):
        (tmp_path / f"P7_{code}.{kind}").write_bytes(
            packed([trace(row[late:], code, late / 100)], kind)
        )
    recording = only(tmp_path)
    np.testing.assert_array_equal(recording.samples, COUNTS[:, 150:])
    assert (recording.name, recording.notes, recording.is_oriented) == ("P7", ("trimmed",), False)


def test_a_gap_in_miniseed(tmp_path):
    north, east, up = COUNTS
    traces = [
        trace(north, "HHN"),
        trace(east, "HHE"),
        trace(up[:100], "HHZ"),
        trace(up[250:], "HHZ", 2.5),
    ]
    (tmp_path / "a").write_bytes(packed(traces))
    expected = COUNTS.astype(float)
    expected[2, 100:250] = np.nan
    np.testing.assert_array_equal(only(tmp_path).samples, expected)


def test_truncated_miniseed_and_sac(tmp_path):
    (tmp_path / "a.mseed").write_bytes(made.miniseed()[:-100])
    assert "short_file" in only(tmp_path / "a.mseed").notes
    (tmp_path / "a.sac").write_bytes(packed([trace(COUNTS[0], "HHN")], "SAC")[:-100])
    assert "SAC file, but is damaged" in cause(tmp_path / "a.sac")


def test_miniseed_with_an_impossible_year(tmp_path):
    content = bytearray(made.miniseed())
    content[532:534] = (61156).to_bytes(2, "big")
    (tmp_path / "a.mseed").write_bytes(content)
    assert "damaged" in cause(tmp_path)


def test_win_needs_the_order_of_its_channels(tmp_path):
    (tmp_path / "20010203.04").write_bytes(made.win(COUNTS[[2, 0, 1]]))
    assert "Give the order" in cause(tmp_path)
    np.testing.assert_array_equal(only(tmp_path, component_order="ZNE").samples, COUNTS)


def test_without_obspy_the_other_files_are_still_read(tmp_path, monkeypatch):
    (tmp_path / "a.mseed").write_bytes(made.miniseed())
    (tmp_path / "b.saf").write_text(made.saf(), "ascii")
    monkeypatch.setitem(sys.modules, "obspy", None)
    [recording], skipped = read(tmp_path)
    assert recording.name == "b"
    assert "need the Python package ObsPy" in skipped["a.mseed"]


def test_hvsrpy_version_1(tmp_path):
    header = "# hvsrpy output version 1.0.0\n# Median f0 (Hz) [LMf0],2.0\n"
    (tmp_path / "a.csv").write_text(header + "1,1,0.5,2\n2,4,3.2,5\n4,1,0.5,2\n", "ascii")
    curve = only(tmp_path).curve
    assert curve.mean.tolist() == [1, 4, 1]
    np.testing.assert_allclose(10**curve.sigma_log10, [2, 1.25, 2])


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files_never_crash_the_readers(tmp_path, seed):
    generator = np.random.default_rng(seed)
    knet = write_knet(tmp_path, "SYN001", (134.25, 35.5), COUNTS / 10)[0].read_bytes()
    samples = [knet, made.miniseed(), made.win(), *(make().encode() for make in TEXTS.values())]
    for number in range(70):
        content = bytearray(samples[number % len(samples)])
        for at in generator.integers(0, 500, 3):
            content[at : at + generator.integers(0, 9)] = generator.choice(
                [b"", b"\n", b"9e99", b",", b"-"]
            )
        (tmp_path / f"{number}.saf").write_bytes(content[: generator.integers(1, 2 * len(content))])
    items, skipped = read(tmp_path, component_order="NEZ")
    assert len(skipped) > 20
    assert all(item.samples.shape[0] == 3 for item in items)


def test_all_the_real_files_read(data):
    records, skipped = read(data / "records")
    assert (len(records), skipped) == (36, {})
    assert not any(record.notes for record in records)
    items, skipped = read(data / "microtremor")
    assert (len(items), sum(isinstance(item, Recording) for item in items), skipped) == (8, 5, {})
