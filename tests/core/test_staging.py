from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from mishaps import full_disk
from synthetic import read_raster

from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.grid import TILE_CELLS, Grid
from siteamp_qgis.base.staging import staged_files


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


def test_a_file_that_was_cut_short_in_silence_is_not_kept(tmp_path):
    with (
        pytest.raises(SiteAmpError, match="disk is full"),
        full_disk(6),
        staged_files() as files,
        files.stage(tmp_path / "a.geojson").open("wb", buffering=0) as file,
    ):
        file.write(b"cut short")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("is_freed", [False, True])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_a_lost_tile_never_passes_for_nodata(gis, tmp_path, share, is_freed):
    """Another program may free space before the file is closed."""
    grid = Grid("EPSG:6677", (0, 5, 0, 0, 0, -5), 3 * TILE_CELLS, TILE_CELLS)
    cells = np.random.default_rng(0).random((grid.height, grid.width)).astype("float32")
    try:
        with (
            ExitStack() as disk,
            staged_files() as files,
            gis.create_raster(files.stage(tmp_path / "a.tif"), grid, 1) as raster,
        ):
            disk.enter_context(full_disk(int(share * cells.nbytes)))
            raster.write(1, grid.window, cells)
            if is_freed:
                disk.close()
    except SiteAmpError as error:
        assert "disk" in str(error)
        assert contents(tmp_path) == {}
    else:
        np.testing.assert_array_equal(read_raster(tmp_path / "a.tif")[0], cells)


def test_a_shapefile_is_replaced_and_protected_whole(tmp_path):
    for suffix in (".shp", ".shx", ".dbf", ".prj"):
        (tmp_path / f"a{suffix}").write_text("old")
    for source, output in (("a.shp", "a.prj"), ("a.dbf", "a.shp")):
        with pytest.raises(SiteAmpError, match="also an"), staged_files([tmp_path / source]) as new:
            new.stage(tmp_path / output).write_text("new")
    with staged_files() as files:
        files.stage(tmp_path / "a.shp").with_suffix(".dbf").write_text("a table with no shapes")
    assert contents(tmp_path) == {"a.dbf": "a table with no shapes"}


def test_a_folder_of_outputs_replaces_neither_a_folder_nor_another_output(tmp_path):
    (tmp_path / "kept").mkdir()
    for name, message in (("kept", "is a folder"), ("a.csv", "Two outputs")):
        with pytest.raises(SiteAmpError, match=message), staged_files() as files:
            files.stage(tmp_path / "a.csv").write_text("new")
            (files.stage_folder(tmp_path) / name).write_text("new")
    assert list(tmp_path.iterdir()) == [tmp_path / "kept"]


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
