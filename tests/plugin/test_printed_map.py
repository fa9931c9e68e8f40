"""The printed map as Poppler reads it, its layout in the project, and the shipped models."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
from pdf_checks import read_pdf
from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
)
from qgis.PyQt.QtGui import QImage
from squares import rectangle, stripes, towns
from synthetic import ORIGIN, PLANE, stations, write_raster

from siteamp_qgis.base.language import in_language
from siteamp_qgis.demo.towns import write_towns
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.sheets.legend import jma_legend
from siteamp_qgis.science.spatial.mesh import encode

ROOT = Path(__file__).parents[2]
INTENSITY, JAPANESE = 3, 2


@pytest.fixture
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs")


def saved(frame, path):
    frame.to_file(path)
    return str(path)


@pytest.fixture
def draw(run, folder, tmp_path):
    """Intensities 3, 4, 5 upper and 6 lower from west to east."""
    usual = {
        "INPUT": stripes(folder / "stripes.tif", (3, 4, 5.2, 5.7)),
        "THEME": INTENSITY,
        "BOUNDARIES": saved(towns(), folder / "towns.gpkg"),
        "ADD_LAYOUT": False,
        "OUTPUT": tmp_path / "map.pdf",
    }
    return lambda **given: Path(run("microzonation_map", **{**usual, **given})["OUTPUT"])


def colours_across(image):
    """Each colour that runs for over a fortieth of a landscape page's map, from left to right."""
    y, right = int(0.56 * image.height()), int(0.72 * image.width())
    row = [image.pixelColor(x, y).name() for x in range(right)]
    return [c for c in dict.fromkeys(row) if row.count(c) > len(row) / 40 and c != "#ffffff"]


@pytest.mark.parametrize(("paper", "size"), [(0, (297, 210)), (4, (1189, 841))])
def test_an_atlas_in_japanese(draw, paper, size):
    pages = read_pdf(
        draw(
            ATLAS=True,
            LANGUAGE=JAPANESE,
            PAPER=paper,
            CREDITS="合成データ",
            NOTE="神戸・鳥取・長崎",
        )
    )
    assert [page.size for page in pages] == [size, size[::-1], size, size]
    assert not [word for page in pages for word in page.overlaps() + page.in_margin()]
    assert pages[3].has("索引")
    assert pages[3].has("西町 2 東市 3")
    for page in pages[:3]:
        for text in (
            "神戸・鳥取・長崎",
            "推計震度分布図",
            "震度5強",
            "縮尺 1:",
            "位置図",
            "第IX系",
            "合成データ",
            "東経139°3",
            "北緯35°",
        ):
            assert page.has(text), text
    assert pages[0].has("合計 8.00 100.0")
    assert pages[1].has("震度4 0.50 20.0 震度3 2.00 80.0 合計 2.50 100.0")


def test_the_scale_is_true_and_the_colours_are_jmas(draw, tmp_path):
    [page] = read_pdf(draw())
    assert page.has("Scale 1:25,000")
    image = QImage(str(draw(OUTPUT=tmp_path / "map.png", DPI=127)))
    assert colours_across(image) == ["#0041ff", "#fae696", "#ff9900", "#ff2800"]
    row = [image.pixelColor(x, int(0.56 * image.height())).name() for x in range(1060)]
    # A kilometre is 40 mm, at 5 pixels to the millimetre.
    assert np.ptp(np.flatnonzero(np.array(row) == "#ff9900")) == pytest.approx(200, abs=3)


def test_the_rest_is_masked(draw, tmp_path):
    image = QImage(str(draw(AREA="東市", OUTPUT=tmp_path / "map.png", DPI=60)))
    assert colours_across(image) == ["#e4e4e4", "#fae696", "#ff9900", "#ff2800"]


def test_users_words_stay_literal(draw, folder, tmp_path):
    words = "[% 1+1 %] <b>a/b</b>"
    damage = saved(stations([ORIGIN + 500], ratio=[0.2]), folder / "damage.gpkg")
    fields = ("TITLE", "SUBTITLE", "PUBLISHER", "NOTE", "CREDITS", "DATE", "DAMAGE_TITLE")
    pages = read_pdf(
        draw(
            BOUNDARIES=saved(towns([f"{words}町", "$CURRENT_DATE"]), folder / "odd.gpkg"),
            DAMAGE=damage,
            ATLAS=True,
            **{field: f"{field}{words}" for field in fields},
        )
    )
    for field in fields:
        assert pages[0].has(f"{field}{words}"), field
    assert pages[0].has(f"{words}町")
    assert pages[1].has(f"架空県 {words}町")
    assert pages[2].has("架空県 $CURRENT_DATE")
    assert [path.name for path in tmp_path.iterdir()] == ["map.pdf"]


@pytest.mark.parametrize("orientation", [1, 2])
def test_the_fullest_sheet_loses_nothing(draw, folder, orientation):
    raster = write_raster(folder / "ramp.tif", np.tile(np.linspace(0, 12, 36), (20, 1)), cell=100)
    xy = ORIGIN + np.random.default_rng(0).uniform(0, 2000, (30, 2))
    points = saved(stations(xy, n=[123_456] * 30, ratio=np.linspace(0, 1, 30)), folder / "p.gpkg")
    [page] = read_pdf(
        draw(
            INPUT=raster,
            THEME=1,
            BREAKS=list(range(1, 12)),
            ORIENTATION=orientation,
            POPULATION_FIELD="n",
            **dict.fromkeys(["STATIONS", "DAMAGE", "POPULATION", "BUILDINGS"], points),
        )
    )
    assert not page.overlaps() + page.in_margin()
    assert page.has("Total 8.00 100.0 3,703,680 30")
    assert page.has("reference bedrock not stated")


def test_far_islands_do_not_shrink_the_mainland(draw, folder):
    far = towns().set_geometry([rectangle(0, 0, 4, 2), rectangle(0, -300, 1, -299)], crs=PLANE)
    transform = rasterio.Affine(5000, 0, ORIGIN[0], 0, -5000, ORIGIN[1] + 2000)
    raster = write_raster(folder / "long.tif", np.full((62, 1), 4.0), transform=transform)
    [page] = read_pdf(draw(INPUT=raster, BOUNDARIES=saved(far, folder / "far.gpkg")))
    assert page.has("Scale 1:25,000")
    assert page.has("東市 1:")


def test_the_layout_is_editable_and_outlives_the_session(draw, context, tmp_path):
    project = context.project()
    draw(ADD_LAYOUT=True, ATLAS=True, TITLE="Mine")
    draw(ADD_LAYOUT=True, TITLE="Mine", OUTPUT="TEMPORARY_OUTPUT")
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert project.write(str(tmp_path / "p.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "p.qgz"))
    layouts = project.layoutManager().printLayouts()
    assert [layout.name() for layout in layouts] == ["Mine 架空県", "Mine 架空県 (2)"]
    maps = [item for item in layouts[0].items() if isinstance(item, QgsLayoutItemMap)]
    assert all(item.layers() and all(each.isValid() for each in item.layers()) for item in maps)
    exporter = QgsLayoutExporter(layouts[0])
    east_town = exporter.renderPageToImage(2, dpi=60)
    assert colours_across(east_town) == ["#e4e4e4", "#fae696", "#ff9900", "#ff2800"]
    titles = [item for item in layouts[0].items() if getattr(item, "id", str)() == "title"]
    assert [title.text() for title in titles] == ["Mine"] * 4


def test_a_stored_template_with_an_item_of_the_users_own(draw, folder):
    text = (ROOT / "tests" / "stored" / "template_v1.qpt").read_text("utf-8")
    (folder / "own.qpt").write_text(text.replace('id="title"', 'id="crest"'), "utf-8")
    [page] = read_pdf(draw(TEMPLATE=folder / "own.qpt", PAPER=1))
    assert page.size == (297, 420)
    assert page.has("Intensity 5 upper")
    assert not page.has("Seismic intensity map")


def test_a_failed_run_leaves_the_old_map(draw, folder, tmp_path):
    (tmp_path / "map.pdf").write_text("old")
    (folder / "bad.qpt").write_text("<qgis/>")
    for given, message in [
        ({"TEMPLATE": folder / "bad.qpt"}, "must be a QGIS layout template"),
        ({"TITLE": "長い" * 2000}, "too long"),
        ({"AREA": "北村"}, "no area named"),
        ({"BOUNDARIES": None, "AREA": "西町"}, "give the boundaries"),
        ({"DAMAGE": folder / "towns.gpkg"}, "choose the field of the damage"),
        ({"OUTPUT": tmp_path / "map.svg"}, "pdf or .png"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            draw(**given)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.pdf", "old")]


def test_cancelling_during_the_export_leaves_nothing(draw, feedback, context, tmp_path):
    feedback.progressChanged.connect(lambda percent: percent > 60 and feedback.cancel())
    with pytest.raises(KeyError, match="OUTPUT"):
        draw(ATLAS=True, ADD_LAYOUT=True)
    assert not list(tmp_path.iterdir()) + context.project().layoutManager().layouts()


def test_area_statistics_in_qgis(run, folder, tmp_path):
    run(
        "area_statistics",
        INPUT=stripes(folder / "stripes.tif"),
        BOUNDARIES=saved(towns(["=1+1", "東市"]).to_crs("EPSG:6668"), folder / "towns.gpkg"),
        BREAKS="2.5",
        OUTPUT=tmp_path / "layer.csv",
        TABLE=tmp_path / "table.xlsx",
    )
    rows = geopandas.read_file(tmp_path / "layer.csv").query("`class` != '0'")
    assert rows.name.tolist() == ["'=1+1", "東市", "東市"]
    assert rows.area_km2.astype(float).tolist() == pytest.approx([2.5, 1.5, 4], rel=1e-3)
    assert (tmp_path / "table.xlsx").exists()


@pytest.mark.parametrize("language_mark", [b"\x00", b"\x57", b"\x13"])
def test_an_n03_shapefile_in_cp932_is_never_garbled(run, folder, language_mark):
    """The .dbf may claim no code page, Latin-1 or CP932."""
    path = folder / "N03.shp"
    towns(["WEST", "EAST"]).drop(columns="N03_001").to_file(path)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    table = path.with_suffix(".dbf").read_bytes()
    table = table.replace(b"WEST", "西町".encode("cp932")).replace(b"EAST", "東市".encode("cp932"))
    path.with_suffix(".dbf").write_bytes(table[:29] + language_mark + table[30:])
    inputs = {"INPUT": stripes(folder / "r.tif"), "BOUNDARIES": path, "OUTPUT": "memory:"}
    layer = run("area_statistics", **inputs)["OUTPUT"]
    assert {feature["name"] for feature in layer.getFeatures()} == {"西町", "東市"}


def test_every_model_is_in_the_toolbox_with_its_steps(plugin):
    registry = QgsApplication.processingRegistry()
    for _ in range(2):
        for path in (ROOT / "resources" / "models").glob("*.model3"):
            model = registry.algorithmById(f"siteamp:{path.stem}")
            assert isinstance(model, QgsProcessingModelAlgorithm)
            assert model.canExecute()[0]
            assert model.destinationParameterDefinitions()
        registry.providerById("siteamp").refreshAlgorithms()
    with in_language("ja"):
        model = registry.createAlgorithmById("siteamp:survey_to_map")
        assert model.displayName() == "微動調査から印刷用地図まで"
    assert model.parameterDefinition("INPUT").description() == "調査ファイル"


def test_the_model_goes_from_a_survey_file_to_the_pdf(run, demo, folder, tmp_path):
    outputs = {"map:OUTPUT": tmp_path / "map.pdf", "amplification:OUTPUT": tmp_path / "fv.tif"}
    boundaries = write_towns(folder, RasterioGis())["towns"]
    inputs = {"INPUT": demo["survey"], "BOUNDARIES": boundaries, "NAME_FIELD": "name_en"}
    run("survey_to_map", **inputs, CELL_SIZE=200, **outputs)
    [page] = read_pdf(tmp_path / "map.pdf")
    for text in ("Ease of shaking map", "× seismic bedrock", "Uncertainty", "Valley Town"):
        assert page.has(text), text
    assert not page.has("MLIT")
    assert not page.overlaps() + page.in_margin()


def test_a_census_table_reaches_the_statistics(run, folder, tmp_path):
    """A synthetic cell inside the eastern town, with 700 people in 300 households."""
    lonlat = np.array([towns().centroid.to_crs(6668)[1].coords[0]])
    rows = ["KEY_CODE,HTKSYORI,T001100001,T001100034", ",,　人口（総数）,　世帯総数"]
    rows.append(f"{encode(lonlat, 250)[0]},1,700,300")
    (folder / "census.txt").write_bytes("\n".join(rows).encode("cp932"))
    people = run("import_mesh", INPUT=[str(folder / "census.txt")], OUTPUT=folder / "people.tif")
    counts = dict.fromkeys(("POPULATION_RASTER", "BUILDINGS_RASTER"), people["OUTPUT"])
    counts["BUILDINGS_BAND"] = 2
    layers = {"INPUT": stripes(folder / "r.tif"), "BOUNDARIES": saved(towns(), folder / "t.gpkg")}
    run("area_statistics", **layers, **counts, OUTPUT=tmp_path / "statistics.gpkg")
    found = geopandas.read_file(tmp_path / "statistics.gpkg")[["population", "buildings"]].sum()
    assert found.tolist() == pytest.approx([700, 300])


@pytest.mark.parametrize("orientation", [1, 2])
@pytest.mark.parametrize("language", [1, JAPANESE])
def test_every_intensity_has_its_plain_words_beside_damage(draw, folder, language, orientation):
    raster = write_raster(folder / "all.tif", np.tile(np.linspace(0, 7, 36), (20, 1)), cell=100)
    xy = ORIGIN + np.random.default_rng(0).uniform(0, (4000, 2000), (30, 2))
    points = stations(xy, ratio=np.linspace(0, 1, 30), buildings=range(30), ratio_of="D3")
    layers = dict.fromkeys(["STATIONS", "DAMAGE"], saved(points, folder / "p.gpkg"))
    note = "A long note. " * 60
    [page] = read_pdf(
        draw(INPUT=raster, LANGUAGE=language, ORIENTATION=orientation, NOTE=note, **layers)
    )
    assert not page.overlaps() + page.in_margin()
    with in_language("ja" if language == JAPANESE else "en"):
        legend = jma_legend()
    for label, meaning in zip(legend.labels, legend.meanings):
        assert page.has(label + meaning), label
    assert page.has("10 棟未満" if language == JAPANESE else "under 10 buildings")
    assert page.has("東経139°3" if language == JAPANESE else "″E")
    # Letters of 5.5 points.
    assert min(word.bottom - word.top for word in page.words) > 1.65


@pytest.mark.parametrize("template", [None, ROOT / "tests" / "stored" / "template_v1.qpt"])
def test_the_gravest_caveat_stands_above_the_map(draw, run, folder, template):
    source = {"EPICENTRE": "139.6,35.7 [EPSG:4326]", "MAGNITUDE": 6, "CELL_SIZE": 500}
    raster = run("scenario_shaking", **source, MASK=folder / "towns.gpkg", OUTPUT=folder / "s.tif")
    [page] = read_pdf(draw(INPUT=raster["OUTPUT"], TEMPLATE=template))
    assert page.has("Local ground is not considered")
    assert next(word for word in page.words if word.text == "Local").top < 35
    assert not page.overlaps() + page.in_margin()


def test_the_extent_is_the_frame(draw, tmp_path):
    west, south, east, north = rectangle(1.5, 0.5, 2.5, 1.5).bounds
    extent = f"{west},{east},{south},{north} [{PLANE}]"
    image = QImage(str(draw(EXTENT=extent, ORIENTATION=1, OUTPUT=tmp_path / "map.png", DPI=127)))
    assert colours_across(image) == ["#fae696", "#ff9900"]
    [page] = read_pdf(draw(EXTENT=extent, ORIENTATION=1))
    assert page.has("Scale 1:7,500")
    assert page.has("Total 1.00 100.0")
    row = np.array([image.pixelColor(x, int(0.56 * image.height())).name() for x in range(1060)])
    assert np.ptp(np.flatnonzero(row == "#ff9900")) == pytest.approx(5 * 500 / 7.5, abs=4)


def test_an_island_takes_an_empty_corner_and_not_the_mainlands_room(draw, folder):
    """The land is a cross that fills the frame of 197 by 140 mm at 1:25,000."""
    cross = rectangle(0, 1.2, 4.7, 2).union(rectangle(2, 0, 2.7, 3.3))
    far = towns().set_geometry([cross, rectangle(0, -30, 1, -29)], crs=PLANE)
    transform = rasterio.Affine(5000, 0, ORIGIN[0], 0, -5000, ORIGIN[1] + 5000)
    raster = write_raster(folder / "long.tif", np.full((8, 1), 4.0), transform=transform)
    [page] = read_pdf(draw(INPUT=raster, BOUNDARIES=saved(far, folder / "far.gpkg")))
    assert page.has("Scale 1:25,000")
    assert page.has("東市 1:")


@pytest.mark.parametrize("extent", [None, "810000,827000,8100500,8109500 [EPSG:32760]"])
def test_a_map_across_the_180th_meridian_is_whole(draw, folder, tmp_path, extent):
    """20 km by 10 km in Fiji, of which the last stripe lies wholly east of the meridian."""
    with rasterio.open(
        folder / "fiji.tif",
        "w",
        "GTiff",
        *(
            20,
            10,
            1,
            "EPSG:32760",
            rasterio.Affine(1000, 0, 808_000, 0, -1000, 8_110_000),
            "float32",
        ),
    ) as raster:
        raster.write(np.tile(np.repeat(np.float32([3, 4, 5.2, 5.7]), 5), (10, 1)), 1)
    given = {"INPUT": raster.name, "BOUNDARIES": None, "EXTENT": extent, "ORIENTATION": 1}
    image = QImage(str(draw(**given, DPI=60, OUTPUT=tmp_path / "map.png")))
    assert colours_across(image)[-4:] == [jma_legend().colours[n] for n in (3, 4, 6, 7)]
    [page] = read_pdf(draw(**given))
    # UTM's scale is 1.00085 there.
    assert page.has("Total 152.7" if extent else "Total 199.7")


def test_an_epicentre_in_an_inset_is_in_the_legend(draw, run, folder):
    land = geopandas.GeoSeries([rectangle(0, 50, 20, 70), rectangle(0, 0, 2, 2)], crs=PLANE)
    boundaries = saved(land.to_frame("geometry").assign(name=["Main", "Isle"]), folder / "l.gpkg")
    epicentre = "{},{} [{}]".format(*np.add(ORIGIN, 1000), PLANE)
    source = {"EPICENTRE": epicentre, "MAGNITUDE": 6, "CELL_SIZE": 1000, "MASK": boundaries}
    raster = run("scenario_shaking", **source, OUTPUT=folder / "s.tif")["OUTPUT"]
    [page] = read_pdf(draw(INPUT=raster, THEME=0, BOUNDARIES=boundaries))
    assert page.has("Isle")
    assert page.has("Epicentre")


@pytest.mark.parametrize(("cell_m", "has_coast"), [(30_000, True), (1000, False)])
def test_a_wide_map_without_boundaries_shows_the_coast(draw, folder, cell_m, has_coast):
    raster = write_raster(folder / "wide.tif", np.full((10, 10), 4.0), cell=cell_m)
    [page] = read_pdf(draw(INPUT=raster, BOUNDARIES=None))
    assert page.has("Coastline") == has_coast
