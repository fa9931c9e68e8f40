"""From records to site factors and on to maps, through Processing."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from qgis.core import QgsProcessingException, QgsProject
from rasterio.transform import from_origin
from synthetic import read_raster
from synthetic_network import (
    Q0,
    REFERENCE,
    OneLayer,
    earthquake_gal,
    synthetic_intensities,
    synthetic_spectra,
    write_borehole_records,
    write_recording,
)

from siteamp_qgis.inputs.curve_fields import field_frequency_hz


def test_site_factors_go_straight_into_a_map(run, tmp_path):
    truth = synthetic_spectra(16, 20, 280, sigma=0.02)
    truth.wide().to_csv(tmp_path / "spectra.csv", index=False)
    result = run(
        "spectral_inversion",
        load=True,
        INPUT=tmp_path / "spectra.csv",
        REFERENCE_STATIONS=REFERENCE,
        REFERENCE=1,
        OUTPUT=tmp_path / "sites.gpkg",
        EVENTS=tmp_path / "events.csv",
        PATH="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "report.html",
    )
    assert result["FITTED_Q0"] == pytest.approx(Q0, rel=0.02)
    assert len(QgsProject.instance().mapLayers()) == 3
    sites = geopandas.read_file(tmp_path / "sites.gpkg")
    fields = [field for field in sites.columns if field_frequency_hz(field)]
    np.testing.assert_allclose(sites[fields], truth.site, rtol=0.1)
    for relation in (2, 3):
        mapped = run(
            "amplification_map",
            INPUT=result["OUTPUT"],
            RELATION=relation,
            CELL_SIZE=5000,
            OUTPUT=tmp_path / f"{relation}.tif",
            STATIONS="TEMPORARY_OUTPUT",
        )
        assert sum(bool(station["fv"]) for station in mapped["STATIONS"].getFeatures()) >= 15
    with pytest.raises(QgsProcessingException, match="are for H/V"):
        run("amplification_map", INPUT=result["OUTPUT"], OUTPUT=tmp_path / "hv.tif")
    run(
        "interpolate",
        INPUT=result["OUTPUT"],
        FIELDS=["gs", fields[9]],
        LOG=True,
        CELL_SIZE=5000,
        OUTPUT=tmp_path / "sf.tif",
    )
    assert 1 < np.nanmedian(read_raster(tmp_path / "sf.tif")[0]) < 9


def test_spectra_may_be_a_layer(run, tmp_path):
    synthetic_spectra(8, 8, 60).wide().drop(columns=["lon", "lat"]).to_csv(tmp_path / "s.csv")
    sites = run("spectral_inversion", LAYER=tmp_path / "s.csv", OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert (sites.featureCount(), sites.isSpatial()) == (8, False)
    with pytest.raises(QgsProcessingException, match="as a file or as a layer"):
        run("spectral_inversion", OUTPUT="TEMPORARY_OUTPUT")


def test_station_terms_go_straight_into_a_map_and_a_calibration(run, tmp_path):
    table, site = synthetic_intensities()
    table.assign(pgv=10 ** (table.intensity / 2)).to_csv(tmp_path / "records.csv", index=False)
    places = table.groupby("station", as_index=False)[["lon", "lat"]].first()
    peaks = {"code": places.station, "f0": 10 ** (0.4 - site), "a0": 3.0}
    points = geopandas.points_from_xy(places.lon, places.lat)
    geopandas.GeoDataFrame(peaks, geometry=points, crs=4326).to_file(tmp_path / "hv.gpkg")
    given = {
        "INPUT": tmp_path / "records.csv",
        "EVENT_FIELD": "event",
        "STATION_FIELD": "station",
        "VALUE_FIELD": "pgv",
        "DISTANCE_FIELD": "distance_km",
        "REFERENCE_STATIONS": REFERENCE,
        "REFERENCE": 2,
    }
    path = run("station_terms", load=True, OUTPUT=tmp_path / "terms.gpkg", **given)["OUTPUT"]
    [layer] = QgsProject.instance().mapLayers().values()
    assert layer.renderer().type() == "RuleRenderer"
    terms = geopandas.read_file(path)
    assert np.corrcoef(np.log10(terms.amplification), site)[0, 1] > 0.95
    outputs = {"OUTPUT": tmp_path / "map.tif", "STATIONS": tmp_path / "used.gpkg"}
    run("amplification_map", INPUT=path, CELL_SIZE=10000, **outputs)
    used = geopandas.read_file(tmp_path / "used.gpkg")
    assert (used.fv.tolist(), set(used.fv_ref)) == (terms.amplification.tolist(), {"vs400"})
    with pytest.raises(QgsProcessingException, match="refers to Vs 400 m/s bedrock, but"):
        run(
            "amplification_map",
            INPUT=path,
            RELATION=6,
            FACTOR_FIELD="amplification",
            REFERENCE=1,
            **outputs,
        )

    path = run(
        "station_terms", STATIONS=tmp_path / "hv.gpkg", OUTPUT=tmp_path / "with_peaks.gpkg", **given
    )["OUTPUT"]
    assert run("calibrate_relation", INPUT=path, FORM=2, OUTPUT=tmp_path / "r.json")["R"] > 0.95
    assert json.loads((tmp_path / "r.json").read_text("utf-8"))["relation"]["reference"] == "vs400"


def test_factors_over_a_network_mean_are_not_called_bedrocks(run, feedback, tmp_path):
    synthetic_spectra(8, 8, 60).wide().to_csv(tmp_path / "s.csv", index=False)
    sites = run("spectral_inversion", INPUT=tmp_path / "s.csv", OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    found = run("station_amplification", INPUT=sites, RELATION=3, OUTPUT="TEMPORARY_OUTPUT")
    assert {station["fv_ref"] for station in found["OUTPUT"].getFeatures()} == {"unknown"}
    assert "refer to an unstated reference rather than seismic bedrock" in feedback.text


def test_recordings_go_through_to_an_outcrop_factor(run, tmp_path):
    write_borehole_records(tmp_path / "in", OneLayer(), 2).to_csv(tmp_path / "t.csv", index=False)
    OneLayer().table().to_csv(tmp_path / "profile.csv", index=False)
    made = run(
        "fourier_spectra",
        load=True,
        INPUT=tmp_path / "in",
        ARRIVALS=tmp_path / "t.csv",
        UNIT=1,
        FREQUENCIES="0.5, 1.25, 2.5",
        OUTPUT=tmp_path / "spectra.csv",
        RECORDS=tmp_path / "records.csv",
        REPORT=tmp_path / "spectra.html",
    )
    np.testing.assert_allclose(pd.read_csv(made["RECORDS"]).s_arrival, 18.2, atol=0.4)
    found = run(
        "borehole_ratio",
        load=True,
        INPUT=made["OUTPUT"],
        PROFILE=tmp_path / "profile.csv",
        OUTPUT=tmp_path / "stations.csv",
        CURVES="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "ratio.html",
    )
    [station] = pd.read_csv(found["OUTPUT"]).to_dict("records")
    expected = np.abs(OneLayer().response(np.array([0.5, 2.5]))[0])
    assert [station["sf_0.5"], station["sf_2.5"]] == pytest.approx(expected, rel=0.15)
    assert station["ratio_hz"] == 1.25
    assert "<img" in (tmp_path / "ratio.html").read_text("utf-8")
    with pytest.raises(QgsProcessingException, match="written as CSV"):
        run("fourier_spectra", INPUT=tmp_path / "in", OUTPUT=tmp_path / "spectra.xlsx")


def test_a_shallow_model_is_removed_once_only(run, tmp_path):
    """Depths of 15 and 40 m and an AVS30 of 200 m/s give a first peak of 2.534 at 0.455 s."""
    gal = earthquake_gal(np.random.default_rng(0), 14, 18)
    for name in ("rock", "soil"):
        write_recording(tmp_path / f"in/{name}.csv", gal)
    places = {"file": ["rock", "soil"], "lon": [140.0, 134.5], "lat": 35.5}
    pd.DataFrame({**places, "event": "E", "distance_km": 34}).to_csv(
        tmp_path / "t.csv", index=False
    )
    shape = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "crs": "EPSG:6668"}
    with rasterio.open(
        tmp_path / "avs30.tif", "w", transform=from_origin(134, 36, 1, 1), **shape
    ) as grid:
        grid.write(np.full((1, 2, 2), 200, dtype="float32"))
    shallow = run(
        "shallow_model",
        VS400_VALUE=15,
        VS500_VALUE=40,
        AVS30=tmp_path / "avs30.tif",
        OUTPUT=tmp_path / "shallow.tif",
    )["OUTPUT"]
    spectra = run(
        "fourier_spectra",
        INPUT=tmp_path / "in",
        ARRIVALS=tmp_path / "t.csv",
        UNIT=1,
        FREQUENCIES="1, 2.2",
        BANDWIDTH=200,
        SHALLOW=shallow,
        OUTPUT=tmp_path / "spectra.csv",
    )["OUTPUT"]
    sites = run(
        "spectral_inversion",
        INPUT=spectra,
        REFERENCE_STATIONS="rock",
        Q0=100,
        MIN_RECORDS=1,
        OUTPUT=tmp_path / "sites.gpkg",
    )["OUTPUT"]
    assert 1 / geopandas.read_file(sites)["sf_2.2"][1] == pytest.approx(2.534, rel=0.02)
    with pytest.raises(QgsProcessingException, match="already been removed"):
        run("remove_shallow", INPUT=sites, SHALLOW=shallow, OUTPUT="TEMPORARY_OUTPUT")


def test_intensities_go_through_to_a_printed_map_of_tottori(run, data, tmp_path):
    prefecture = data / "boundaries/tottori.json"
    terms = run(
        "station_terms",
        INPUT=data / "intensity/chugoku_2016_2018.csv",
        VALUE_FIELD="intensity",
        REFERENCE_FIELD="arv",
        REFERENCE=2,
        OUTPUT=tmp_path / "terms.gpkg",
    )["OUTPUT"]
    raster = run(
        "amplification_map",
        INPUT=terms,
        ERROR_FIELD="amp_err",
        MASK=prefecture,
        CELL_SIZE=1000,
        OUTPUT=tmp_path / "map.tif",
    )["OUTPUT"]
    # The prefecture has 3,507 square kilometres.
    assert (read_raster(raster)[0] > 0).sum() > 3400
    run(
        "microzonation_map",
        INPUT=raster,
        BOUNDARIES=prefecture,
        STATIONS=terms,
        OUTPUT=tmp_path / "map.pdf",
    )
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
