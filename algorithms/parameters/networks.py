"""The parameters and outputs that the algorithms on earthquake records share."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

from .. import adapter
from ..adapter import compat
from ..adapter.form import Form
from .factors import REFERENCES

if TYPE_CHECKING:
    from siteamp_qgis.base.table import Points


def declare_spectra(form: Form) -> None:
    form.file("INPUT", "File of spectra", True, "CSV, xlsx or GeoPackage. CSV is the fastest.")
    form.source("LAYER", "Or a layer of spectra", compat.TABLE_SOURCE, optional=True)


def read_spectra_source(inputs: adapter.Inputs) -> Path | Points:
    file = inputs.file("INPUT")
    if bool(file) == inputs.is_set("LAYER"):
        raise SiteAmpError(tr("Give the spectra either as a file or as a layer."))
    return Path(file) if file else inputs.rows_of("LAYER").points


def declare_screening(form: Form) -> None:
    form.number("MIN_SNR", "Least signal-to-noise ratio", defaults.MIN_SNR)
    with form.advanced():
        form.flag(
            "KEEP_FLAGGED",
            "Also use flagged records",
            tip="Those with an unclear arrival, with clipping, or with PGA above 200 gal.",
        )


def declare_profiles(form: Form, folder_label: str, file_label: str) -> None:
    tip = "Tables of layers or KiK-net soil files. Each file's name starts with its station's."
    form.folder("PROFILES", folder_label, True, tip)
    form.file("PROFILE", file_label, True)


def read_profiles(inputs: adapter.Inputs, outputs: adapter.Outputs) -> Path | None:
    from siteamp_qgis.inputs.records.station_profiles import profile_files

    folder, file = inputs.file("PROFILES"), inputs.file("PROFILE")
    if folder and file:
        raise SiteAmpError(tr("Give either a folder of profiles or one profile, not both."))
    path = Path(folder or file or "") if folder or file else None
    outputs.protect(profile_files(path))
    return path


def declare_reference(form: Form) -> None:
    form.text(
        "REFERENCE_STATIONS",
        "Reference stations",
        "Names separated by commas. With none, factors are relative to the network's mean.",
    )
    form.choice("REFERENCE", "Bedrock that the reference stands for", REFERENCES)


def declare_selection(form: Form) -> None:
    form.source(
        "STATIONS",
        "Layer of the stations",
        compat.POINT_SOURCE,
        optional=True,
        tip="Their positions are joined by the field that holds their names.",
    )
    form.number("MAX_DISTANCE_KM", "Greatest hypocentral distance (km)")
    form.count("MIN_RECORDS", "Least number of records at a station", defaults.MIN_RECORDS, 1, 1000)


def read_points(inputs: adapter.Inputs, name: str) -> Points | None:
    rows = inputs.optional_rows(name)
    return rows.points if rows else None


def write_points(
    outputs: adapter.Outputs, name: str, points: Points, coloured_by: str = "", flag_field: str = ""
) -> None:
    """As a table if they have no positions."""
    from ..adapter.features import point_features, table_features
    from ..styles.points import Marking, style_values

    if outputs.is_wanted(name):
        features = point_features(points) if points.crs else table_features(points.frame)
        styler = None
        if coloured_by and points.crs:
            marking = Marking(coloured_by, tr("No value"), flag_field)
            styler = partial(style_values, marking, points.frame[coloured_by].dropna().to_numpy())
        outputs.features(name, features, styler)
