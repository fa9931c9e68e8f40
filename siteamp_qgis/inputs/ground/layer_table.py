"""The columns of a table of layers, recognised by their headers and put into our units."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.science.ground import materials
from siteamp_qgis.science.ground.layered_model import Layer

FOOT_M = 0.3048
MOST_LAYERS = 100
_UNITS = r"(k?m|ft|feet|k?ms(ec)?|k?mps|fts|fps|s|sec|[tg]c?m3|kgm3|gcc|tm|gl)*"
_MEANINGS = {
    "vs": r"s?vs|swave(velocity)?|shear(wave)?velocity|s波速度(vs)?|せん断波速度|beta",
    "vp": r"s?vp|pwave(velocity)?|p波速度(vp)?|alpha",
    "density": r"density|dens|rho|ro|sro|ρ|(湿潤)?密度ρ?",
    "qs": r"s?qs|q0?|q値(q0)?",
    "qp": r"s?qp",
    "damping": r"damping(ratio)?|減衰(定数|比)h?",
    "thickness": r"(layer)?thickness|thick|thk|h|層厚h?|厚さ",
    "top": r"(depth(to|of)?)?top(depth)?|ztop|上[面端](の)?(深[さ度])?",
    "bottom": r"(depth(to|of)?)?(bottom|base)(depth)?|zbottom|下[面端](の)?(深[さ度])?",
    "depth": r"depth|z|深[さ度]",
}
VS_RANGE_M_S, _VP_RANGE_M_S, _DENSITY_RANGE_T_M3 = (20, 5500), (50, 9500), (0.9, 4)


def find_field(meaning: str, fields: Sequence[str]) -> list[str]:
    pattern = rf"({_MEANINGS[meaning]}){_UNITS}"
    return [field for field in fields if re.fullmatch(pattern, "".join(headers.words(field)))]


def has_velocities(fields: Sequence[str]) -> bool:
    return bool(find_field("vs", fields) or find_field("vp", fields))


class LayerTable:
    def __init__(self, table: Table, log: Log) -> None:
        table.require_rows()
        self.table, self._log = table, log

    def field(self, meaning: str) -> str | None:
        found = find_field(meaning, self.table.fields)
        if len(found) > 1:
            raise SiteAmpError(
                tr(
                    "{file}: the columns {columns} seem to hold the same thing. Keep one.",
                    file=self.table.source,
                    columns=quoted(found),
                )
            )
        return found[0] if found else None

    def numbers(self, meaning: str) -> Floats:
        """All NaN if the table has no such column."""
        field = self.field(meaning)
        return self.table.numbers(field, self._log) if field else np.full(len(self.table), np.nan)

    def lengths_m(self, meaning: str) -> Floats:
        field = self.field(meaning)
        if not field:
            return self.numbers(meaning)
        # A half-space's thickness is often written as infinite.
        cells = self.table.frame[field].replace(r"(?i)^\s*(∞|inf\w*)\s*$", "", regex=True)
        values = Table(cells.to_frame(), self.table.source).numbers(field, self._log)
        return values * (stated_unit_m(field) or 1)

    def velocities_m_s(self, meaning: str) -> Floats:
        """Zero is no value, as KiK-net writes it."""
        values, field = self.numbers(meaning), self.field(meaning) or ""
        values = np.where(values == 0, np.nan, values)
        unit_m = stated_unit_m(field)
        if unit_m is None and np.fmax.reduce(values) < 10:
            unit_m = 1000
            self._log.info(tr("'{field}' is read as km/s.", field=field))
        values = values * (unit_m or 1)
        return self._within(field, values, *(VS_RANGE_M_S if meaning == "vs" else _VP_RANGE_M_S))

    def properties(self, vs_m_s: Floats) -> list[Floats]:
        """Vp, Vs, density, Qp and Qs, with the usual values for that Vs where none is given."""
        vp_m_s, density, qs = self.velocities_m_s("vp"), self.numbers("density"), self._qs()
        if (vp_m_s <= vs_m_s).any():
            raise SiteAmpError(
                tr(
                    "{file}: Vp is not above Vs in {rows}. Check that the two columns are not "
                    "swapped, and their units.",
                    file=self.table.source,
                    rows=self.table.describe_rows(vp_m_s <= vs_m_s),
                )
            )
        density = np.where(density == 0, np.nan, density / np.where(density > 500, 1000, 1))
        density = self._within(self.field("density") or "", density, *_DENSITY_RANGE_T_M3)
        if np.isnan(density).any():
            self._log.warn(tr("Where no density is given, it is JIVSM's for the layer's Vs."))
        if np.isnan(qs).any():
            self._log.warn(tr("Where no Q is given, it is 0.24 Vs, which suits long periods."))
        qs = np.where(np.isnan(qs), materials.Q_PER_VS_M_S * vs_m_s, qs)
        qp = self._within(self.field("qp") or "", self.numbers("qp"), 1, np.inf)
        return [
            np.where(np.isnan(vp_m_s), materials.usual_vp_m_s(vs_m_s), vp_m_s),
            vs_m_s,
            np.where(np.isnan(density), materials.usual_density_t_m3(vs_m_s), density),
            np.where(np.isnan(qp), materials.QP_OVER_QS * qs, qp),
            qs,
        ]

    def _qs(self) -> Floats:
        field = self.field("damping")
        if self.field("qs") or not field:
            return self._within(self.field("qs") or "", self.numbers("qs"), 1, np.inf)
        damping = self.table.numbers(field, self._log, "%")
        is_percent = "%" in "".join([field, *self.table.texts(field)]).replace("％", "%")
        return 0.5 / np.maximum(self._within(field, damping / 100**is_percent, 0, 0.3), 1e-9)

    def _within(self, field: str, values: Floats, low: float, high: float) -> Floats:
        is_outside = (values < low) | (values > high)
        if is_outside.any():
            raise SiteAmpError(
                tr(
                    "{file}: '{field}' comes to {value:g} in {rows}, which no ground has. Check "
                    "the value and its unit; a header may state km, m or ft.",
                    file=self.table.source,
                    field=field,
                    value=values[is_outside][0],
                    rows=self.table.describe_rows(is_outside),
                )
            )
        return values


def model_layers(table: Table, count: int | None, log: Log) -> list[Layer]:
    """A model's layers, a row for each from the top. `count` is how many there must be."""
    layers = LayerTable(table, log)
    vs_m_s = layers.velocities_m_s("vs")
    if np.isnan(vs_m_s).any():
        raise no_vs(table, vs_m_s)
    if len(table) != (count or np.clip(len(table), 2, MOST_LAYERS)):
        raise SiteAmpError(
            tr(
                "{file} has {rows} rows, where the model needs one for each of {count} layers.",
                file=table.source,
                rows=len(table),
                count=count or f"2–{MOST_LAYERS}",
            )
        )
    rows = np.transpose(layers.properties(vs_m_s)).tolist()
    return [Layer(str(number), *row) for number, row in enumerate(rows, 1)]


def no_vs(table: Table, vs_m_s: Floats) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} has no Vs in {rows}. Give every layer one, in a column named Vs.",
            file=table.source,
            rows=table.describe_rows(np.isnan(vs_m_s)),
        )
    )


def stated_unit_m(text: str) -> float | None:
    """The unit of length that a header or a raster's unit names, alone or per second."""
    for word in headers.words(text):
        for pattern, unit_m in (
            (r"km(p?s)?|kilomet(er|re)s?", 1000),
            (r"fts?|fps|f(ee|oo)t|ftus", FOOT_M),
            (r"m(p?s)?|met(er|re)s?", 1),
        ):
            if re.fullmatch(pattern, word):
                return unit_m
    return None
