"""Recognise the columns that cannot be predictors. Each reason completes the sentence "The column ..."."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from ..errors import listing
from ..formula.table import row_name
from ..formula.values import Levels, are_codes, as_number, is_padded, is_time
from ..typing import Floats, Rows

CONSTANT = "is constant"
EMPTY = "is empty"
ONE_LEVEL = "has one level"
IDENTIFIER = "looks like an identifier"
DATES = "holds dates or times; derive a number or a factor from it"

_DATE = re.compile(
    r"\s*(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/])\d\d?\3\d\d(\d\d)?|\d\d?\.\d\d?\.\d{4}"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} \d\d?, \d{4})([ T]\d\d?:\d\d.*)?\s*"
)
_IDENTIFIER_NAME = re.compile(r"(?i:(.*[_. ])?id|row[_. ]?names?|unnamed: 0)|.*[a-z]I[Dd]")
POSTAL_NAME = re.compile(r"(.*[_. ])?(zip|fips|plz|(zip|post|postal)[_. ]?code)5?", re.IGNORECASE)
_COUNTER_NAMES = frozenset({"index", "level_0", "row", "obs", "case", "record", "subject", "patient"})
_FORMATTED_NUMBER = re.compile(r"\s*[-+]?[$€£]?\s*\d[\d.,]*\s*[%€]?\s*")
_NUMBER_WITH_UNIT = re.compile(r"\s*[-+]?\d[\d.,]*\s*([^\d\s.,]\D*\d?)")
_MANY_LEVELS = 20
MOST_LEVELS = 1000
_FEW_ROWS_A_LEVEL = 5
_ROUNDING = 8 * np.finfo(float).eps


def why_no_factor(values: Levels, named: bool, index: pd.Index, counts: Floats | None = None) -> str | None:
    """Why a column that is not numeric should not become dummies. Fewer checks apply if the formula names it.

    `counts` holds the frequencies of the rows.
    """
    if len(values.levels) <= 2 and not values.is_text:
        return None
    values = values.without_unused()
    count = len(values.levels)
    if values.is_text and count:
        if all(map(is_time, values.levels)) or (not named and all(map(_DATE.fullmatch, values.names))):
            return DATES
        if count > _MANY_LEVELS // 2 and (reason := _spoilt_numbers(values, index)):
            return reason
    if count <= 2:
        return None
    rows = np.count_nonzero(values.codes >= 0) if counts is None else round(counts[values.codes >= 0].sum())
    if count == rows or (not named and count > max(_MANY_LEVELS, rows / 2)):
        return f"{IDENTIFIER}, with {count:,} levels in {rows:,} rows"
    if not named and count > MOST_LEVELS:
        return f"has {count:,} levels, like a name or a case number; to use it as a factor, name it in a formula"
    return None


def doubt_as_numbers(values: Floats, text: Levels) -> str | None:
    """Why text that was read as numbers may have been meant as labels."""
    distinct = np.unique(values)
    for name in filter(is_padded, text.names):
        return f"is text with leading zeros, as in {name!r}"
    if (distinct != np.round(distinct)).any() or distinct.tolist() == [0, 1]:
        return None
    if len(distinct) <= max(5, min(_MANY_LEVELS, len(values) / 3)):
        return f"is text with only {len(distinct)} whole numbers"
    if (
        len(distinct) <= len(values) / 3
        and distinct[0] >= 1000
        and len({len(f"{end:.0f}") for end in distinct[[0, -1]]}) == 1
    ):
        return f"is text with {len(distinct):,} whole numbers of one length, like postal codes"
    return None


def are_postal_codes(values: Floats) -> bool:
    """Whether a column that is named like a postal code also has such values."""
    return bool((values == np.round(values)).all() and values.max() >= 100)


def doubt(values: Levels, named: bool, index: pd.Index) -> str | None:
    """Why text that does become a factor may not give the levels that its owner expects."""
    if not values.is_text:
        return None
    values = values.without_unused()
    names = values.names
    bare = [name.strip() for name in names]
    words = [code for code, name in enumerate(names) if as_number(name) is None]
    if len(names) > 2 and len(words) == 1 and not re.search(r"\d", names[words[0]]):
        return f"has numbers, but {names[words[0]]!r} in {row_name(index, values.first_row(words[0]))}"
    if not words and not are_codes(names) and (len(names) > _MANY_LEVELS or any("." in name for name in names)):
        return "is text that spells numbers; for a slope use as.numeric()"
    if "" in bare:
        return f"has a blank level, which is no gap, in {row_name(index, values.first_row(bare.index('')))}"
    if len(set(bare)) < len(bare):
        ((twin, _),) = Counter(bare).most_common(1)
        return (
            f"has levels that differ only by spaces: {listing([repr(name) for name in names if name.strip() == twin])}"
        )
    if not named and len(names) > max(_MANY_LEVELS, len(index) / _FEW_ROWS_A_LEVEL):
        return f"has {len(names):,} levels in {len(index):,} rows"
    return None


def has_identifier_name(name: str) -> bool:
    return name.lower() in _COUNTER_NAMES or (name[-1:] in "dDeEsS0" and _IDENTIFIER_NAME.fullmatch(name) is not None)


def numbers_rows(values: Floats) -> bool:
    """Whether a column has a whole number of its own for each row."""
    return len(values) > 2 and bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)


def constant_columns(X: Floats) -> Rows:
    """The columns that vary by no more than rounding. Most others are ruled out by their first rows."""
    first = X[0]
    slack = _ROUNDING * np.abs(first)
    (suspects,) = (np.abs(X[-1] - first) <= slack).nonzero()
    start, step = 1, 32
    while len(suspects) and start < len(X):
        suspects = suspects[(np.abs(X[start : start + step, suspects] - first[suspects]) <= slack[suspects]).all(0)]
        start, step = start + step, min(8 * step, max(32, 2**20 // (len(suspects) + 1)))
    return suspects


def _spoilt_numbers(values: Levels, index: pd.Index) -> str | None:
    names = values.names
    if None not in map(as_number, names):
        return None
    bare = sum(_FORMATTED_NUMBER.fullmatch(name) is not None for name in names)
    units = Counter(match[1].strip() for match in map(_NUMBER_WITH_UNIT.fullmatch, names) if match)
    if max([bare, *units.values()]) < 0.8 * len(names):
        return None
    row = int(np.argmax(np.array([*(as_number(name) is None for name in names), False])[values.codes]))
    return f"looks numeric but has {names[values.codes[row]]!r} in {row_name(index, row)}; correct it, or use factor()"
