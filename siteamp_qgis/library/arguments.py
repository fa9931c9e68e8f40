"""What the public functions take, and the check that they were given it."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from decimal import Decimal
from functools import wraps
from numbers import Integral, Real
from typing import Any, Callable, TypeVar, Union, cast

import geopandas
import numpy as np
import pandas as pd
from rasterio.io import DatasetReaderBase

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable

FilePath = Union[str, "os.PathLike[str]"]
TableSource = Union[FilePath, pd.DataFrame]
ShapesSource = Union[FilePath, geopandas.GeoDataFrame, geopandas.GeoSeries]
RasterSource = Union[FilePath, DatasetReaderBase]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Options = TypeVar("_Options")

_PATHS = (str, os.PathLike)
_BOUNDS = "tuple[float, float, float, float]"
# By the name in an annotation: the types that pass, and what to call them.
_KINDS: dict[str, tuple[Any, str]] = {
    "None": (type(None), "None"),
    "Any": (object, ""),
    "object": (object, ""),
    "bool": ((bool, np.bool_), translatable("True or False")),
    "int": (Integral, translatable("a whole number")),
    "float": ((Real, Decimal), translatable("a number")),
    "str": (str, translatable("text")),
    "FilePath": (_PATHS, translatable("a path")),
    "TableSource": ((*_PATHS, pd.DataFrame), translatable("a path, DataFrame or GeoDataFrame")),
    "ShapesSource": (
        (*_PATHS, geopandas.GeoDataFrame, geopandas.GeoSeries),
        translatable("a path, GeoDataFrame or GeoSeries"),
    ),
    "RasterSource": ((*_PATHS, DatasetReaderBase), translatable("a path or a rasterio dataset")),
}
_WRONG = object()


def checked(function: _Function) -> _Function:
    """Holds each argument to its annotation, so that a wrong type is a SiteAmpError.

    What is plainly meant is converted: 5.0 to a whole number, 22 to text, an array to a list.
    """
    signature, names = inspect.signature(function), function.__globals__

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if parameter.annotation is not parameter.empty:
                is_unset = value is None and parameter.default in ((), "")
                value = parameter.default if is_unset else value
                bound.arguments[name] = _argument(name, value, parameter.annotation, names)
        return function(*bound.args, **bound.kwargs)

    return cast(_Function, call)


def checked_fields(options: Any) -> None:
    """The same for a dataclass, whose fields are left as they are."""
    names = vars(inspect.getmodule(options))
    for field in fields(options):
        _argument(field.name, getattr(options, field.name), str(field.type), names)


def options_from(kind: type[_Options], arguments: Mapping[str, Any], **others: Any) -> _Options:
    """A job's options from the arguments of the same names. Every field must be given."""
    given = {**arguments, **others}
    return kind(**{field.name: given[field.name] for field in fields(cast(Any, kind))})


def as_list(items: Any) -> list[Any]:
    """One name, path or dataset, or several."""
    return [items] if isinstance(items, (*_PATHS, DatasetReaderBase)) else list(items)


def _argument(name: str, value: Any, annotation: str, names: Mapping[str, Any]) -> Any:
    result = _as(value, annotation, names)
    if result is _WRONG:
        raise SiteAmpError(
            tr(
                "'{name}' must be {wanted}, not {given}.",
                name=name,
                wanted=_described(annotation),
                given=repr(value)[:60] if np.isscalar(value) else type(value).__name__,
            )
        )
    return result


def _alternatives(annotation: str) -> list[str]:
    return re.split(r" \| (?![^\[]*\])", annotation.replace("Bounds", _BOUNDS))


def _as(value: Any, annotation: str, names: Mapping[str, Any]) -> Any:
    kinds = _alternatives(annotation)
    for kind in kinds:
        types = _KINDS[kind][0] if kind in _KINDS else names.get(kind, ())
        if isinstance(value, getattr(types, "__args__", types)):
            return value
    if isinstance(value, np.ndarray) and not value.ndim:
        return _as(value.item(), annotation, names)
    if "bool" in kinds and (value is None or (isinstance(value, Real) and value in (0, 1))):
        return bool(value)
    if "int" in kinds and isinstance(value, Real) and value % 1 == 0:
        return int(float(value))
    if "str" in kinds and isinstance(value, Integral):
        return str(value)
    lists = [found for kind in kinds if (found := re.fullmatch(r"(\w+)\[(.*)\]", kind))]
    if (
        not lists
        or isinstance(value, (*_PATHS, bytes, pd.DataFrame))
        or not isinstance(value, Iterable)
    ):
        return _WRONG
    is_tuple, item_kinds = lists[0][1] == "tuple", lists[0][2].split(", ")
    items = [_as(item, item_kinds[0], names) for item in value]
    if any(item is _WRONG for item in items) or (is_tuple and len(items) != len(item_kinds)):
        return _WRONG
    return tuple(items) if is_tuple or isinstance(value, tuple) else items


def _described(annotation: str) -> str:
    kinds = _alternatives(annotation)
    return " / ".join(tr(_KINDS[kind][1]) if kind in _KINDS else kind for kind in kinds)
