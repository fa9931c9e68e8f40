"""From records to site factors and on to maps, through Processing."""

import geopandas
import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProject
from synthetic import read_raster
from synthetic_network import Q0, REFERENCE, synthetic_intensities, synthetic_spectra

from siteamp_qgis.site.curves import field_frequency_hz


def test_site_factors_go_straight_into_a_map(run, tmp_path):
    truth = synthetic_spectra(sigma=0.02)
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
            CURVE_FIELDS=fields,
            RELATION=relation,
            CELL_SIZE=5000,
            OUTPUT=tmp_path / f"{relation}.tif",
            STATIONS="TEMPORARY_OUTPUT",
        )
        assert sum(bool(station["fv"]) for station in mapped["STATIONS"].getFeatures()) >= 39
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


def test_station_terms_run_with_the_fixed_names_and_calibrate_a_relation(run, tmp_path):
    table, site = synthetic_intensities()
    table.assign(pgv=10 ** (table.intensity / 2)).to_csv(tmp_path / "records.csv", index=False)
    run(
        "station_terms",
        load=True,
        INPUT=tmp_path / "records.csv",
        EVENT_FIELD="event",
        STATION_FIELD="station",
        VALUE_FIELD="pgv",
        DISTANCE_FIELD="distance_km",
        OUTPUT=tmp_path / "terms.gpkg",
    )
    [layer] = QgsProject.instance().mapLayers().values()
    assert layer.renderer().type() == "RuleRenderer"
    terms = geopandas.read_file(tmp_path / "terms.gpkg")
    assert np.corrcoef(np.log10(terms.amplification), site)[0, 1] > 0.95
    terms.assign(f0=10 ** (0.4 - site), a0=3.0).to_file(tmp_path / "peaks.gpkg")
    fit = run(
        "calibrate_relation", INPUT=tmp_path / "peaks.gpkg", FORM=2, OUTPUT=tmp_path / "r.json"
    )
    assert fit["R"] > 0.95
