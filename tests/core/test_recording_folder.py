"""Mixed folders, archives, and the join of positions."""

import gc
import gzip
import io
import tarfile
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import synthetic_recordings as made
from synthetic_recordings import COUNTS, packed, read, trace

import siteamp_qgis as siteamp
from siteamp_qgis.base.errors import Cancelled
from siteamp_qgis.base.log import Log
from siteamp_qgis.demo.recordings import write_knet
from siteamp_qgis.formats import archive
from siteamp_qgis.inputs.records.folder import RecordingFolder


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zip_file:
        for name, content in files.items():
            zip_file.writestr(name, content)
    return buffer.getvalue()


def test_bad_files_are_named_and_the_rest_go_on(tmp_path, log):
    files = {
        "good.saf": made.saf().encode(),
        "good.mseed": made.miniseed(),
        "empty.saf": b"",
        "rubbish.mseed": b"not a recording",
        "cut.tar.gz": tarred({"a.saf": made.saf().encode()})[:900],
        "photo.jpg": b"\xff\xd8\xff" + bytes(900),
        "stations.csv": b"name,lat,lon\n" + b"1,35.1,139.2\n" * 30,
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    items, skipped = read(tmp_path)
    assert [item.name for item in items] == ["good", "good"]
    assert "empty" in skipped.pop("empty.saf")
    assert "known format" in skipped.pop("rubbish.mseed")
    assert skipped
    assert all(
        name.startswith("cut.tar.gz") and "cut short" in why for name, why in skipped.items()
    )
    assert "not recordings: 2 (photo.jpg, stations.csv)" in log.text


def test_nested_archives_and_their_unpacked_copies_count_once(tmp_path, log):
    paths = write_knet(tmp_path, "SYN001", (134.25, 35.5), COUNTS / 10)
    inner = tarred({path.name: path.read_bytes() for path in paths})
    (tmp_path / "download.zip").write_bytes(zipped({"all.tar": tarred({"one.tar.gz": inner})}))
    items, skipped = read(tmp_path)
    assert (len(items), skipped) == (1, {})
    assert "copies of others: 1 (" in log.text


@pytest.mark.parametrize("pack", [tarred, zipped])
def test_archives_write_nothing(tmp_path, monkeypatch, pack):
    folder = tmp_path / "a" / "b"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    content = made.saf().encode()
    (folder / "x").write_bytes(pack({"../../up.saf": content, f"{tmp_path}/root.saf": content}))
    siteamp.hvsr(folder, window_s=2, hv_folder=folder / "out")
    written = {
        path.relative_to(folder).as_posix() for path in tmp_path.rglob("*") if path.is_file()
    }
    assert written == {"x", "out/up.hv", "out/root.hv"}


def test_archives_cannot_expand_or_nest_without_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_FREE_EXPANSION_BYTES", 2**20)
    endless = made.saf().encode() + b"1 1 1\n" * 3_000_000
    (tmp_path / "wide.zip").write_bytes(zipped({"a.gz": gzip.compress(endless, 1)}))
    deep = made.saf().encode()
    for _ in range(9):
        deep = gzip.compress(deep)
    (tmp_path / "deep.gz").write_bytes(deep)
    items, skipped = read(tmp_path)
    assert not items
    assert "too many archives" in skipped.pop("deep.gz")
    assert "expands far more" in skipped.popitem()[1]


@pytest.mark.parametrize("checks", [3, 12, 10**6])
def test_no_file_is_left_open(tmp_path, monkeypatch, checks):
    class Impatient(Log):
        left = checks

        def is_cancelled(self):
            self.left -= 1
            return self.left < 0

    files = {
        "a.saf": made.saf().encode(),
        "b.mseed": made.miniseed(),
        "c.saf": b"SESAME ASCII data format",
    }
    for name, content in {**files, "d.zip": zipped(files), "e.tgz": tarred(files)}.items():
        (tmp_path / name).write_bytes(content)
    opened, plain_open = [], type(tmp_path).open
    monkeypatch.setattr(
        type(tmp_path), "open", lambda *a: opened.append(plain_open(*a)) or opened[-1]
    )
    gc.disable()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", ResourceWarning)
            log = Impatient()
            for _ in RecordingFolder(tmp_path, log).items():
                log.checkpoint()
    except Cancelled:
        assert checks < 100
    finally:
        gc.enable()
    assert opened
    assert all(file.closed for file in opened)


def test_loggers_side_by_side_are_not_mixed(tmp_path):
    """Both have one code and one clock, and the first has lost a file."""
    for point, sign, letters in (("P01", 1, "NZ"), ("P02", -1, "NEZ")):
        for letter in letters:
            row = sign * COUNTS["NEZ".index(letter)]
            (tmp_path / f"{point}_{letter}.sac").write_bytes(packed([trace(row, letter)], "SAC"))
    [recording], skipped = read(tmp_path)
    np.testing.assert_array_equal(recording.samples, -COUNTS)
    assert list(skipped) == ["P01_N.sac, P01_Z.sac"]


def test_files_that_follow_on_are_one_recording(tmp_path):
    (tmp_path / "MT3").mkdir()
    for second, part in enumerate(np.split(COUNTS, 4, axis=1)):
        traces = [trace(row, f"HH{letter}", second) for row, letter in zip(part, "NEZ")]
        (tmp_path / "MT3" / f"2001020{second}.mseed").write_bytes(packed(traces))
    [recording], _ = read(tmp_path)
    np.testing.assert_array_equal(recording.samples, COUNTS)
    assert recording.name == "MT3"


def test_positions_are_joined_by_name(tmp_path, log):
    for name in ("2022_MT-01", "mt10", "MT2", "MT3"):
        (tmp_path / f"{name}.saf").write_text(made.saf(), "ascii")
    table = pd.DataFrame(
        {
            "地点名": ["ＭＴ１", "MT10", "MT2", "MT99"],
            "緯度": [35.1, 35.2, 0, 35],
            "経度": [139.1, 139.2, 0, 139],
        }
    )
    points = siteamp.hvsr(tmp_path, window_s=2, positions=table).set_index("name")
    assert points.geometry.y.dropna().to_dict() == {"2022_MT-01": 35.1, "mt10": 35.2}
    assert points["hv_flag"].str.contains("no_position").sum() == 2
    assert "match no recording: 1 ('MT99')" in log.text


def test_an_option_that_no_file_needs_is_reported(tmp_path, log):
    (tmp_path / "a.csv").write_text(made.columns(), "ascii")
    [recording], _ = read(tmp_path, component_order="ZNE", sampling_rate_hz=50, unit="g")
    assert (round(recording.rate_hz), recording.unit) == (100, "gal")
    assert log.text.count("is not used") == 3


def test_a_folder_with_nothing_usable_gives_the_cause(tmp_path):
    with pytest.raises(siteamp.SiteAmpError, match="holds no recording"):
        siteamp.hvsr(tmp_path)
    (tmp_path / "a.saf").write_text(made.saf(), "ascii")
    with pytest.raises(siteamp.SiteAmpError, match=r"a\.saf.*less than one window"):
        siteamp.hvsr(tmp_path)
    with pytest.raises(siteamp.SiteAmpError, match=r"a\.saf.*counts"):
        siteamp.record_measures(tmp_path)
