"""siteamp:period_characteristics"""

from __future__ import annotations

from typing import Any

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.shaking import ACCELERATION_UNITS, SMALL_ACCELERATION_UNITS

UNITS = {**ACCELERATION_UNITS, **SMALL_ACCELERATION_UNITS}
_RATIO_BREAKS = (0.2, 0.4, 0.6, 0.8)


class PeriodCharacteristics(SiteAmpAlgorithm):
    ID = "period_characteristics"
    TITLE = "Period characteristics"
    TAGS = "intensity, pga, velocity response, wooden houses, 周期特性, 速度応答, 計測震度"
    HELP = """For stations that report only instrumental intensity and PGA. It gives A0, the
        acceleration behind the intensity; A0/PGA; and the mean velocity response over 1-2 s, which
        tracks damage to wooden houses (Nishikawa & Miyajima).

        A0/PGA is low for short-period shaking and highest for periods of 1-2 s. It does not name
        one period. Use the PGA of the three components' vector.

        To map <b>a0_pga</b> or <b>sv_1_2s</b>, pass the output to Interpolate."""

    def declare(self, form: Form) -> None:
        tip = "If not set, it is recognised by its name."
        form.source("INPUT", "Stations", compat.TABLE_SOURCE)
        form.field("INTENSITY_FIELD", "Field of JMA instrumental intensity", tip=tip)
        form.field("PGA_FIELD", "Field of PGA", tip=tip)
        form.choice("UNIT", "Unit of PGA", UNITS)
        form.sink("OUTPUT", "Period characteristics", compat.TABLE_SOURCE)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.period_characteristics import period_characteristics

        fields = inputs.field("INTENSITY_FIELD"), inputs.field("PGA_FIELD")
        unit = inputs.choice("UNIT", UNITS)
        columns = period_characteristics(inputs.rows.points, *fields, unit, log)
        outputs.features("OUTPUT", inputs.rows.with_columns(columns, log), _style_ratios)


def _style_ratios(layer: Any, _project: Any) -> None:
    import numpy as np

    from ..styles.points import style_ranges

    style_ranges(layer, "a0_pga", "A0/PGA", np.array(_RATIO_BREAKS), tr("No result: see sv_flag"))
