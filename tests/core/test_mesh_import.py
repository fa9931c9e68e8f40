"""Mesh tables and national velocity models. Every file here is made up."""

import gzip
import io
import tarfile
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely.geometry import box
from synthetic import read_bands, write_raster

import siteamp_qgis as sa
from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.ground.mesh_bands import MeshSources
from siteamp_qgis.jobs.import_mesh import import_mesh
from siteamp_qgis.science.spatial.mesh import encode
from siteamp_qgis.science.spatial.scattered import Clip

SURFACE = """#
# VER. = 1.0
# DATE = 2022-05-30
#
# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF
5238337032,15,200.0,1.8050,-,0
5238337034, 1,400.0,1.0000,-,0
5238337041, 0,  0.0,0.0000,-,0
5238337043, 8,300.0,1.2778,-,0
"""
LAYERS = pd.DataFrame({"vs": [500, 1000, 3200], "density": [1.9, 2.1, 2.6], "qs": [100, 200, 400]})


def value_at(path, lon, lat, band=1):
    with rasterio.open(path) as raster:
        return next(raster.sample([(lon, lat)], band, masked=True)).filled(np.nan)[0]


def packed(folder, kind, text):
    path, data = folder / f"surface.{kind}", text.encode("cp932")
    if kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("readme.txt", "説明".encode("cp932"))
            archive.writestr("Z-V4/Z-V4-JAPAN-AMP-VS400_M250-5238.csv", data)
    elif kind == "tar.gz":
        with tarfile.open(path, "w:gz") as archive:
            entry = tarfile.TarInfo("Z-V4-JAPAN-AMP-VS400_M250.csv")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    else:
        path.write_bytes(gzip.compress(data) if kind == "csv.gz" else data.replace(b"\n", b"\r\n"))
    return path


@pytest.mark.parametrize("kind", ["csv", "zip", "tar.gz", "csv.gz"])
def test_a_surface_file_lands_exactly_on_its_mesh(tmp_path, kind):
    sa.import_mesh(packed(tmp_path, kind, SURFACE), tmp_path / "m.tif")
    with rasterio.open(tmp_path / "m.tif") as raster:
        # J-SHIS gives 34.979167, 138.378125 as the south-west corner of 5238337032.
        assert raster.bounds[:2] == pytest.approx((138.378125, 34.979167), abs=5e-7)
        assert raster.res == pytest.approx((11.25 / 3600, 7.5 / 3600))
        assert raster.crs.to_epsg() == 6668
        assert raster.tags(2)["REFERENCE_BEDROCK"] == "vs400"
    bands = read_bands(tmp_path / "m.tif")
    np.testing.assert_array_equal(bands["avs30"], [[400, 300], [200, np.nan]])
    np.testing.assert_array_equal(bands["landform"], [[1, 8], [15, np.nan]])


def test_several_files_are_joined_and_clipped(tmp_path):
    (tmp_path / "a.csv").write_text("メッシュコード,人口\n53393599,10\n53393598,20\n", "cp932")
    (tmp_path / "b.csv").write_text("メッシュコード,人口\n53394547,30\n64414277,40\n", "utf-8-sig")
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    sa.import_mesh(paths, tmp_path / "m.tif", bounds=(139, 35, 140, 36))
    assert value_at(tmp_path / "m.tif", 139.745433, 35.658581) == 10
    assert value_at(tmp_path / "m.tif", 139.71475, 35.70078) == 30
    assert np.nansum(read_bands(tmp_path / "m.tif")["人口"]) == 60
    mask = geopandas.GeoSeries([box(139.714, 35.7005, 139.715, 35.701)], crs=4326).to_crs(6677)
    sa.import_mesh(paths, tmp_path / "m.tif", mask=mask)
    assert read_bands(tmp_path / "m.tif")["人口"].tolist() == [[30]]


@pytest.mark.parametrize(
    ("suffix", "datum", "title"),
    [("N", "auto", ""), ("", "tokyo", ""), ("", "auto", "旧測地系"), ("", "auto", "日本測地系")],
)
def test_the_tokyo_datum_is_shifted(tmp_path, gis, suffix, datum, title):
    lonlat = np.array([[139.77 + i / 640, 35.68 + j / 960] for i in (-2, 0, 2) for j in (-2, 0, 2)])
    rows = [f"{code}{suffix},{number}" for number, code in enumerate(encode(lonlat, 250))]
    (tmp_path / "t.csv").write_text("\n".join([title, "CODE,value", *rows]), "utf-8")
    output = tmp_path / "m.tif"
    sources = MeshSources([tmp_path / "t.csv"], [], None, datum, Clip(None, None, gis))
    import_mesh(sources, output, gis, Log())
    # The centre of the cell that holds 35.68, 139.77, moved as EPSG's shift moves that point.
    lon, lat = 139.7703125 + (139.766766 - 139.77), 35.680208 + (35.683239 - 35.68)
    assert value_at(output, lon, lat) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CODE,v\n53393599,1\n5339359921,2\n", "different sizes"),
        ("CODE,v\n53393599,1\n53393599,2\n", "given twice with different values"),
        ("CODE,v\n53393599N,1\n53393598,2\n", "with and without a final N"),
        ("CODE,v\n5.33936E+09,1\n", "Excel has rounded"),
        ("name,v\na,1\n", "no column of JIS mesh codes"),
        (SURFACE[:-16], "line 9, has 3 values"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(SiteAmpError, match=message):
        sa.import_mesh(tmp_path / "t.csv", tmp_path / "m.tif")


def test_a_comma_in_a_count_marks_thousands(tmp_path):
    (tmp_path / "a.csv").write_text('mesh,人口,depth\n53393599,"1,200","1,200"\n', "utf-8")
    assert sa.import_mesh(tmp_path / "a.csv", fields="人口")["人口"].item() == 1200
    with pytest.raises(SiteAmpError, match="decimals or thousands"):
        sa.import_mesh(tmp_path / "a.csv", fields="depth")


def test_a_cut_download_and_an_extent_elsewhere_are_named(tmp_path):
    path = packed(tmp_path, "zip", SURFACE)
    with pytest.raises(SiteAmpError, match="No cell with data lies inside"):
        sa.import_mesh(path, tmp_path / "m.tif", bounds=(130, 32, 131, 33))
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(SiteAmpError, match="damaged or cut short"):
        sa.import_mesh(path, tmp_path / "m.tif")


def deep_file(folder, kind, surface, interfaces):
    path = folder / f"D-V4-STRUCT_DEEP-LYR{kind}.csv"
    header = ",".join(["# CODE", "S0", *(f"{kind}{k}" for k in range(32))])
    path.write_text(f"#\n{header}\n53393599,{surface},{','.join(map(str, interfaces))}\n")
    return path


def depths_of(folder, **sources):
    sa.import_velocity_model(folder / "model.tif", depths=folder / "depths.tif", **sources)
    return {name: band.item(0) for name, band in read_bands(folder / "depths.tif").items()}


def test_each_jshis_depth_is_the_top_of_the_next_layer(tmp_path, log):
    found = depths_of(tmp_path, files=deep_file(tmp_path, "D", 0, 10 + 10 * np.arange(32)))
    # Vs 400 begins at D1, 500 at D3, 1000 at D13, 1400 at D17 and 2500 at D26.
    assert list(found.values()) == [20, 40, 140, 180, 270]
    assert "properties are those of J-SHIS V4" in log.text


def test_jshis_elevations_and_a_pys_file(tmp_path):
    rows = [f"{n},{1600 + 130 * n},{100 * n},2000,170,100" for n in range(1, 33)]
    (tmp_path / "PYS.csv").write_text("\n".join(["# STN,SVP,SVS,SRO,SQP,SQS", *rows]))
    elevations = deep_file(tmp_path, "E", 35, 25 - 10 * np.arange(32))
    found = depths_of(tmp_path, files=[elevations, tmp_path / "PYS.csv"])
    assert list(found.values()) == [40, 50, 100, 140, 250]
    assert read_bands(tmp_path / "model.tif")["ground_elevation"] == 35


def test_jivsm_is_elevations_on_a_lattice(tmp_path):
    lines = [
        " ".join(map(str, [lon, lat, *(ground - 100.0 * np.arange(23) * stretch)]))
        for lat, ground in ((35.5, 40), (35.508333, 60))
        for lon, stretch in ((139.5, 1), (139.5125, 2), (139.525, 3))
    ]
    (tmp_path / "Ejapan.dat").write_text("\n".join(lines))
    depths_of(tmp_path, files=tmp_path / "Ejapan.dat")
    assert value_at(tmp_path / "model.tif", 139.5, 35.508333) == 60
    # Layer 7 is the first of 1 km/s.
    assert value_at(tmp_path / "depths.tif", 139.525, 35.5, band=3) == 1800


@pytest.mark.parametrize(
    ("tops", "message"),
    [
        ([0.4, 2.5], "kilometres"),
        ([-400, -2500], "elevations"),
        ([2500, 400], "in order from the shallowest"),
        ([400], "2 tops are needed"),
    ],
)
def test_depth_rasters_in_a_wrong_unit_sign_or_order_are_refused(tmp_path, tops, message):
    raster = write_raster(tmp_path / "tops.tif", np.multiply.outer(tops, np.ones((3, 3))))
    with pytest.raises(SiteAmpError, match=message):
        depths_of(tmp_path, tops=raster, properties=LAYERS)
    assert [path.name for path in tmp_path.iterdir()] == ["tops.tif"]


def test_rasters_of_elevations_and_sediments_in_feet(tmp_path, log):
    raster = write_raster(tmp_path / "tops.tif", np.multiply.outer([50, -350, -9000], [[1.0]]))
    found = depths_of(tmp_path, tops=raster, properties=LAYERS, tops_are_elevations=True)
    assert list(found.values()) == [0, 0, 400, 9050, 9050]
    assert "rather than feet" in log.text


def test_unevenly_spaced_points_fill_the_mesh_cells_nearest_to_them(tmp_path, log):
    random = np.random.default_rng(0)
    cell_deg = np.array([1 / 80, 1 / 120])
    lonlat = (139.5, 35.5) + random.uniform(0, 4, (60, 2)) * cell_deg
    lines = [
        " ".join(map(str, [*place, *(ground - 100.0 * np.arange(23))]))
        for ground, place in enumerate(lonlat)
    ]
    (tmp_path / "Ejapan.dat").write_text("\n".join(lines))
    depths_of(tmp_path, files=tmp_path / "Ejapan.dat")
    assert "not evenly spaced" in log.text
    for cell in np.ndindex(4, 4):
        centre = (139.5, 35.5) + np.add(cell, 0.5) * cell_deg
        nearest = np.linalg.norm((lonlat - centre) / cell_deg, axis=1).argmin()
        assert value_at(tmp_path / "model.tif", *centre) == nearest


def test_a_cell_that_starts_like_a_huge_number_has_no_value(tmp_path):
    """pandas 2 would crash on it."""
    (tmp_path / "a.csv").write_text("CODE,AVS\n53393597,200\n53393598,1e3000000000\n53393599,250\n")
    found = sa.import_mesh(tmp_path / "a.csv")["avs30"][0]
    assert found == pytest.approx([200, np.nan, 250], nan_ok=True)


def test_bounds_clip_a_model_of_depth_rasters(tmp_path):
    corner = rasterio.Affine(0.1, 0, 139, 0, -0.1, 36)
    depths_m = 100.0 + np.arange(100).reshape(10, 10)
    top = write_raster(tmp_path / "top.tif", depths_m, crs="EPSG:6668", transform=corner)
    layers = pd.DataFrame({"vp": [1800, 5500], "vs": [500, 3200], "density": [1.9, 2.65]})
    bounds = (139.21, 35.31, 139.59, 35.79)
    model = sa.import_velocity_model(tops=top, properties=layers.assign(qs=100), bounds=bounds)
    assert model.bounds == pytest.approx((139.2, 35.3, 139.6, 35.8))
    assert model["top_2_vs3200"].tolist() == depths_m[2:7, 2:6].tolist()
