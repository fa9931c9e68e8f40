"""Synthetic survey files as people save them."""

import datetime
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from shapely.geometry import LineString, MultiPoint, Point

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.angles import parse_angle
from siteamp_qgis.inputs.stations.station_table import ImportOptions
from siteamp_qgis.jobs.import_stations import import_stations

LONLAT = [[134.225, 35.5], [134.25, 35.5125]]
CLEAN = "name,lat,lon,f0,a0\nA,35.5,134.225,1.25,4.5\nB,35.5125,134.25,2.5,3\n"
JAPANESE = (
    "地点名,緯度,経度,卓越周波数(Hz),ピーク振幅\n"
    + "鳥取①,35.5,134.225,1.25,4.5\n髙浜,35.5125,134.25,2.5,3\n"
)
FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F) if chr(code) != ","}


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", name="survey.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return siteamp.import_stations(tmp_path / name, **options)

    return read_text


def lonlat(frame):
    return np.c_[frame.geometry.x, frame.geometry.y]


def assert_is_the_survey(frame):
    np.testing.assert_allclose(lonlat(frame), LONLAT, atol=1e-9)
    np.testing.assert_allclose(frame[["f0", "a0"]].to_numpy(float), [[1.25, 4.5], [2.5, 3]])
    assert frame.read_flag.tolist() == ["ok", "ok"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16", "utf-16-le", "utf-16-be"]
)
def test_encodings(read, log, encoding):
    frame = read(JAPANESE, encoding)
    assert_is_the_survey(frame)
    assert frame["name"].tolist() == ["鳥取①", "髙浜"]
    assert encoding.upper().removesuffix("-SIG") in log.text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Liège", "cp1252"), ("Gölbaei", "cp1252"), ("ﾄｯﾄﾘ", "cp932"), ("鳥取", "euc_jp")],
)
def test_legacy_code_pages_are_told_apart(read, name, encoding):
    assert read(CLEAN.replace("A,", f"{name},"), encoding)["name"][0] == name


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "，"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n,,,,\n"),
        CLEAN.upper(),
        CLEAN.translate(FULL_WIDTH),
        "#" + CLEAN,
        "# " + CLEAN.replace(",", " "),
        '微動調査結果,,\n"a stray quote\n# lat, lon in degrees\n\n' + CLEAN,
        CLEAN.replace("\nB", "\n# moved, see notes\nname,lat,lon,f0,a0\nB") + "※ 注: 速報値\n",
        CLEAN.replace("a0\n", "a0\n,deg,deg,(Hz),-\n"),
        CLEAN.replace("name,lat,lon", 'name,"lat\n(deg)","lon\n(deg)"'),
        CLEAN.replace("name,lat,lon,f0,a0", "地点,位置,,f0,a0\n,緯度,経度,,"),
        CLEAN.replace("1.25", '"1,25"').replace("2.5,", '"2,5",'),
        CLEAN.replace("1.25", "1.25 Hz"),
        CLEAN.replace(
            "lat,lon,f0,a0", "Latitude (°N),Longitude_WGS84,Peak Frequency [Hz],H/V amplitude"
        ),
        CLEAN.replace("lat,lon,f0,a0", "北緯,東経,H/Vピーク振動数,H/V比"),
        CLEAN.replace("lat,lon", "Y,X"),
        CLEAN.replace("a0", "ピークH/V"),
        CLEAN.replace("a0", "H/Vスペクトル比"),
        *(
            CLEAN.replace("f0", period).replace("1.25", "0.8").replace("2.5,", "0.4,")
            for period in ("卓越周期T(s)", "T(s)", "f0 (s)")
        ),
        "緯度,経度,T.P.(m),卓越周期(s),A.P.,ピーク値\n35.5,134.225,9,0.8,7,4.5\n35.5125,134.25,8,0.4,6,3\n",
        "緯度,経度,卓越周期,卓越周波数,振幅\n35.5,134.225,0.8,1.25,4.5\n35.5125,134.25,0.4,2.5,3\n",
        "WKT,f0,a0\nPOINT (134.225 35.5),1.25,4.5\nPoint Z (134.25 35.5125 3),2.5,3\n",
        "緯度(度分秒),経度(度分秒),f0,a0\n35.3,134.133,1.25,4.5\n35.3045,134.15,2.5,3\n",
        "緯度(DD.MMSS),経度(DDD.MMSS),f0,a0\n35.3,134.133,1.25,4.5\n35.3045,134.15,2.5,3\n",
        *(
            f"{header},f0,a0\n{units}35,30,0,134,13,30,1.25,4.5\n35,30,45,134,15,0,2.5,3\n"
            for header, units in (
                ("緯度,,,経度,,", ""),
                ("緯度,,,経度,,", "°,′,″,°,′,″,,\n"),
                ("lat_deg,lat_m,lat_s,lon_deg,lon_m,lon_s", ""),
            )
        ),
        "緯度,,,,経度,,,,f0,a0\n35,度,30,分,134,度,13.5,分,1.25,4.5\n35,度,30.75,分,134,度,15,分,2.5,3\n",
        CLEAN.replace("lat,lon", "X,Y"),
        CLEAN.replace("f0", "卓越周期（秒）").replace("1.25", "0.8").replace("2.5,", "0.4,"),
        CLEAN.replace("f0", "T0").replace("1.25", "0.8").replace("2.5,", "0.4,"),
        "lat,lon,f0,f0_std,a0\n35°30'00\"N,134°13'30\"E,1.25,0.1,4.5\n35°30'45\"N,134°15'0\"E,2.5,0.1,3\n",
        "緯度,経度,f0,a0\n353000.0,1341330.0,1.25,4.5\n353045.0,1341500.0,2.5,3\n",
        "lat,lon,f0,a0\n3530.000,13413.500,1.25,4.5\n3530.750,13415.000,2.5,3\n",
        "緯度(度.分秒),経度(度.分秒),f0,a0\n35.3,134.133,1.25,4.5\n35.3045,134.15,2.5,3\n",
        "緯度(度),緯度(分),緯度(秒),経度(度),経度(分),経度(秒),f0,a0\n35,30,0,134,13,30,1.25,4.5\n35,30,45,134,15,0,2.5,3\n",
        "緯度,,,経度,,,f0,a0\n度,分,秒,度,分,秒,,\n35,30,0,134,13,30,1.25,4.5\n35,30,45,134,15,0,2.5,3\n",
    ],
)
def test_layouts_that_people_save(read, text):
    assert_is_the_survey(read(text))


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        *[
            (text, 35.5125)
            for text in (
                "35°30′45″",
                "北緯３５度３０分４５秒",
                "N35 30 45",
                "35:30:45.0",
                "35-30-45",
            )
        ],
        *[
            (text, 35.5125)
            for text in ("35°30.75'", "35.30.45", "35º30’45”N", "35,5125", "35d30m45s", "35.5125°")
        ],
        *[(text, -35.5125) for text in ("35°30'45\"S", "-35 30 45", "W35.5125", "35.5125 s")],
        ("-0°30'", -0.5),
        ("35°30'45\".5", 35 + 30 / 60 + 45.5 / 3600),
        *[(text, np.nan) for text in ("35°61'00\"", "35.5°30'", "north", "1 2 3 4", "", '35°45"')],
    ],
)
def test_angles(text, degrees):
    assert parse_angle(text) == pytest.approx(degrees, nan_ok=True)


def test_every_source_column_is_kept_with_a_fitting_type(read):
    frame = read(
        "Name,lat,lon,F0,A0,code,n,note,fid\n007,35.5,134.2,1.5,4,0012,3,=1+1,1\n008,35.6,134.2,2,?3,0013,,,1\n"
    )
    assert frame["name"].tolist() == ["007", "008"]
    assert frame.code.tolist() == ["0012", "0013"]
    assert (frame.n[0], frame.n.isna()[1], frame.note[0]) == (3, True, "=1+1")
    assert frame.A0_1.tolist() == ["4", "?3"]
    assert frame.fid_1.tolist() == [1, 1]
    assert frame.read_flag.tolist() == ["ok", "unreadable"]
    assert len({name.lower() for name in frame.columns}) == len(frame.columns)


@pytest.mark.parametrize("mark", ["", "-", "－", "ー", "欠測", "N/A", "ピークなし", "0", "-999"])
def test_a_missing_peak_is_null_and_flagged(read, mark):
    frame = read(CLEAN.replace("2.5,", f"{mark},"))
    assert np.isnan(frame.f0[1])
    assert frame.read_flag[1] == "no_peak"


def test_several_candidates_are_named_and_none_is_guessed(read, log):
    text = "lat,lon,f0_win,f0 average,a0\n35.5,134.2,1,2,3\n"
    frame = read(text)
    assert "f0" not in frame
    assert "could be in 'f0_win', 'f0 average'" in log.text
    with pytest.raises(SiteAmpError, match="'f0_win', 'f0 average'"):
        siteamp.station_amplification(frame)
    assert read(text, f0_field="F0 Average").f0[0] == 2
    assert read(text, f0_field="f0 average", peak_unit="s").f0[0] == 0.5
    with pytest.raises(SiteAmpError, match="could be in 'f0', 'f0_'"):
        siteamp.station_amplification(read("lat,lon,f0,f0,a0\n35.5,134.2,1,2,3\n"))


@pytest.mark.parametrize(
    "peaks", ["f0_mean,f1", "HVSR f0 (Hz),f1 (Hz)", "卓越周期(s),周波数(Hz)", "卓越周期,Tg"]
)
def test_a_short_header_does_not_beat_a_likelier_one(read, log, peaks):
    assert "f0" not in read(f"lat,lon,{peaks}\n35.5,134.2,1.2,6.5\n")
    assert "The peak frequency could be in" in log.text


@pytest.mark.parametrize(
    ("header", "f0"),
    [
        *[
            (h, 2)
            for h in (
                "T0 (1/f0)",
                "1/f0 (s)",
                "周期 T=1/f0 (s)",
                "Tpeak",
                "Tm",
                "Période",
                "Periodo",
            )
        ],
        *[(h, 0.5) for h in ("f=1/T (Hz)", "f0 N-S", "f0 (N-S)", "Frequenz", "1次")],
    ],
)
def test_the_unit_of_a_named_peak_column(read, log, header, f0):
    assert read(f"lat,lon,{header}\n35.5,134.2,0.5\n", f0_field=header).f0[0] == f0
    assert ("does not show its unit" in log.text) == (header == "1次")


@pytest.mark.parametrize(
    "text", ["lat,N/S,lon,E/W\n33.45,S,70.67,W\n", "Latitude (S),Longitude (°W)\n33.45,70.67\n"]
)
def test_hemispheres_outside_the_cell(read, text):
    assert lonlat(read(text)).tolist() == [[-70.67, -33.45]]


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (north/south),Longitude (east/west)\n35.5,134.225\n35.5125,134.25\n",
        "lat,lon,soil\n35.5,134.225,S\n35.5125,134.25,N\n",
    ],
)
def test_what_only_looks_like_a_hemisphere_leaves_the_sign_alone(read, text):
    assert lonlat(read(text)).tolist() == LONLAT


def test_another_columns_header_does_not_make_decimal_degrees_dms(read):
    text = "緯度(度.分秒),経度(度.分秒),緯度(10進),経度(10進)\n35.3,134.133,35.5,134.225\n"
    assert (
        lonlat(read(text, east_field="経度(10進)", north_field="緯度(10進)")).tolist() == LONLAT[:1]
    )


def test_a_row_of_averages_is_no_station(read):
    assert read(CLEAN + "平均,35.506,134.24,1.9,3.8\n").read_flag.tolist() == [
        "ok",
        "ok",
        "no_position",
    ]


def test_japanese_x_is_northing(read):
    """1,109.5 m north of zone IX's origin is 36.01 N on its meridian."""
    text = '測点,X座標(m),Y座標(m)\nA,"1,109.5",0.0\n'
    assert lonlat(read(text, crs=6677).to_crs(6668))[0] == pytest.approx(
        [139 + 5 / 6, 36.01], abs=1e-5
    )
    assert lonlat(read("X,Y\n1109.5,3\n", crs=6677, east_field="X", north_field="Y")).tolist() == [
        [1109.5, 3]
    ]
    assert lonlat(read("X,Y\n400000,3900000\n", crs=32654)).tolist() == [[400000, 3900000]]
    assert lonlat(read("X座標,Y座標\n3930000,430000\n", crs=6690)).tolist() == [[430000, 3930000]]
    assert lonlat(read("X(E),Y(N)\n10,20\n", crs=6677)).tolist() == [[10, 20]]


def test_plane_coordinates_that_contradict_the_degrees_are_reported(read, log):
    read("X,Y,lat,lon\n0,1109.5,36.01,139.83333\n", crs=6677)
    assert "The plane coordinates lie up to 1,569 m from 'lon', 'lat'" in log.text


def test_swapped_far_off_and_missing_positions(read, log):
    good = [(35.5 + step / 500, 134.2 + step % 3 / 200) for step in range(12)]
    rows = [
        *good,
        (134.21, 35.51),
        (36.51, 134.21),
        (0, 0),
        ("", 134.2),
        ("35.5x", 134.2),
        (200, 300),
    ]
    frame = read("lat,lon\n" + "\n".join(f"{lat},{lon}" for lat, lon in rows))
    assert frame.read_flag.tolist() == ["ok"] * 12 + ["swapped", "far_off"] + ["no_position"] * 4
    assert lonlat(frame[12:14]).tolist() == [[134.21, 35.51], [134.21, 36.51]]
    assert frame.geometry[14:].isna().all()
    assert "[no_position]. 4 rows" in log.text


def test_a_swap_that_is_still_on_the_earth_is_found_from_the_others(read):
    frame = read("lat,lon\n" + "".join(f"50.7{i},4.3{i % 3}\n" for i in range(9)) + "4.31,50.75\n")
    assert frame.read_flag.tolist() == ["ok"] * 9 + ["swapped"]


def test_a_second_town_is_not_far_off(read):
    rows = [(35.5 + i / 2000, 134.2) for i in range(40)] + [
        (35.5 + i / 2000, 133.3) for i in range(5)
    ]
    assert set(read("lat,lon\n" + "\n".join(f"{a},{b}" for a, b in rows)).read_flag) == {"ok"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("name,lat,lon\n", {}, "no rows below it"),
        ("a,b,c\n1,2,3\n", {}, "columns seem to be 'a', 'b', 'c'"),
        ("X,Y\n-55000,-9000\n", {}, "EPSG:6669 to 6687"),
        ("平面直角座標 第Ⅴ系\nX,Y\n-55000,-9000\n", {}, "EPSG:6673"),
        ("Easting,Northing\n400000,3900000\n", {}, "UTM"),
        ("X,Y\n4.3,50.7\n", {}, "EPSG:4326"),
        ("lat,lon\n-55000,-9000\n", {}, "not degrees"),
        ("日本測地系\n" + CLEAN, {}, "EPSG:4301"),
        ("lat1,lat,Lat,lon\n1,2,3,4\n", {}, "could be in"),
        (CLEAN, {"crs": 6673}, "is in metres"),
        (CLEAN, {"f0_field": "freq"}, "no field 'freq'. It has 'name'"),
        (CLEAN, {"f0_field": "name"}, "holds text"),
        (CLEAN, {"east_field": "lon"}, "both the east and the north"),
        (CLEAN.replace("2.5,", "2,5,"), {}, "line 3, has 6 values but the header has 5"),
        (CLEAN.replace("A,", '"A,'), {}, "line 2: a quotation mark"),
        ("lat\tlon\tf0\n35°30'\t134°12'\t1,250\n", {}, "decimals or thousands"),
        ("lat,lon,a,b\n35,134,30,1\n35,134,31,2\n", {}, "whole degrees only"),
        (
            "lat,lon\n" + "".join(f"35.3{i % 3}{2 * i:02},134.1{i % 2}{i:02}\n" for i in range(25)),
            {},
            "look like DD.MMSS",
        ),
        ("lat,lon\nhere,there\n", {}, "no row has a position"),
    ],
)
def test_what_cannot_be_read_is_explained(read, text, options, message):
    with pytest.raises(SiteAmpError, match=message):
        read(text, **options)


def test_jgd2011_is_not_mistaken_for_the_tokyo_datum(read):
    assert_is_the_survey(read("日本測地系2011\n" + CLEAN))


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy/mm/dd"}) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(2 * number, 1, row)


TABLE = [
    ["調査結果"],
    ["地点名", "緯度", "経度", "f0", "A0", "日付"],
    ["鳥取", 35.5, 134.225, 1.25, "4.5", datetime.date(2024, 5, 1)],
    ["高浜", 35.5125, 134.25, 2.5, 3, None],
]


def test_xlsx_with_a_cover_sheet_and_furigana(tmp_path, log):
    write_workbook(tmp_path / "plain.xlsx", {"表紙": [["報告書"]], "結果": TABLE})
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "j.xlsx", "w") as saved,
    ):
        for name in plain.namelist():
            reading = '<t>鳥取</t><rPh sb="0" eb="2"><t>トットリ</t></rPh>'
            saved.writestr(name, plain.read(name).decode().replace("<t>鳥取</t>", reading))
    frame = siteamp.import_stations(tmp_path / "j.xlsx")
    assert_is_the_survey(frame)
    assert (frame["name"][0], frame["日付"][0]) == ("鳥取", "2024-05-01")
    assert "sheet '結果'" in log.text


def test_xlsx_angles_entered_as_elapsed_time(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["経度", "緯度"])
        sheet.write_row(
            1, 0, np.array(LONLAT[1]) / 24, workbook.add_format({"num_format": '[h]"°"mm"′"ss"″"'})
        )
    np.testing.assert_allclose(lonlat(siteamp.import_stations(tmp_path / "t.xlsx")), LONLAT[1:])


def test_xlsx_with_two_tables_or_cut_short(tmp_path):
    path = tmp_path / "two.xlsx"
    write_workbook(path, {"2023": TABLE[:3], "2024": TABLE})
    with pytest.raises(SiteAmpError, match="'2023', '2024' could be meant"):
        siteamp.import_stations(path)
    assert_is_the_survey(siteamp.import_stations(path, layer="2024"))
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(SiteAmpError, match="damaged"):
        siteamp.import_stations(path)


class TestVectorFiles:
    @pytest.fixture
    def survey(self):
        columns = {"地点名": ["鳥取①", "髙浜"], "周期": [0.8, 0.4], "A0": [4.5, 3]}
        return geopandas.GeoDataFrame(columns, geometry=[Point(p) for p in LONLAT], crs=6668)

    def check(self, gis, path, **options):
        points = import_stations(path, ImportOptions(**options), gis, Log())
        assert points.frame["name"].tolist() == ["鳥取①", "髙浜"]
        assert points.frame.f0.tolist() == [1.25, 2.5]
        np.testing.assert_allclose(points.xy, LONLAT)
        return points

    @pytest.mark.parametrize("name", ["s.gpkg", "s.geojson", "s.shp"])
    def test_formats(self, gis, tmp_path, survey, name):
        survey.to_file(tmp_path / name, encoding="utf-8")
        assert self.check(gis, tmp_path / name).crs == "EPSG:6668"

    def test_a_cp932_shapefile_with_no_cpg_and_no_prj(self, gis, tmp_path, survey):
        survey.to_file(tmp_path / "s.shp", encoding="cp932")
        (tmp_path / "s.cpg").unlink()
        (tmp_path / "s.prj").unlink()
        with pytest.raises(SiteAmpError, match="has no CRS"):
            self.check(gis, tmp_path / "s.shp")
        self.check(gis, tmp_path / "s.shp", crs="EPSG:6668")

    @pytest.mark.parametrize("gis", ["qgis"], indirect=True)
    def test_a_spreadsheet_that_gdal_reads(self, gis, tmp_path, survey):
        from osgeo import gdal

        table = pd.DataFrame(survey.drop(columns="geometry"))
        table[["lon", "lat"]] = LONLAT
        table.to_csv(tmp_path / "s.csv", index=False)
        gdal.VectorTranslate(str(tmp_path / "s.ods"), str(tmp_path / "s.csv"), format="ODS")
        self.check(gis, tmp_path / "s.ods")

    @pytest.mark.parametrize("cpg", ["ANSI 932", "System", None])
    def test_a_cp932_shapefile_with_a_useless_cpg_or_zipped(self, gis, tmp_path, survey, cpg):
        survey.to_file(tmp_path / "s.shp", encoding="cp932")
        (tmp_path / "s.cpg").write_text(cpg or "")
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
            for suffix in ("shp", "shx", "dbf", "prj"):
                archive.write(tmp_path / f"s.{suffix}", f"s.{suffix}")
        self.check(gis, tmp_path / ("s.shp" if cpg else "all.zip"))

    @pytest.mark.parametrize(("name", "driver"), [("s.gpx", "GPX"), ("s.tab", "MapInfo File")])
    def test_waypoints_and_mapinfo(self, gis, tmp_path, survey, name, driver):
        survey[["geometry"]].assign(name=["A", "B"]).to_crs(4326).to_file(
            tmp_path / name, driver=driver
        )
        points = import_stations(tmp_path / name, ImportOptions(), gis, Log())
        np.testing.assert_allclose(points.xy, LONLAT, atol=1e-5)

    def test_layers_are_not_guessed(self, gis, tmp_path, survey):
        for layer in ("old", "new"):
            survey.to_file(tmp_path / "s.gpkg", layer=layer)
        with pytest.raises(SiteAmpError, match="could be meant"):
            self.check(gis, tmp_path / "s.gpkg")
        self.check(gis, tmp_path / "s.gpkg", layer="new")

    def test_only_single_points_are_positions(self, gis, tmp_path):
        shapes = [MultiPoint(LONLAT[:1]), MultiPoint(LONLAT), LineString(LONLAT), None]
        geopandas.GeoDataFrame({"f0": [1.0] * 4}, geometry=shapes, crs=4326).to_file(
            tmp_path / "s.geojson"
        )
        points = import_stations(tmp_path / "s.geojson", ImportOptions(), gis, Log())
        assert points.frame.read_flag.tolist() == ["ok"] + ["no_position"] * 3

    def test_a_file_that_is_no_table(self, gis, tmp_path):
        (tmp_path / "s.gpkg").write_bytes(bytes(range(256)))
        for name, message in (
            ("s.gpkg", "not a table or vector file"),
            ("absent.csv", "Cannot read"),
        ):
            with pytest.raises(SiteAmpError, match=message):
                import_stations(tmp_path / name, ImportOptions(), gis, Log())


@pytest.mark.parametrize("header", ["Tsite", "T_soil", "Tdom", "Tn", "T0_site"])
@pytest.mark.parametrize("is_named", [True, False])
def test_a_site_period_is_no_frequency(read, header, is_named):
    text = f"Station,lat,lon,{header}\nA,-41.28,174.77,0.15\nB,-41.29,174.78,2.0\n"
    if is_named or header != "Tn":
        frame = read(text, f0_field=header if is_named else None)
        assert frame.f0.tolist() == pytest.approx([1 / 0.15, 0.5])


@pytest.mark.parametrize("names", ["Latitude,Longtitude", "Lattitude,Longitute", "Latitiude,Lon"])
def test_misspelt_coordinates_outside_japan(read, names):
    text = f"Station,{names},f0\nA,33.6,-116.4,7.5\nB,34.1,-117.2,1.4\n"
    north, east = names.split(",")
    for options in ({}, {"east_field": east, "north_field": north}):
        assert lonlat(read(text, **options)).tolist() == [[-116.4, 33.6], [-117.2, 34.1]]


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *[("北京大兴测点", "gbk"), ("臺北市中山國小", "big5"), ("中文", "big5")],
        *[("서울역앞", "euc_kr"), ("Москва", "cp1251"), ("กรุงเทพ", "cp874")],
    ],
)
def test_names_in_another_countrys_encoding_are_not_garbled_in_silence(
    read, tmp_path, log, name, codec
):
    text = CLEAN.replace("A,", f"{name},")
    assert_is_the_survey(read(text, codec))
    assert "is not certain" in log.text
    assert siteamp.import_stations(tmp_path / "survey.csv", encoding=codec)["name"][0] == name
