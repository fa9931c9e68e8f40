"""More synthetic jobs, for the tables, layers and rasters that sample_jobs.py leaves out."""

import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
from damage_cases import district_of, districts
from sample_jobs import (
    AVS30,
    BUILDINGS,
    CELL_M,
    CENTRE,
    FV,
    GS,
    HV,
    JOBS,
    MODEL,
    PGV,
    SHALLOW,
    SPECTRA,
    TOWNS,
    Job,
)
from shapely.geometry import LineString
from synthetic import ORIGIN, PLANE, read_raster, stations, write_raster

import siteamp_qgis as siteamp

PEOPLE, LANDFORM, DEPTH = Path("people.tif"), Path("landform.tif"), Path("depth.tif")
ZONES, TRACE, PERIOD = Path("zones.gpkg"), Path("trace.gpkg"), Path("period.tif")
PROFILE, PLACES, COUNTS = Path("profiles/B1.csv"), Path("places.gpkg"), Path("counts.csv")
NETWORK = Path("network.gpkg")
DISTRICTS = {"AREAS": Path("districts.gpkg"), "JOIN_FIELD": "name", "AREA_FIELDS": ["name"]}
FAULT = {"TRACE": TRACE, "EPICENTRE": None, "DEPTH": None}

# The algorithm, and what changes from its sample job. None leaves an input out.
_CHANGES = [
    ("amplification_map", {"TREND": FV}),
    (
        "area_statistics",
        {
            "ZONES": ZONES,
            "POPULATION": Path("people.gpkg"),
            "POPULATION_FIELD": "people",
            "BUILDINGS": BUILDINGS,
        },
    ),
    ("area_statistics", {"POPULATION_RASTER": PEOPLE, "BUILDINGS_RASTER": PEOPLE}),
    (
        "borehole_ratio",
        {
            "INPUT": None,
            "LAYER": Path("borehole_spectra.csv"),
            "PROFILES": None,
            "PROFILE": PROFILE,
        },
    ),
    ("compare_simulation", {"CORRECTED": Path("simulated.csv")}),
    ("compare_simulation", {"OBSERVED": Path("large.csv")}),
    ("damage_overlay", {"INPUT": None, "FILE": Path("buildings.csv"), "AMPLIFICATION": FV}),
    ("damage_overlay", {"INPUT": None, "FILE": BUILDINGS, "ZONES": ZONES}),
    ("damage_overlay", {"INPUT": Path("damaged.gpkg"), "ALL_BUILDINGS": BUILDINGS}),
    ("damage_overlay", {"INPUT": None, "FILE": COUNTS, **DISTRICTS, "DENSITY": PEOPLE}),
    ("damage_overlay", {"INPUT": COUNTS, **DISTRICTS}),
    ("expected_damage", {"INPUT": None, "FILE": Path("buildings.csv")}),
    ("expected_damage", {"INPUT": None, "FILE": Path("city.csv")}),
    ("fourier_spectra", {"INPUT": Path("borehole"), "UNIT": 1, "ARRIVALS": Path("arrivals.csv")}),
    ("fourier_spectra", {"POSITIONS": PLACES, "SHALLOW": SHALLOW}),
    ("hvsr", {"POSITIONS": PLACES, "PICKS": Path("picks.csv")}),
    ("import_mesh", {"MASK": TOWNS}),
    ("import_stations", {"INPUT": HV}),
    ("import_velocity_model", {"GROUND": DEPTH, "MASK": TOWNS}),
    ("interpolate", {"COVARIATES": [DEPTH], "CLASS_COVARIATES": [LANDFORM], "MASK": TOWNS}),
    ("interpolate", {"LOG_COVARIATES": [AVS30]}),
    ("microzonation_map", {"STATIONS": HV, "SURROUNDINGS": TOWNS, "ZONES": ZONES}),
    (
        "nonlinear_amplification",
        {
            "BEDROCK": PGV,
            "MEASURE": 2,
            "BEDROCK_VALUE": None,
            "TB": PERIOD,
            "TB_VALUE": None,
            "KF": GS,
            "KF_VALUE": None,
        },
    ),
    ("observed_shaking", {**FAULT, "MASK": TOWNS}),
    ("profile_response", {"INPUT": None, "MODEL": MODEL, "SHALLOW": SHALLOW, "POINT": CENTRE}),
    ("record_measures", {"POSITIONS": Path("positions.csv")}),
    ("scenario_shaking", {**FAULT, "AMPLIFICATION": None, "AVS30": AVS30, "MASK": TOWNS}),
    (
        "scenario_shaking",
        {
            "BEDROCK": PGV,
            "BEDROCK_REFERENCE": 2,
            "EPICENTRE": None,
            "DEPTH": None,
            "MAGNITUDE": None,
        },
    ),
    ("scenario_shaking", {"MODEL": 1, "D1400": DEPTH}),
    (
        "shallow_model",
        {
            "VS400": Path("shallow_depth.tif"),
            "VS400_VALUE": None,
            "VS500": DEPTH,
            "VS500_VALUE": None,
        },
    ),
    ("spectral_inversion", {"REFERENCE_CURVE": Path("reference.csv"), "STATIONS": NETWORK}),
    ("station_terms", {"STATIONS": NETWORK}),
    ("suggest_stations", {"MASK": TOWNS, "WEIGHTS": PEOPLE}),
    ("transfer_motion", {"POSITIONS": PLACES}),
]


def _changed(name, changes):
    inputs = {**JOBS[name].inputs, **changes}
    return Job({key: v for key, v in inputs.items() if v is not None}, JOBS[name].outputs)


def _files(inputs):
    firsts = {key: value[0] if isinstance(value, list) else value for key, value in inputs.items()}
    return {key: value for key, value in firsts.items() if isinstance(value, Path) and value.suffix}


FILE_INPUTS = {
    f"{name} {parameter} {path.name}": (name, _changed(name, changes), parameter, path)
    for name, changes in [*_CHANGES[::-1], *((name, {}) for name in JOBS)]
    for parameter, path in _files(changes or JOBS[name].inputs).items()
}
"""Each file that a parameter is given: the algorithm, a job, the parameter and the file."""


def write_optional_inputs(sample_inputs, folder):
    """A copy of the sample inputs, with the rest beside them."""
    shutil.copytree(sample_inputs, folder)
    slope = (read_raster(folder / AVS30)[0] - 160) / 200
    for path, cells in {
        PEOPLE: np.round(10 + 90 * slope),
        LANDFORM: 1.0 + (slope.T > 0.5),
        DEPTH: 60 + 300 * slope**2,
        PERIOD: 0.3 + slope / 2,
        "shallow_depth.tif": 10 + 20 * slope,
    }.items():
        write_raster(folder / path, cells, CELL_M)
    siteamp.zones(folder / FV).to_file(folder / ZONES)
    line = LineString(ORIGIN + np.array([[-4000, 0], [9000, 7000]]))
    geopandas.GeoDataFrame({"name": ["合成断層"]}, geometry=[line], crs=PLANE).to_file(
        folder / TRACE
    )
    survey = geopandas.read_file(folder / HV)
    survey[:3][["name", "geometry"]].to_file(folder / PLACES)
    survey[:3][["name", "f0"]].round(2).to_csv(folder / "picks.csv", index=False)
    survey.assign(people=np.arange(len(survey)) * 10).to_file(folder / "people.gpkg")
    _write_buildings(folder)
    _write_network(folder)
    return folder


def _write_buildings(folder):
    buildings = geopandas.read_file(folder / BUILDINGS)
    buildings[buildings.damage != "無被害"].to_file(folder / "damaged.gpkg")
    degrees = buildings.to_crs(4326).geometry
    table = buildings.drop(columns="geometry").assign(lat=degrees.y, lon=degrees.x)
    table.to_csv(folder / "buildings.csv", index=False)
    # Large files have a reader of their own.
    pd.concat([table] * 32).to_csv(folder / "city.csv", index=False)
    areas = districts(4)
    areas.to_file(folder / DISTRICTS["AREAS"])
    names = pd.Series(areas.name.to_numpy()[district_of(buildings, 4)], name="name")
    pd.crosstab(names, buildings.damage).to_csv(folder / COUNTS)


def _write_network(folder):
    places = pd.read_csv(folder / SPECTRA).drop_duplicates("station")
    stations(places[["lon", "lat"]], "EPSG:4326", name=places.station.to_list()).to_file(
        folder / NETWORK
    )
    hz = np.geomspace(0.1, 30, 12).round(3)
    curve = pd.DataFrame({"frequency": hz, "amplification": 1 + hz / 20})
    curve.to_csv(folder / "reference.csv", index=False)
    hz = np.linspace(0.05, 0.6, 1500)
    parts = [
        pd.DataFrame({"station": f"S{n}", "lon": 139 + n / 10, "lat": 35, "frequency": hz})
        for n in range(3)
    ]
    pd.concat(parts).assign(amplitude=np.tile(1 + hz, 3)).to_csv(folder / "large.csv", index=False)
