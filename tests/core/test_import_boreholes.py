"""Borehole logs to points. All logs are synthetic but those of the `data` fixture."""

import json
import lzma
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from borehole_measures import avs30_scores, cut_short, layer_residuals, unpack_ps_logs
from fuzzed_parsers import tarred, zipped
from matplotlib.figure import Figure
from scipy.integrate import quad
from synthetic_boreholes import PERSON, STRATA, TELEPHONE, TESTS, borehole_xml, log_table

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError
from siteamp_qgis.formats.log_field import read_log_text
from siteamp_qgis.inputs.boreholes.soil_names import soil_of
from siteamp_qgis.inspector.figures import picture
from siteamp_qgis.inspector.findings import Station, inspect_place
from siteamp_qgis.inspector.log_figure import draw_log
from siteamp_qgis.library.rasterio_gis import RasterioGis

STORED = Path(__file__).parents[1] / "stored"
CLAY, SAND, GRAVEL = 100 * 2 ** (1 / 3), 80 * 10 ** (1 / 3), 80 * 150 ** (1 / 3)
# The highway bridge specification's worked example.
TG_S = 0.3908


@pytest.fixture
def one(tmp_path):
    def read(options=None, codec="cp932", **log):
        (tmp_path / "BED0001.XML").write_bytes(borehole_xml(**log).encode(codec))
        options = {"relation": "highway", **(options or {})}
        return siteamp.import_boreholes(tmp_path / "BED0001.XML", **options).iloc[0]

    return read


def from_text(tmp_path, text, **options):
    (tmp_path / "logs.csv").write_text(text, "cp932")
    return siteamp.import_boreholes(tmp_path / "logs.csv", relation="highway", **options)


@pytest.mark.parametrize("codec", ["cp932", "utf-8"])
@pytest.mark.parametrize("version", ["2.10", "3.00", "4.00"])
def test_each_dtd_gives_the_worked_example(one, version, codec):
    row = one(version=version, codec=codec)
    assert (row["name"], row.ground_type, row.vs_from) == ("合成 No.1", "II", "n")
    assert (row.geometry.x, row.geometry.y) == pytest.approx((136.225, 36.0625))
    assert row.tg == pytest.approx(TG_S, abs=1e-4)
    assert (row.depth_n50, row.depth_vs400, row.water_m, row.elevation) == (15, 15, 1.8, 8.5)
    assert np.isnan(row.depth_vs500)
    assert row.d500_min == 21
    below_s = quad(lambda z: 1 / (GRAVEL * (z / 21) ** 0.25), 21, 30)[0]
    assert row.avs30 == pytest.approx(30 / (5 / CLAY + 10 / SAND + 6 / GRAVEL + below_s))
    assert row.bore_flag == "short;above_n50"
    assert not any(secret in str(row.tolist()) for secret in (PERSON, TELEPHONE))


@pytest.mark.parametrize(("version", "per_cm"), [("4.00", 1), ("3.00", 10)])
def test_penetration_in_the_other_unit_is_noticed(one, version, per_cm):
    row = one(version=version, per_cm=per_cm)
    assert row.tg == pytest.approx(TG_S, abs=1e-4)
    assert "other_unit" in row.bore_flag


def test_with_only_stopped_tests_the_dtd_gives_the_unit(one):
    row = one(version="4.00", strata=[(3, "砂礫")], tests=[(1, 50, 25), (2, 50, 3), (2.9, 50, 0)])
    assert [test.n for test in read_log_text(row.bore_log).tests] == [60, 300, 300]


def test_the_tokyo_datum_is_shifted(one):
    lon, lat = 136.225, 36.0625
    # The usual first-order formula, good to a few metres.
    expected = (
        lon - 0.000046038 * lat - 0.000083043 * lon + 0.010040,
        lat - 0.00010695 * lat + 0.000017464 * lon + 0.0046017,
    )
    for code in ("0", "00"):
        row = one(datum=code)
        assert (row.geometry.x, row.geometry.y) == pytest.approx(expected, abs=1e-4)
        assert "tokyo_datum" in row.bore_flag
    assert one(datum="02").geometry.x == pytest.approx(lon)
    assert "no_datum" in one(datum="").bore_flag


@pytest.mark.parametrize(
    "position", [(0,) * 6, ("",) * 6, (136, 75, 0, 36, 3, 0), (13, 13, 0, 36, 3, 0)]
)
def test_an_impossible_position_is_none(one, position):
    row = one(position=position)
    assert row.geometry is None
    assert "no_position" in row.bore_flag


def test_swapped_angles_are_put_right(one):
    row = one(position=(36, 3, 45, 136, 13, 30))
    assert row.geometry.x == pytest.approx(136.225)
    assert "swapped" in row.bore_flag


def test_a_log_that_stops_short_gives_bounds(one):
    row = one(strata=STRATA[:2], tests=TESTS[:14])
    assert row[["tg", "depth_n50", "depth_vs400", "ground_type"]].isna().all()
    assert (row.dn50_min, row.d400_min) == (15, 15)
    assert row.tg_min == pytest.approx(TG_S, abs=1e-4)
    assert {"no_base", "no_vs400"} <= {*row.bore_flag.split(";")}


def test_sigma_grows_as_the_log_shortens_and_a_bound_can_settle_the_softest_type(one):
    rows = [
        one(strata=[(end, "粘土")], tests=[(z, 1, 30) for z in range(1, end)])
        for end in (40, 30, 20, 10, 5)
    ]
    assert (rows[0].avs30, rows[0].avs30_sigma) == pytest.approx((100, 0.12))
    assert (np.diff([row.avs30_sigma for row in rows[1:]]) > 0).all()
    assert [row.ground_type for row in rows] == ["III", "III", "III", None, None]


def test_a_boulder_is_no_base(one):
    tests = [(z, 50, 2) if 7 < z < 9 else (z, *rest) for z, *rest in TESTS]
    row = one(tests=tests)
    assert (row.depth_n50, row.depth_vs400) == (15, 15)


def test_sand_of_n_50_is_the_base_though_its_vs_is_under_300(one):
    row = one(tests=[(z, blows, 30) for z, blows, _ in TESTS])
    assert (row.tg, row.depth_n50) == pytest.approx((TG_S, 15), abs=1e-4)
    assert np.isnan(row.depth_vs400)


def test_cored_rock_is_hard_but_untested_soil_ends_the_log(one):
    rock = one(strata=[*STRATA[:2], (40, "安山岩")], tests=TESTS[:14])
    assert (rock.depth_n50, rock.depth_vs500) == (15, 15)
    soil = one(strata=[*STRATA[:2], (40, "砂礫")], tests=TESTS[:14])
    assert soil.d400_min == pytest.approx(17.3)
    assert "untested" in soil.bore_flag
    assert np.isnan(one(strata=[(40, "安山岩")], tests=()).avs30)


@pytest.mark.parametrize("ends", [(10, 25, 40), ("", "", 40)])
def test_a_ps_log_wins_unless_declined(one, ends):
    ps_log = [*zip((0, 10, 25), ends, (100, 300, 600))]
    row = one(ps_log=ps_log)
    assert (row.avs30, row.avs30_sigma) == pytest.approx((30 / (0.1 + 0.05 + 5 / 600), 0.04))
    assert (row.tg, row.depth_vs400, row.depth_n50, row.vs_from) == (0.4, 25, 15, "ps")
    assert one({"use_ps_logs": False}, ps_log=ps_log).tg == pytest.approx(TG_S, abs=1e-4)
    assert np.isnan(one(ps_log=ps_log, tests=(), angle=90).avs30)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"relation": "mie"}, (110.77 * 2**0.3371, 87.936 * 10**0.3267, 87.936 * 150**0.3267)),
        ({"relation": "imai_1975"}, 89.8 * np.array([2, 10, 150]) ** 0.341),
        (
            {"relation": "cabinet_office"},
            (111.3 * 2**0.3144, 94.38 * 10**0.302, 123.05 * 150**0.2443),
        ),
        ({"coefficients": [70, 0.5]}, 70 * np.sqrt([2, 10, 150])),
        ({"coefficients": [90, 0, 200, 0]}, (90, 200, 200)),
        ({"coefficients": [90, 0, 200, 0, 450, 0]}, (90, 200, 450)),
    ],
)
def test_relations(one, options, expected):
    layers = read_log_text(one(options).bore_log).layers
    assert [each.vs_m_s for each in layers] == pytest.approx(expected, abs=0.01)


def test_the_scatter_is_the_users(one):
    log = {"strata": [(31, "砂")], "tests": [(z, 9, 30) for z in range(1, 31)]}
    assert one({"scatter": 0.3}, **log).avs30_sigma == pytest.approx(0.2)


@pytest.mark.parametrize(
    "options", [{"coefficients": [80]}, {"coefficients": [0.33, 80]}, {"scatter": 0}]
)
def test_bad_options(one, options):
    with pytest.raises(SiteAmpError, match=r"Vs = a N\^b|scatter"):
        one(options)


@pytest.mark.parametrize("packing", ["folder", "zip", "tar.xz"])
def test_odd_files_are_named_and_the_rest_go_on(tmp_path, caplog, packing):
    tests = [(z, z, 30) for z in range(1, 12)]
    texts = {
        "a.xml": borehole_xml(tests=tests),
        "b/copy.xml": borehole_xml("4.00", name="again", tests=tests),
        "b/moved.xml": borehole_xml(datum="0", tests=tests),
        "b/other.xml": borehole_xml(),
        "cut.xml": borehole_xml()[:900],
        "entity.xml": borehole_xml().replace('.DTD">', '.DTD" [<!ENTITY a "b">]>'),
        "index.xml": "<gyomudata/>",
        "table.csv": "name,lat,lon,depth,soil,N\nT,36.07,136.23,5,clay,2\nT,,,15,sand,10\n",
    }
    files = {name: text.encode() for name, text in texts.items()}
    path = tmp_path / f"logs.{packing}".removesuffix(".folder")
    if packing == "folder":
        (path / "b").mkdir(parents=True)
        for name, content in files.items():
            (path / name).write_bytes(content)
    else:
        path.write_bytes(zipped(files) if packing == "zip" else lzma.compress(tarred(files)))
    points = siteamp.import_boreholes(path)
    assert [Path(each).stem for each in points.file] == ["a", "moved", "other", "table"]
    assert points.bore_flag[0].startswith("had_copy;same_log;same_place")
    assert "cut.xml is skipped. It is damaged" in caplog.text
    assert "entity.xml is skipped. It defines XML entities" in caplog.text
    assert "copy.xml (again)" in caplog.text


def test_nothing_to_read(tmp_path):
    with pytest.raises(SiteAmpError, match="holds no borehole log"):
        siteamp.import_boreholes(tmp_path)
    with pytest.raises(SiteAmpError, match="N or Vs"):
        from_text(tmp_path, "name,depth,soil\nA,5,clay\n")
    with pytest.raises(SiteAmpError, match="own name"):
        from_text(tmp_path, "log,depth,N\nA,1,2\nA,2,3\nB,1,9\nB,2,9\n")


@pytest.mark.parametrize(
    "text",
    [
        "depth,soil,N\n5,clay,2\n15,sand,10\n21,gravel,50/10\n",
        "top,bottom,soil,N\n0,5,CL,2\n5,15,SM,10\n15,21,GW,150\n",
        "層厚(m),土質名,N値\n5,粘土,2\n10,砂,10\n6,砂礫,貫入不能\n",
        "深度,土質,打撃回数,貫入量(cm)\n0～5,粘土,3,45\n5～15,砂,10,30\n15～21,礫,50,10\n",
        "depth (ft),soil,SPT N\n16.404,clay,2\n49.213,sand,10\n68.9,gravel,>150\n",
        "bottom,soil,depth,N\n"
        + "".join(
            f"{bottom},{soil},{z + 0.5},{n}\n"
            for top, bottom, soil, n in (
                (0, 5, "clay", 2),
                (5, 15, "sand", 10),
                (15, 21, "GP", 150),
            )
            for z in range(top, bottom)
        ),
        "深度(m),土質,N値\n"
        + "".join(
            f"{z + 0.5},{ {0: '粘土', 5: '砂', 15: '礫'}.get(z, '') },"
            f"{2 if z < 5 else 10 if z < 15 else 150}\n"
            for z in range(21)
        ),
    ],
)
def test_tables_of_layers_or_tests(tmp_path, text):
    row = from_text(tmp_path, text).iloc[0]
    assert (row.tg, row.depth_n50, row.depth_vs400) == pytest.approx((TG_S, 15, 15), abs=1e-4)


def test_a_table_of_several_boreholes(tmp_path, caplog):
    points = from_text(
        tmp_path,
        "孔名,緯度,経度,孔口標高,地下水位,下端深度,土質,N値,Vs\n"
        "No.1,36.1,136.2,8,1.5,5,粘土,2,\n,,,,,15,砂,10,\n,,,,,20,礫,60,\n"
        "No.2,36.2,136.2,9,,10,粘土,abc,100\n,,,,,30,泥岩,,500\n"
        "No.1,36.3,136.2,7,2,8,砂,27,\n合計,,,,,88,,99,\n",
    )
    assert points["name"].tolist() == ["No.1", "No.2", "No.1"]
    assert points.geometry.y.tolist() == [36.1, 36.2, 36.3]
    assert points.tg[:2].tolist() == pytest.approx([TG_S, 0.4], abs=1e-4)
    assert (points.avs30[1], points.water_m[0]) == pytest.approx((30 / 0.14, 1.5))
    assert "holds no blow count in 1 row: row 4" in caplog.text
    assert "bad_rows" in points.bore_flag[1]


def test_plane_coordinates_take_their_crs(tmp_path):
    text = "name,X,Y,depth,soil,N\nA,0.01,0.01,5,clay,2\nA,,,15,sand,10\n"
    place = from_text(tmp_path, text, crs=6674).geometry[0]
    assert (place.x, place.y) == pytest.approx((136, 36), abs=1e-5)


@pytest.mark.parametrize(
    ("soil", "names"),
    {
        "clay": "礫混じり砂質シルト|ｼﾙﾄ質粘性土|盛土（砂質粘土）|高有機質土(腐植土)|sandy CLAY"
        "|CH|Ac1|clay with gravel|clayey soil",
        "sand": "シルト質細砂|砂質土|有機質土混り砂|砂利・礫混り砂質土|silty sand|SP-SM",
        "gravel": "粘土質砂礫|礫質土|崖錐堆積物|玉石|sandy gravel|Dg",
        "rock": "砂岩|凝灰角礫岩|軟岩、風化岩|チャート|安山岩質凝灰岩|mudstone|weathered granite",
        "other": "盛土|表土|礫混り土|fill|",
    }.items(),
)
def test_soil_names(soil, names):
    assert {name: soil_of(name) for name in names.split("|")} == dict.fromkeys(
        names.split("|"), soil
    )


def test_the_stored_log_stays_readable():
    text = (STORED / "bore_log_v1.json").read_text("utf-8")
    log = read_log_text(text)
    assert log.layers[1] == (5, 15, "sand", 10, 172.35, "n")
    assert (log.water_m, log.strata[0].name, len(log.tests)) == (1.8, "砂質シルト", 20)
    with pytest.raises(SiteAmpError, match="shapefile"):
        read_log_text(text[:254])
    with pytest.raises(SiteAmpError, match="later SiteAmp"):
        read_log_text(json.dumps({"version": 2}))


def test_the_inspector_draws_the_log(one):
    row = one(strata=STRATA[:2], tests=TESTS[:14])
    stations = [Station("Boreholes", row.dropna().to_dict())]
    found = inspect_place((136.225, 36.0625), "EPSG:4326", [], stations, True, RasterioGis())
    shown = {each.label: each.texts()[1] for each in found.readings[0][1]}
    assert (shown["depth_vs400"], shown["tg"]) == ("> 15 m", "> 0.391 s")
    figure = Figure()
    draw_log(found.borehole, figure)
    assert picture(partial(draw_log, found.borehole), (4, 3), 50).png.startswith(b"\x89PNG")
    soil, blows, speed = figure.axes
    assert len(soil.patches) == 2
    assert blows.lines[0].get_xdata().tolist() == [2] * 4 + [10] * 10
    assert speed.lines[0].get_xdata() == pytest.approx([CLAY, CLAY, SAND, SAND], abs=0.01)


@pytest.mark.parametrize("method", [None, siteamp.InverseDistance()])
def test_logs_that_stop_short_keep_a_basin_deep(tmp_path, caplog, method):
    """The base is 40 m down in the middle and 4 m at the rim, and no log passes 22 m."""
    offsets = np.random.default_rng(1).uniform(-1, 1, (90, 2))
    base_m = np.round(4 + 36 * np.exp(-(offsets**2).sum(axis=1) / 0.4))
    lonlat = offsets * 0.02 + (136.2, 36.1)
    points = siteamp.import_boreholes(log_table(lonlat, base_m, np.minimum(base_m + 5, 22)))
    is_short = base_m >= 22
    assert points.depth_vs400[~is_short].tolist() == base_m[~is_short].tolist()

    def deepest_m(points):
        grid = siteamp.MapGrid(cell_size_m=200)
        rows = siteamp.interpolate(
            points, "depth_vs400", tmp_path / "d.tif", grid=grid, method=method
        )
        return np.nanmax(siteamp.Raster(tmp_path / "d.tif")["depth_vs400"]), rows

    with_bounds_m, rows = deepest_m(points)
    assert 26 < with_bounds_m < 55
    assert rows.map_flag.str.contains("lower_bound").tolist() == is_short.tolist()
    assert f"only a lower bound at {is_short.sum()} of 90 places" in caplog.text
    assert deepest_m(points.drop(columns="d400_min"))[0] < with_bounds_m
    assert "Keep that field" in caplog.text
    with pytest.raises(SiteAmpError, match="Add deeper boreholes"):
        deepest_m(points[is_short])


@pytest.mark.parametrize("field", ["tg", "depth_vs400"])
def test_hard_ground_at_the_surface_stays_in_the_map(tmp_path, field):
    lonlat = np.random.default_rng(2).uniform(0, 0.02, (8, 2)) + np.array([136.2, 36.1])
    points = siteamp.import_boreholes(log_table(lonlat, range(8), [12] * 8))
    points.loc[0, field] = 0
    rows = siteamp.interpolate(points, field, tmp_path / "map.tif", grid=siteamp.MapGrid(500))
    assert (rows.map_flag[0], rows.used.sum()) == ("at_surface", 8)


def test_real_ps_logs(data, tmp_path):
    measured = unpack_ps_logs(data, tmp_path)
    points = siteamp.import_boreholes(tmp_path)
    index = pd.read_csv(data / "boreholes" / "fukui_index.csv").set_index("file").loc[points.file]
    shift = np.hypot(points.geometry.x - index.lon.values, points.geometry.y - index.lat.values)
    assert len(points) == 59
    assert shift.tolist() == pytest.approx(np.where(index.datum_code, 0, 0.0043), abs=2e-4)
    deep = measured.groupby("file").filter(lambda log: log.bottom_m.max() >= 30)
    time_s = (deep.bottom_m.clip(upper=30) - deep.top_m.clip(upper=30)) / deep.vs_m_s
    expected = 30 / time_s.groupby(deep.file).sum()
    assert points.set_index("file").avs30[expected.index].tolist() == pytest.approx(
        expected.tolist()
    )
    from_n = siteamp.import_boreholes(tmp_path, use_ps_logs=False)
    residual = layer_residuals(from_n, measured).residual
    assert abs(residual.mean()) < 0.05
    assert residual.std() < 0.2
    for found in (from_n, cut_short(from_n, 10, "n")):
        assert avs30_scores(found, points)["coverage"] >= 0.85
