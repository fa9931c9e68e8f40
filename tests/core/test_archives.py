"""Every reader of archives, on small hostile files made here."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
from fuzzed_parsers import MESH, WORKBOOK, tarred, zipped

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError
from siteamp_qgis.formats import archive

SHEET = "xl/worksheets/sheet1.xml"
READERS = {
    "mesh": lambda path: siteamp.import_mesh(path, path.with_name("out.tif")),
    "model": lambda path: siteamp.import_velocity_model(path.with_name("out.tif"), files=path),
    "table": siteamp.import_stations,
}


@pytest.fixture(autouse=True)
def small_allowance(monkeypatch):
    monkeypatch.setattr(archive, "_FREE_EXPANSION_BYTES", 2**18)


def written(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def workbook(folder, rows):
    sheet = WORKBOOK[SHEET].replace(b"</sheetData>", rows + b"</sheetData>")
    return written(folder, "a.xlsx", zipped({**WORKBOOK, SHEET: sheet}))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_names_that_lead_out_of_the_folder_write_nothing(tmp_path, monkeypatch, pack):
    folder = tmp_path / "a" / "b"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    names = ("../../up.csv", "..\\up.csv", f"{tmp_path}/root.csv")
    READERS["mesh"](written(folder, "a.zip", pack(dict.fromkeys(names, MESH.encode()))))
    assert {path.name for path in tmp_path.rglob("*.*")} == {"a.zip", "out.tif"}


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE])
def test_a_link_in_a_tar_file_is_not_followed(tmp_path, kind):
    link, buffer = tarfile.TarInfo("link.csv"), io.BytesIO()
    link.type, link.linkname = kind, str(written(tmp_path, "private.csv", MESH.encode()))
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        tar.addfile(link)
    with pytest.raises(SiteAmpError, match=r"a\.tar"):
        READERS["mesh"](written(tmp_path, "a.tar", buffer.getvalue()))


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("name", ["a.zip", "a.csv.gz", "a.tgz"])
def test_no_reader_expands_an_archive_without_limit(tmp_path, reader, name):
    text = b"CODE,D1,D2\n53393599,1,2\n" + b"\n" * 3_000_000
    pack = {
        "a.zip": zipped,
        "a.csv.gz": lambda _: gzip.compress(text),
        "a.tgz": lambda files: gzip.compress(tarred(files)),
    }[name]
    with pytest.raises(SiteAmpError, match=f"{name[0]}.* expands far more"):
        READERS[reader](written(tmp_path, name, pack({"a.csv": text})))


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_nor_one_that_is_packed_twice(tmp_path, compress):
    inner = compress(MESH.encode() + b"\n" * 3_000_000)
    with pytest.raises(SiteAmpError, match="expands far more"):
        READERS["mesh"](written(tmp_path, "a.zip", zipped({"a.csv": inner})))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
@pytest.mark.parametrize("reader", [*READERS.values(), siteamp.hvsr])
def test_compression_that_cannot_be_undone_in_steps_is_refused(tmp_path, reader, method):
    with pytest.raises(SiteAmpError, match="unusual kind of compression"):
        reader(written(tmp_path, "a.zip", zipped({"a.csv": MESH.encode()}, method)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda: b" " * 3_000_000, "expands far more"),
        (lambda: b'<row><c r="XFD1"><v>1</v></c></row>' * 500, "Nearly all its cells are empty"),
        (lambda: b"<a>" * 200 + b"</a>" * 200, "damaged"),
    ],
)
def test_a_small_workbook_cannot_fill_the_memory(tmp_path, rows, message):
    with pytest.raises(SiteAmpError, match=rf"a\.xlsx.*{message}"):
        siteamp.import_stations(workbook(tmp_path, rows()))


def test_a_workbook_cannot_define_entities(tmp_path):
    sheet = WORKBOOK[SHEET].replace(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet')
    with pytest.raises(SiteAmpError, match="DOCTYPE"):
        siteamp.import_stations(written(tmp_path, "a.xlsx", zipped({**WORKBOOK, SHEET: sheet})))


def test_one_long_row_does_not_widen_all_the_others(tmp_path):
    text = "lat,lon" + "," * 9000 + "\n" + "35.5,135.25\n" * 300
    assert len(siteamp.import_stations(written(tmp_path, "a.csv", text.encode()))) == 300
    text = "lat,lon" + ",a" * 9000 + "\n" + "35.5,135.25\n" * 300
    with pytest.raises(SiteAmpError, match="Nearly all its cells are empty"):
        siteamp.import_stations(written(tmp_path, "a.csv", text.encode()))
