"""What a variable holds, whatever its dtype: numbers, or the levels of a factor."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import BestSubsetError
from ..files import ValueLabel
from ..storage import stored
from ..typing import Floats, Rows
from .table import in_no_order, row_name

_NUMBER = re.compile(r"\s*[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)\s*", re.IGNORECASE)
_PADDED = re.compile(r"\s*0\d")
_FLOAT = np.dtype(float)
_GAPS_AMONG_NUMBERS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>", "?", "."})


@stored("Numbers")
@dataclass(frozen=True, eq=False)
class Numeric:
    values: Floats
    """Shape (n, k), NaN for a gap."""

    def gaps(self) -> NDArray[np.bool_]:
        gaps: Any = np.isnan(self.values)
        return gaps[:, 0] if gaps.shape[1] == 1 else gaps.any(axis=1)

    def on_rows(self, rows: Rows) -> Numeric:
        return Numeric(self.values[rows])


@stored("Levels")
@dataclass(frozen=True, eq=False)
class Levels:
    codes: Rows
    """Positions in `levels`, -1 for a gap."""
    levels: tuple[Any, ...]
    is_text: bool = False
    """Whether the levels were collected from the cells, and not declared by the user as categories."""
    contrast: Any = None
    ordered: bool = False
    """Whether the user gave the order as a ranking."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(level_name, self.levels))

    def gaps(self) -> NDArray[np.bool_]:
        return self.codes < 0

    def on_rows(self, rows: Rows) -> Levels:
        return replace(self, codes=self.codes[rows])

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def in_order(self, order: Sequence[int]) -> Levels:
        """With these of its levels, in this order. The others become gaps."""
        renumbered = np.full(len(self.levels) + 1, -1, dtype=np.intp)
        renumbered[list(order)] = np.arange(len(order))
        return replace(self, codes=renumbered[self.codes], levels=tuple(self.levels[code] for code in order))

    def without_unused(self) -> Levels:
        counts = np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:].tolist()
        return self if all(counts) else self.in_order([code for code, count in enumerate(counts) if count])


Values = Numeric | Levels


def level_name(level: Any) -> str:
    """The text that identifies a level: 6, 6.0 and "6" are one. Bytes that are not UTF-8 stay apart as escapes."""
    if type(level) is str:
        return level
    if isinstance(level, (float, np.floating)) and float(level).is_integer():
        return str(int(level))
    return level.decode(errors="backslashreplace") if isinstance(level, bytes) else str(level)


def in_alphabetical_order(values: Levels) -> Levels:
    """Text as R sorts it, with "no" before "Yes". Other levels stay as they are."""
    if not values.is_text or not all(isinstance(level, str) for level in values.levels):
        return values
    names = values.names
    return values.in_order(sorted(range(len(names)), key=lambda code: (names[code].casefold(), names[code].swapcase())))


def are_codes(levels: Sequence[Any]) -> bool:
    """Whether these are digits that must stay text: some begin with a zero, or two would round to the same float."""
    digits = [level.strip() for level in levels if isinstance(level, str)]
    if len(digits) < len(levels) or not all(map(str.isdecimal, digits)):
        return False
    return any(map(is_padded, digits)) or len(set(map(float, digits))) < len(set(digits))


def is_padded(text: str) -> bool:
    return _PADDED.match(text) is not None


def read(column: Any, label: str, codes: bool = True) -> Values:
    """Numbers if every cell is one, even as text, and otherwise levels. With `codes`, text like "007" is a level."""
    if isinstance(column, pd.Series) and isinstance(column.dtype, np.dtype):
        column = column.values
    kind = getattr(column, "dtype", _FLOAT).kind
    if column.ndim > 1 and column.shape[1:] == (1,) and isinstance(column, np.ndarray):
        column = column[:, 0]
    if kind == "c" or column.ndim > 2:
        what = "complex numbers" if kind == "c" else f"an array of {column.ndim} dimensions"
        raise BestSubsetError(f"{label!r} holds {what}. A variable needs a real number or a level for each row.")
    if column.ndim == 2:
        try:
            return Numeric(np.array(column, dtype=float))
        except (TypeError, ValueError):
            raise BestSubsetError(f"{label!r} has several columns, so all of them must be numeric.") from None
    if kind in "fiu":
        plain = isinstance(column.dtype, np.dtype)
        floats = np.array(column, dtype=float) if plain else column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return Numeric(floats[:, None])
    levels = read_levels(column, label)
    if levels.is_text:
        values = []
        for level in levels.levels:
            if (value := as_number(level)) is None:
                return levels
            values.append(value)
        present = np.flatnonzero(~np.isnan(values)).tolist()
        if codes and are_codes([levels.levels[code] for code in present]):
            return levels.in_order(present)
        return Numeric(np.array([*values, np.nan])[levels.codes, None])
    return levels


def read_levels(column: Any, label: str) -> Levels:
    """A column as a factor, even if it holds numbers."""
    if column.ndim != 1:
        raise BestSubsetError(f"{label!r} has several columns, but a factor needs one.")
    if column.dtype == bool:
        return Levels(np.array(column, dtype=np.intp), (False, True))
    if getattr(getattr(column.dtype, "pyarrow_dtype", None), "index_type", None) is not None:
        column = in_no_order(pd.Series(column).array.__arrow_array__().to_pandas())
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = np.array(pd.Categorical(column).codes, dtype=np.intp), column.dtype.categories.tolist()
        return Levels(codes, tuple(levels), ordered=bool(column.dtype.ordered))
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise BestSubsetError(
            f"{label!r} holds lists or other containers. A variable needs one number or level for each row."
        ) from None
    found = pd.Index(distinct).tolist() if column.dtype.kind in "mM" else distinct.tolist()
    if found and all(isinstance(level, bool | np.bool_) for level in found):
        return Levels(np.array([*found, -1], dtype=np.intp)[codes], (False, True))
    # Labels count by their codes only while they are the levels of a factor.
    by_name = {level_name(level): str(level) if isinstance(level, str) else level for level in found}
    try:
        names = sorted(by_name, key=by_name.__getitem__)
    except TypeError:
        names = sorted(by_name)
    place = dict(zip(names, range(len(names)), strict=True))
    codes = np.array([*(place[level_name(level)] for level in found), -1], dtype=np.intp)[codes]
    return Levels(codes, tuple(by_name[name] for name in names), is_text=True)


def read_numbers(column: Any, label: str, index: pd.Index) -> Numeric:
    """A variable that must be numeric. Booleans count as 0 and 1."""
    values = read(column, label)
    return values if isinstance(values, Numeric) else levels_as_numbers(values, label, index)


def levels_as_numbers(values: Levels, label: str, index: pd.Index) -> Numeric:
    values = values.without_unused()
    refuse_non_answers(non_answers(values), label)
    found = [as_number(level) for level in values.levels]
    if None in found:
        row = int(np.argmax(np.array([*(number is None for number in found), False])[values.codes]))
        raise BestSubsetError(
            f"{label!r} must be numeric, but has {values.names[values.codes[row]]!r} in {row_name(index, row)}."
        )
    return Numeric(np.array([*found, np.nan], dtype=float)[values.codes, None])


def non_answers(values: Levels) -> tuple[str, ...]:
    """The value labels in use, such as "Don't know", whose codes are neither amounts nor ranks."""
    levels = values.without_unused().levels
    return tuple(str(level) for level in levels if isinstance(level, ValueLabel) and not level.is_answer)


def refuse_non_answers(levels: Sequence[str], label: str) -> None:
    if levels:
        raise BestSubsetError(
            f"{label!r} has the level {levels[0]!r}, whose code is neither an amount nor a rank. Read the file with "
            f"na_values={list(levels)!r} to make it a gap, or with literal={list(levels)!r} to keep its code."
        )


def as_number(level: Any) -> float | None:
    """The number that a cell holds, NaN if it marks a missing one, or None."""
    if isinstance(level, ValueLabel):
        return level.code
    if isinstance(level, str | bytes):
        text = level_name(level)
        if _NUMBER.fullmatch(text):
            return float(text)
        return np.nan if marks_gap(text) else None
    if not isinstance(level, numbers.Number | np.bool_) or isinstance(level, complex) or is_time(level):
        return None
    try:
        return float(level)  # type: ignore[arg-type]
    except OverflowError:
        return np.inf


def marks_gap(text: str) -> bool:
    """Whether a cell among numbers stands for a missing one."""
    return text.strip().lower() in _GAPS_AMONG_NUMBERS


def is_time(level: Any) -> bool:
    return isinstance(
        level, datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64 | pd.Period
    )
