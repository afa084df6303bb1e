"""Rows of totals, means and the like among the data, found by their arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..typing import Floats
from .cells import tidy
from .context import ReadContext

_FEWEST_ROWS = 3
_LAST_ROWS = 4
_JUDGED_COLUMNS = 8
_JUDGED_ROWS = 1000
_JUDGED_SUBTOTALS = 20
_COINCIDENCE = 1e-3
"""A row is a summary if a row of data would match as well with less than this probability."""
_COINCIDENCE_IF_APART = 0.1
"""The same for a row that a label, a blank row or the lack of labels sets apart from the others."""
_TOTAL = r"(?i)\b(?:sub)?(?:total|mean|average|summe)\b|^(?:all|overall)\b"


class SummaryRows(NamedTuple):
    numbers: list[int]
    statistic: str
    first_cell: str
    """The first row's label, or else its first number. Given as `literal`, it keeps the rows."""


def find_summary_rows(frame: pd.DataFrame, row_numbers: Sequence[int], context: ReadContext) -> SummaryRows | None:
    """The first such row, or all the subtotals that a column labels."""
    kinds = [dtype.kind for dtype in frame.dtypes]
    numeric = [place for place, kind in enumerate(kinds) if kind in "if"][:_JUDGED_COLUMNS]
    columns = [frame.iloc[:, place].to_numpy(dtype=float) for place in numeric]
    labels = frame.iloc[:, [place for place, kind in enumerate(kinds) if kind == "O"][:2]]
    for suspects, coincidence in _suspects(labels, row_numbers, context):
        judged = suspects[:_JUDGED_SUBTOTALS]
        found = [name for row, others in judged if (name := _statistic(columns, row, others, coincidence))]
        if len(found) > len(judged) / 2:
            first = suspects[0][0]
            cells = [tidy(cell) for cell in (*labels.iloc[first].dropna().astype(str), *(c[first] for c in columns))]
            if not set(cells) & set(context.options.literal):
                first_cell = next(cell for cell in cells if cell != "nan")
                return SummaryRows([row_numbers[row] for row, _ in suspects], found[0], first_cell)
    return None


def _suspects(
    labels: pd.DataFrame, row_numbers: Sequence[int], context: ReadContext
) -> Iterator[tuple[list[tuple[int, slice]], float]]:
    """Rows to judge together, each with the rows that it may sum up, and the coincidence that is allowed."""
    count = len(row_numbers)
    for _, column in labels.items():
        if not column.head(_JUDGED_ROWS).astype(str).str.contains(_TOTAL).any():
            continue
        rows = np.flatnonzero(column.astype(str).str.contains(_TOTAL) & ~column.isin(context.options.literal)).tolist()
        # Each group of rows lies above its subtotal, unless the table begins with one.
        groups = [slice(start + 1, stop) for start, stop in pairwise([*rows, count] if 0 in rows else [-1, *rows])]
        if suspects := list(zip(rows, groups, strict=True)):
            yield suspects, _COINCIDENCE_IF_APART
        # The other labels may be data, as "Average" is in a rating.
        if len(rows) > 1 and (column == column.iloc[rows[0]]).sum() == 1:
            yield suspects[:1], _COINCIDENCE_IF_APART
    for row in range(max(_FEWEST_ROWS, count - _LAST_ROWS), count):
        lacks_labels = labels.shape[1] > 0 and bool(labels.iloc[row].isna().all())
        is_apart = lacks_labels or row_numbers[row] - row_numbers[row - 1] > row_numbers[1] - row_numbers[0]
        if is_apart or row > _FEWEST_ROWS + 1:
            yield [(row, slice(row))], _COINCIDENCE_IF_APART if is_apart else _COINCIDENCE
    if count > _FEWEST_ROWS + 2:
        is_apart = row_numbers[1] - row_numbers[0] > row_numbers[2] - row_numbers[1]
        yield [(0, slice(1, None))], _COINCIDENCE_IF_APART if is_apart else _COINCIDENCE


@np.errstate(all="ignore")
def _statistic(columns: list[Floats], row: int, others: slice, coincidence: float) -> str | None:
    """What the row holds, if that is a statistic of the other rows in each column, or their sum in most."""
    pairs = [(float(column[row]), column[others]) for column in columns if math.isfinite(column[row])]
    pairs = [(value, rest if (finite := np.isfinite(rest)).all() else rest[finite]) for value, rest in pairs]
    sums = [value for value, rest in pairs if value and _is_sum(value, rest)]
    # A small count is often the sum of other small counts by chance.
    if len(sums) > len(pairs) / 2 and math.prod(_last_digit(value) / abs(value) for value in sums) < 20 * coincidence:
        return "sums"
    chance, found = 1.0, None
    for value, rest in pairs:
        if len(rest) < 2 or (np.diff(np.append(rest[-9:], value)) == 1).all():
            continue  # A column that counts the rows may go on into a row of means.
        unit = _last_digit(value)
        name = _matching(rest, value, 0.51 * unit)
        if name is None:
            return None
        # The centre point of a designed experiment lies midway between the extremes, and so at the mean.
        is_centre = math.isclose(rest.max() - value, value - rest.min())
        if value not in rest and not is_centre and (spread := rest.std()):
            # A normal density is about 0.4 / spread at its highest, and there are several statistics to match.
            chance, found = chance * min(1.0, unit / spread), name
    return found if chance < coincidence else None


def _matching(values: Floats, value: float, margin: float) -> str | None:
    statistics = {"sums": values.sum(), "means": values.mean(), "standard deviations": values.std(ddof=1)}
    for name, statistic in statistics.items():
        if abs(statistic - value) <= margin:
            return name
    # Counting is quicker than sorting.
    most_on_a_side = max(np.count_nonzero(values < value - margin), np.count_nonzero(values > value + margin))
    return "medians" if most_on_a_side <= len(values) / 2 and abs(np.median(values) - value) <= margin else None


def _is_sum(value: float, parts: Floats) -> bool:
    return math.isclose(parts.sum(), value, rel_tol=1e-4) and int(np.count_nonzero(parts)) > 2


def _last_digit(value: float) -> float:
    """The unit to which a value seems rounded."""
    decimals = np.format_float_positional(value, 9, fractional=False, trim="-").partition(".")[2]
    return max(10.0 ** -len(decimals), 1e-8 * abs(value))
