"""Values as a formula's code handles them: numbers, conditions and text, any of which may have gaps.

A condition with gaps has pandas' dtype "boolean", so that `x > 0` is unknown, and not false, where `x` is missing.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ..typing import Floats
from .table import as_array
from .values import Levels, as_number, level_name, levels_as_numbers, read_levels


def is_vector(value: Any) -> bool:
    return isinstance(value, pd.Series | np.ndarray | ExtensionArray) and value.ndim == 1


def kind_of(value: Any) -> str:
    """One of "number", "condition", "factor", "text" and "other", for a vector or a single value."""
    dtype = getattr(value, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype):
        return "factor"
    if dtype is not None and dtype.kind in "fiubmM":
        return {"b": "condition", "m": "other", "M": "other"}.get(dtype.kind, "number")
    found = pd.api.types.infer_dtype(value if is_vector(value) else [value], skipna=True)
    if found in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return "number"
    is_text = found == "string" or (is_vector(value) and found in ("mixed", "mixed-integer"))
    return "text" if is_text else "condition" if found == "boolean" else "other"


def like(values: Any, *operands: Any) -> Any:
    """A Series if one of the operands was, and a plain value for a single one."""
    index = next((operand.index for operand in operands if isinstance(operand, pd.Series)), None)
    if index is not None and np.shape(values) == (len(index),):
        return pd.Series(values, index, dtype=values.dtype)
    return values.item() if isinstance(values, np.ndarray | np.generic) and values.ndim == 0 else values


def floats(value: Any) -> Floats:
    """With NaN for a gap. Conditions count as 0 and 1, times as days, and text or a factor as the numbers it spells."""
    if is_vector(value) and value.dtype.kind in "mM":
        times = pd.Series(value)
        spans = times - pd.Timestamp(0, tz=times.dt.tz) if value.dtype.kind == "M" else times
        return floats(spans / pd.Timedelta(days=1))
    if is_vector(value) and kind_of(value) not in ("number", "condition"):
        column = pd.Series(value)
        label = "its argument" if column.name is None else str(column.name)
        return levels_as_numbers(read_levels(column, label), label, column.index).values[:, 0]
    if isinstance(value, pd.Series | ExtensionArray):
        return value.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(value, str) and as_number(value) is None:
        raise ValueError(f"{value!r} is not a number")
    if value is None:
        raise ValueError("NULL is not a number")
    return np.asarray(value, dtype=float)


def truth(value: Any) -> Floats:
    """1 for true, 0 for false and NaN for unknown. As in R, any number but zero is true."""
    return np.abs(np.sign(floats(value)))


def condition(truths: Floats, *operands: Any) -> Any:
    """The reverse of `truth`."""
    unknown = np.isnan(truths)
    if not unknown.any():
        return like(truths == 1, *operands)
    return like(pd.arrays.BooleanArray(truths == 1, unknown) if truths.ndim == 1 else truths, *operands)


def levels_of(value: Any) -> Levels:
    return read_levels(as_array(value if np.ndim(value) else [value], "a factor"), "its argument")


def by_level(values: Levels, results: list[Any], gap: Any = np.nan, dtype: Any = object) -> np.ndarray:
    """For each row, the result of its level."""
    table = np.empty(len(results) + 1, dtype=dtype)
    table[:] = [*results, gap]
    return table[values.codes]


def texts(value: Any) -> np.ndarray:
    """As R writes values, with NaN for a gap."""
    values = levels_of(value)
    names = [str(level).upper() if isinstance(level, bool) else level_name(level) for level in values.levels]
    return by_level(values, names).reshape(np.shape(value))
