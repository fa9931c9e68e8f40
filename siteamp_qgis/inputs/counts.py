"""Counts of people or buildings: which band or field holds them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import MESH_CRS
from siteamp_qgis.base.headers import find
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import ALL_BUILDINGS, BUILDINGS, POPULATION, SECRECY
from siteamp_qgis.base.table import Shapes, Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.formats.raster_band import RasterBand, open_band
from siteamp_qgis.formats.raster_tags import damaged_tag, read_quantity, read_settings
from siteamp_qgis.inputs.columns import categories, find_field
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.inputs.rasters import open_unscreened, refuse_another_quantity, screened

# All the buildings, where a table has those and the damaged ones too.
_BUILDINGS = replace(BUILDINGS, names=(*ALL_BUILDINGS.names, *BUILDINGS.names))
COUNTED = {"population": POPULATION, "buildings": _BUILDINGS}
_WEIGHTS = replace(POPULATION, title=translatable("Counts"))
_A_COUNT = re.compile(
    r"(?i)人口|世帯|[棟戸件者所人総]数|^[男女]|\b(pop|house|counts?\b|building)|T\d{9}"
)
_A_RATE = re.compile(r"(?i)平均|中位|率|割合|密度|比|たり|densit|rat(e|io)|mean|average|per\b")
# In a count, "1,234" can only be thousands.
_NOISE = re.compile(r"(?<=\d),(?=\d{3}(\D|$))|[棟件戸人]$")
_SCALES = {
    r"[(\[:] ?(千|[x×]? ?1,?000) ?([棟件戸人)\]]|世帯)|(?i:thousands?\b)": 1e3,
    r"[(\[:] ?万([棟件戸人)\]]|世帯)": 1e4,
}


@dataclass(frozen=True)
class Counted:
    """A raster of counts per cell, or features. `of` is a key of COUNTED."""

    of: str
    source: str | Shapes
    field: str | None = None
    band: int | None = None


def is_secrecy(header: str) -> bool:
    return find(SECRECY, [header]).is_plain


def is_count(header: str) -> bool:
    """Whether the values of two cells add up."""
    is_named = any(find(each, [header]).is_plain for each in COUNTED.values())
    return is_named or bool(_A_COUNT.search(header) and not _A_RATE.search(header))


@contextmanager
def open_counts(
    path: str, gis: Gis, log: Log, of: str | None = None, band: int | str | None = None
) -> Iterator[RasterBand]:
    """Counts per cell, screened, and never interpolated. `of` is a key of COUNTED.

    `band` is a number or a name. With no `of` they are weights: buildings, else people, else
    whatever the raster holds.
    """
    wanted = [COUNTED[of]] if of else [_BUILDINGS, POPULATION]
    title, band = (band, None) if isinstance(band, str) else ("", band)
    with open_band(gis, path, 1 if band is None else band) as raster:
        name, numbers = raster.name, range(1, raster.band_count + 1) if band is None else [band]
        labels = {n: raster.description(n) for n in numbers}
        held = {n: own.name if (own := read_quantity(raster, n)) else "" for n in numbers}
    if titled := [n for n in numbers if title and matching(title, [labels[n], held[n]])]:
        numbers, band = titled[:1], titled[0]
    elif title:
        log.warn(
            tr(
                "{file} has no band '{name}'. It has {bands}.",
                file=name,
                name=title,
                bands=listed(labels.values()),
            )
        )
    shown = {n: f"{n} ({label})" if label else n for n, label in labels.items()}
    usable = [n for n in numbers if not is_secrecy(labels[n])]
    if not usable:
        raise _not_counts(name, labels[numbers[0]])
    found = [[n for n in usable if find(q, [labels[n], held[n]]).is_plain] for q in wanted]
    named = next(filter(None, found), [])
    if len(named) > 1 and of:
        raise SiteAmpError(
            tr(
                "{file}: '{what}' could be in the bands {bands}. Choose the band.",
                file=name,
                what=wanted[0].shown,
                bands=listed(shown[n] for n in named),
            )
        )
    number, label = next((n, held[n] or labels[n]) for n in named or usable)
    if len(numbers) > 1:
        tell = log.warn if of and not named else log.info
        tell(tr("Counts are read from band {band} of {file}.", band=shown[number], file=name))
    if of and _A_RATE.search(label):
        log.warn(tr("'{name}' seems to be no count, but is added up.", name=label))
    with open_unscreened(path, wanted, gis, log, number) as opened:
        if of and not (band or named):
            refuse_another_quantity(opened.raster, number, wanted[0], log)
        if (scale := _scale(label, log)) != 1:
            # Codes for no data are known only before they are scaled.
            opened = screened(opened, None).converted(lambda cells: scale * cells)
        yield screened(replace(opened, is_classes=True), wanted[0] if of else _WEIGHTS)


def inhabited_beyond(band: RasterBand) -> Floats:
    """The cells with counts that adjoin a raster, if Import mesh table clipped them away."""
    try:
        lonlat = np.array(read_settings(band.raster).get("inhabited_beyond", []), dtype=float)
        xy = band.gis.transform(lonlat.reshape(-1, 2), MESH_CRS, band.raster.grid.crs)
    except (ValueError, TypeError) as error:
        raise damaged_tag(band.raster, "PARAMETERS") from error
    return xy[np.isfinite(xy).all(axis=1)]


def count_values(table: Table, field: str, log: Log) -> Floats:
    """NaN where blank."""
    if table.frame[field].dtype.kind not in "biuf":
        index, texts = categories(table, field)
        cells = np.array([_NOISE.sub("", text) for text in texts], object)[index]
        table = Table(table.frame.assign(**{field: cells}), table.source)
    counts = table.numbers(field, log)
    if (counts < 0).any():
        raise SiteAmpError(
            tr(
                "{file}: field '{field}' has a negative count in {rows}. Leave it blank if it is "
                "not known.",
                file=table.source,
                field=field,
                rows=table.describe_rows(counts < 0),
            )
        )
    return counts * _scale(field, log)


def row_counts(layer: Shapes, counted: Counted, log: Log) -> tuple[Floats, bool]:
    """NaN for a row that is not counted. Also whether a field gives them; if not, each is one."""
    if len(layer) and not any(layer.geometries):
        raise SiteAmpError(
            tr(
                "{source} has no geometry, and no latitude and longitude. If it is a table of mesh "
                "codes, give the raster that Import mesh table makes of it.",
                source=layer.source,
            )
        )
    require_crs(layer)
    field = find_field(layer, COUNTED[counted.of], log, counted.field)
    if field is None:
        tell = log.warn if counted.of == "population" else log.info
        tell(tr("Each row of {source} counts as one.", source=layer.source))
    elif is_secrecy(field):
        raise _not_counts(layer.source, field)
    counts = count_values(layer, field, log) if field else np.ones(len(layer))
    is_skipped = np.isnan(counts) | np.array([not g for g in layer.geometries], dtype=bool)
    if is_skipped.any():
        log.warn(
            tr(
                "{source}: rows with no number or no geometry are not counted: {rows}.",
                source=layer.source,
                rows=layer.describe_rows(is_skipped),
            )
        )
    return np.where(is_skipped, np.nan, counts), bool(field)


def _scale(label: str, log: Log) -> float:
    """Offices give people in thousands, as in 人口（千人）. A rate per thousand is not scaled."""
    scale = next((size for text, size in _SCALES.items() if re.search(text, tidy(label))), 1)
    if scale == 1 or _A_RATE.search(label):
        return 1
    log.info(tr("'{field}' is read in {unit}.", field=label, unit=f"{scale:,.0f}"))
    return scale


def _not_counts(source: str, name: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{source}: '{name}' marks the census's concealed cells, and is no count. Choose "
            "another, such as 人口（総数）.",
            source=source,
            name=name,
        )
    )
