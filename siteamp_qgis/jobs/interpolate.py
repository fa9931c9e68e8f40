"""Fields of station points to a raster: a value band and a sigma band for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted, require_choice, require_positive
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import RATIO, Quantity
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Columns, Points
from siteamp_qgis.formats.raster_tags import tag_file
from siteamp_qgis.inputs.curve_fields import field_frequency_hz
from siteamp_qgis.inputs.stations.stated_factors import TERM_FIELD, factor_quantity
from siteamp_qgis.inputs.stations.survey import open_survey
from siteamp_qgis.outputs.interpolated_map import MapOptions, Mapper
from siteamp_qgis.outputs.reports.maps import MapReport

USUAL_PERIOD_BAND_S = (2.0, 5.0)
_FACTOR_REFERENCES = {"fv": "fv_ref", TERM_FIELD: "amp_ref"}
_UNITS_OF_OUR_FIELDS = {
    "f0": "Hz",
    "a0": RATIO,
    "fv": RATIO,
    "kg": "s",
    "depth": "m",
    "avs30": "m/s",
}
_ROUNDING = 1e-3


@dataclass(frozen=True)
class FieldOptions:
    fields: Sequence[str]
    is_log10: bool = True
    period_band_s: tuple[float, float] | None = None
    unit: str = ""
    reference: str = UNKNOWN

    def __post_init__(self) -> None:
        if not self.fields:
            raise SiteAmpError(tr("Choose at least one field to interpolate."))
        require_choice(tr("The reference"), self.reference, REFERENCES)
        for period_s in self.period_band_s or ():
            require_positive(tr("A period"), period_s)


def interpolate(
    points: Points,
    fields: FieldOptions,
    options: MapOptions,
    output: Path,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> Columns:
    points.require_rows()
    values = {points.field(name): points.numbers(name, log) for name in fields.fields}
    values.update(_band_mean(values, fields.period_band_s, log))
    with open_survey(
        points, options.kriging, options.grid.crs, options.keep_far_off, gis, log
    ) as survey:
        values = {name: survey.on_scale(name, v, fields.is_log10) for name, v in values.items()}
        in_any_field = np.fmax.reduce(list(values.values()))
        mapper = Mapper(
            survey, next(iter(values)), in_any_field, options, report is not None, gis, log
        )
        bands = []
        with gis.create_raster(output, mapper.area.grid, 2 * len(values)) as raster:
            for index, (name, row_values) in enumerate(values.items()):
                with log.stage(index / len(values), (index + 1) / len(values)):
                    fitted = mapper.fit(name, row_values)
                    quantity = _quantity(points, name, fields, log)
                    bands.append(mapper.write(raster, 2 * index + 1, fitted, quantity))
            tag_file(raster, bands[0].quantity, bands[0].method, mapper.settings())
    survey.flags.report(log)
    if report:
        facts = [(tr("Grid"), mapper.area.description)]
        MapReport(tr("Interpolation"), facts, points, [survey.flags], bands).write(
            report, output, gis, log
        )
    return mapper.station_columns(bands)


def _band_mean(
    values: dict[str, Floats], period_band_s: tuple[float, float] | None, log: Log
) -> dict[str, Floats]:
    """Each station's geometric mean over the band, to be mapped as a field of its own.

    Averaging the finished bands would lose the correlation between frequencies that sigma needs.
    """
    short_s, long_s = sorted(period_band_s or USUAL_PERIOD_BAND_S)
    periods_s = {name: 1 / hz for name in values if (hz := field_frequency_hz(name))}
    inside = [
        name
        for name, period_s in periods_s.items()
        if short_s * (1 - _ROUNDING) <= period_s <= long_s * (1 + _ROUNDING)
    ]
    band = f"{short_s:g}-{long_s:g} s"
    if period_band_s and not inside:
        raise SiteAmpError(
            tr(
                "None of {fields} is a frequency in the {band} band. Change the band, or name the "
                "fields like '0.25Hz', 'sf_0.25' or 'T4s'.",
                fields=quoted(values),
                band=band,
            )
        )
    if not period_band_s and len(inside) < 2:
        return {}
    shortest_s, longest_s = min(periods_s.values()), max(periods_s.values())
    if shortest_s > short_s * 1.1 or longest_s < long_s / 1.1:
        log.warn(
            tr(
                "The fields span {shortest_s:.3g}-{longest_s:.3g} s, only part of the {band} band.",
                shortest_s=shortest_s,
                longest_s=longest_s,
                band=band,
            )
        )
    log.info(
        tr(
            "The last two bands are the {band} geometric mean, of {fields}.",
            band=band,
            fields=quoted(inside),
        )
    )
    factors = np.array([values[name] for name in inside])
    mean = np.exp(np.log(np.where(factors > 0, factors, np.nan)).mean(axis=0))
    return {f"gs_{short_s:g}-{long_s:g}s": mean}


def _quantity(points: Points, name: str, fields: FieldOptions, log: Log) -> Quantity:
    reference, quantity_name = fields.reference, name
    key = name.lower()
    is_site_factor = key == "gs" or key.startswith("gs_") or field_frequency_hz(name)
    reference_field = _FACTOR_REFERENCES.get(key, "sf_ref" if is_site_factor else None)
    if reference_field and points.has(reference_field):
        stated = {*points.texts(reference_field), reference} - {"", UNKNOWN}
        if len(stated) > 1:
            raise SiteAmpError(
                tr(
                    "The factors in '{name}' are given different references ({references}), and "
                    "cannot be mapped together.",
                    name=name,
                    references=quoted(sorted(stated)),
                )
            )
        reference = next(iter(stated), UNKNOWN)
        if key in _FACTOR_REFERENCES:
            quantity_name = factor_quantity(points, name, log)
        if key == "fv":
            log.info(
                tr(
                    "The sigma of 'fv' is the interpolation's alone, without the relation's "
                    "scatter."
                )
            )
    elif key in _UNITS_OF_OUR_FIELDS and key != "fv" and reference != UNKNOWN:
        log.warn(tr("The reference is not used for '{name}', as that is no factor.", name=name))
        reference = UNKNOWN
    unit = _UNITS_OF_OUR_FIELDS.get(key, "" if reference == UNKNOWN else RATIO)
    return Quantity(quantity_name, fields.unit or unit, fields.is_log10, reference)
