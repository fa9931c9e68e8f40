import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from siteamp_qgis import SiteAmpError
from siteamp_qgis.staging import staged_files


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_outputs_replace_old_files_and_their_stale_statistics(tmp_path):
    for name in ("a.tif", "a.tif.aux.xml", "other.txt"):
        (tmp_path / name).write_text("old")
    with staged_files() as files:
        files.stage(tmp_path / "a.tif").write_text("new")
    assert contents(tmp_path) == {"a.tif": "new", "other.txt": "old"}


def test_a_locked_file_leaves_every_old_output_in_place(tmp_path, monkeypatch):
    """Windows refuses to move a file that is open."""
    replace = Path.replace

    def locked_replace(source, target):
        if source == tmp_path / "b.html":
            raise PermissionError(13, "Permission denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked_replace)
    for name in ("a.tif", "b.html"):
        (tmp_path / name).write_text("old")
    with pytest.raises(SiteAmpError, match=r"b\.html.*close it"), staged_files() as files:
        for name in ("a.tif", "b.html"):
            files.stage(tmp_path / name).write_text("new")
    assert contents(tmp_path) == {"a.tif": "old", "b.html": "old"}


def test_nothing_is_kept_from_a_disk_that_filled_up(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.raises(SiteAmpError, match="disk is full"), staged_files() as files:
        files.stage(tmp_path / "a.geojson").write_text("cut sh")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("input.tif", "also an input"),
        ("first.tif", "Two outputs"),
        ("input.tif/x.tif", "Cannot write in"),
        ("map.png", "GeoTIFF"),
    ],
)
def test_bad_destinations(tmp_path, name, message):
    (tmp_path / "input.tif").write_text("input")
    with (
        pytest.raises(SiteAmpError, match=message),
        staged_files([tmp_path / "input.tif"]) as files,
    ):
        files.stage(tmp_path / "first.tif").write_text("new")
        files.stage_raster(tmp_path / name)
    assert contents(tmp_path) == {"input.tif": "input"}
