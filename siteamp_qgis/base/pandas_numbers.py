"""pandas' fast readers of numbers, kept from a fault of version 2.

It crashes the whole process on an exponent of ten digits, as in the hash 81e3104049863b72.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats

_HUGE_EXPONENT = re.compile(r"[eE][+-]?\d{10}")


def read_csv(source: Any, is_exact: bool = False, **options: Any) -> Any:
    """`is_exact` is slower, and is for values that users will see again to the last digit."""
    if pd.__version__.startswith("2."):
        options["float_precision"] = "round_trip" if is_exact else "legacy"
    return pd.read_csv(source, **options)


def plain_numbers(texts: pd.Series) -> Floats:
    """NaN for whatever is not a plain number."""
    if _HUGE_EXPONENT.search(" ".join(map(str, texts.tolist()))):
        texts = texts.mask(texts.astype(str).str.contains(_HUGE_EXPONENT))
    return pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan)
