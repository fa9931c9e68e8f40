"""The points on a printed map: stations and boreholes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.areas.choosing import Area
from siteamp_qgis.inputs.areas.reading import Finder, inner_points
from siteamp_qgis.inputs.areas.themes import Theme
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.inputs.row_states import TERM_FIELD
from siteamp_qgis.outputs.sheets.statistics import Statistics
from siteamp_qgis.science.shaking.measures import MEASURES
from siteamp_qgis.science.site.classes import classify
from siteamp_qgis.science.spatial.crs import geocentric_m

# The fields of the stations of Observed shaking and of Amplification map.
_RECORD, _FACTOR, _FACTORS_REFERENCE = "observed", "fv", "fv_ref"
# Values that are further than this from the map's, as a rule, are of another earthquake or measure.
_USUAL_INTENSITY_MISFIT, _USUAL_LOG10_MISFIT = 0.5, 0.25
# The share of that by which they may all lie to one side. Factors on another bedrock differ little.
_USUAL_BIAS, _USUAL_BIAS_OF_FACTORS = 0.5, 0.2


@dataclass(frozen=True)
class Marks:
    """Each point's area and class. Class n has the label at n; 0 is plain, or no damage."""

    title: str
    labels: Sequence[str]
    lonlat: Floats
    areas: Integers
    numbers: Integers
    is_faint: Booleans | None = None
    """For a ratio of too few buildings."""
    buildings: Floats | None = None
    total: float = 0.0
    """Of the buildings, or else of the points that were used, whether they are drawn or not."""
    estimate_notes: Sequence[str] = ()
    """For damage that is expected, and was not surveyed."""

    @property
    def spacing_m(self) -> float:
        """From a usual point to the nearest other."""
        places = geocentric_m(np.unique(self.lonlat, axis=0))
        return float(np.median(KDTree(places).query(places, 2)[0][:, 1]))


def station_marks(stations: Shapes, statistics: Statistics, band: RasterBand) -> Marks | None:
    """Stations that the map left out are not shown, as they would suggest support."""
    gis, log, theme, legend = band.gis, band.log, statistics.theme, statistics.legend
    is_used = np.ones(len(stations), dtype=bool)
    if stations.has("used"):
        is_used &= stations.numbers("used", log) != 0
    if stations.has("amp_flag") and stations.has(TERM_FIELD):
        is_used &= stations.numbers(TERM_FIELD, log) > 0
    lonlat, owners = placed(stations, statistics.areas, gis, log)
    is_shown = is_used & (owners >= 0)
    report_shown(stations, is_shown, log)
    if not is_shown.any():
        return None
    labels, numbers = [tr("Station")], np.zeros(len(stations), dtype=int)
    # A station often stands out from the smooth map around it, in a cell too small to see.
    mapped = band.at(lonlat[is_used], WGS84)
    # A lone class is named by the map's range, which need not hold a station's value.
    for field in _value_fields(stations, theme, band) if len(legend.breaks) else ():
        values = stations.numbers(field, log.quiet())
        if _is_of_the_map(values[is_used], mapped, theme):
            label = tr("Station, coloured by its value")
            labels = [tr("Station, coloured by its record") if field == _RECORD else label]
            labels += legend.labels
            with np.errstate(divide="ignore"):
                numbers = classify(theme.shown(values), legend.breaks).astype(int)
            break
    shown = lonlat[is_shown], owners[is_shown], numbers[is_shown]
    return Marks(tr("Stations"), labels, *shown, total=float(is_used.sum()))


def borehole_marks(boreholes: Shapes, areas: Sequence[Area], gis: Gis, log: Log) -> Marks | None:
    """Logs that gave no AVS30 are not shown, as they would suggest support."""
    lonlat, owners = placed(boreholes, areas, gis, log)
    is_used = np.ones(len(boreholes), dtype=bool)
    if boreholes.has("avs30"):
        is_used &= boreholes.numbers("avs30", log) > 0
    is_shown = is_used & (owners >= 0)
    report_shown(boreholes, is_shown, log)
    if not is_shown.any():
        return None
    shown = lonlat[is_shown], owners[is_shown], np.zeros(is_shown.sum(), dtype=int)
    return Marks(tr("Boreholes"), [tr("Borehole site")], *shown, total=float(is_used.sum()))


def placed(layer: Shapes, areas: Sequence[Area], gis: Gis, log: Log) -> tuple[Floats, Integers]:
    """A point of each row, and the position of its area or -1."""
    require_crs(layer)
    lonlat = gis.transform(inner_points(layer, range(len(layer)), log), layer.crs, WGS84)
    return lonlat, Finder([area.shape for area in areas], WGS84, gis, log).at(lonlat, WGS84)


def report_shown(layer: Shapes, is_shown: Booleans, log: Log) -> None:
    (log.info if is_shown.any() else log.warn)(
        tr(
            "{source}: {shown:,} of {count:,} rows are drawn. Any others are outside the mapped "
            "area, have no value or were not used.",
            source=layer.source,
            shown=int(is_shown.sum()),
            count=len(layer),
        )
    )


def _value_fields(stations: Shapes, theme: Theme, band: RasterBand) -> Iterator[str]:
    """Those that by their names may hold the map's quantity."""
    names, reference = [band.raster.description(band.band)], theme.quantity.reference
    if theme.kind == "amplification":
        names = [*names, _FACTOR, TERM_FIELD]
        stated = stations.texts(_FACTORS_REFERENCE) if stations.has(_FACTORS_REFERENCE) else []
        if reference != UNKNOWN and set(stated) - {"", UNKNOWN, reference}:
            names = [name for name in names if name != _FACTOR]
    elif theme.kind == "intensity" or theme.quantity.name in MEASURES:
        # Records are of the surface.
        names = [_RECORD, *names] if reference == UNKNOWN else []
    return (name for name in names if name and stations.has(name))


def _is_of_the_map(values: Floats, mapped: Floats, theme: Theme) -> bool:
    if theme.kind == "intensity":
        misfits, usual = values - mapped, _USUAL_INTENSITY_MISFIT
    elif theme.quantity.is_log10 or theme.kind != "auto":
        with np.errstate(divide="ignore", invalid="ignore"):
            misfits, usual = np.log10(values / mapped), _USUAL_LOG10_MISFIT
    else:
        known = values[np.isfinite(values)]
        misfits, usual = values - mapped, float(known.std()) if len(known) else 0.0
    misfits = misfits[np.isfinite(misfits)]
    bias = _USUAL_BIAS_OF_FACTORS if theme.kind == "amplification" else _USUAL_BIAS
    return bool(
        len(misfits)
        and np.mean(np.abs(misfits) <= usual) > 0.5
        and abs(np.median(misfits)) <= bias * usual
    )
