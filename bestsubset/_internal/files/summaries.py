"""Rows of totals, means and the like that were read as data. They show by their arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..typing import Floats
from .reading import Reading

_FEWEST_ROWS = 3
_LAST_ROWS = 4
_JUDGED_COLUMNS = 8
_JUDGED_ROWS = 1000
_COINCIDENCE = 1e-3
"""How likely a row of data may be to match by chance. A row that stands apart from the others may be far likelier."""
_TOTAL = r"(?i)\b(?:sub)?(?:total|mean|average|summe)\b|^(?:all|overall)\b"


def warn_of_summaries(frame: pd.DataFrame, row_numbers: Sequence[int], reading: Reading) -> None:
    kinds = [dtype.kind for dtype in frame.dtypes]
    numeric = [place for place, kind in enumerate(kinds) if kind in "if"][:_JUDGED_COLUMNS]
    columns = [frame.iloc[:, place].to_numpy(dtype=float) for place in numeric]
    labels = frame.iloc[:, [place for place, kind in enumerate(kinds) if kind == "O"][:2]]
    filled = [np.where(gaps, 0, column) if (gaps := np.isnan(column)).any() else column for column in columns]
    for row, others, is_apart in _suspects(labels, row_numbers, reading):
        with np.errstate(all="ignore"):
            sums = [
                _is_sum(each[row], each[others])
                for each, seen in zip(filled, columns, strict=True)
                if math.isfinite(seen[row])
            ]
            likeliest = 100 * _COINCIDENCE if is_apart else _COINCIDENCE
            statistic = "sums" if sum(sums) > len(sums) / 2 else _statistic(columns, row, others, likeliest)
        if statistic is not None:
            reading.warn(
                f"row {row_numbers[row]} holds the {statistic} of the rows {'above' if row else 'below'} it, and was "
                f"read as data. If it is none, leave it out with {reading.spell('skip_rows', [row_numbers[row]])}."
            )
            return


def _suspects(labels: pd.DataFrame, row_numbers: Sequence[int], reading: Reading) -> Iterator[tuple[int, slice, bool]]:
    """A row, those that it may sum up, and whether a label, a blank row or the lack of labels sets it apart."""
    count = len(row_numbers)
    for _, column in labels.head(_JUDGED_ROWS).items():
        named = column.astype(str).str.contains(_TOTAL) & ~column.isin(reading.options.literal)
        for row in np.flatnonzero(named)[:1].tolist():
            yield row, slice(row) if row else slice(1, None), True
    for row in range(max(_FEWEST_ROWS, count - _LAST_ROWS), count):
        lacks_labels = labels.shape[1] > 0 and bool(labels.iloc[row].isna().all())
        is_apart = lacks_labels or row_numbers[row] - row_numbers[row - 1] > row_numbers[1] - row_numbers[0]
        if is_apart or row > _FEWEST_ROWS + 1:
            yield row, slice(row), is_apart
    if count > _FEWEST_ROWS + 2:
        yield 0, slice(1, None), row_numbers[1] - row_numbers[0] > row_numbers[2] - row_numbers[1]


def _statistic(columns: list[Floats], row: int, others: slice, likeliest: float) -> str | None:
    """What the row holds, if that is a statistic of the others in each column."""
    pairs = [(float(column[row]), column[others]) for column in columns if math.isfinite(column[row])]
    chance, found = 1.0, None
    for value, rest in pairs:
        rest = rest if (finite := np.isfinite(rest)).all() else rest[finite]
        if len(rest) < 2 or (np.diff(np.append(rest[-9:], value)) == 1).all():
            continue  # A counter goes on into a row of means.
        unit = _last_digit(value)
        name = _matching(rest, value, 0.51 * unit)
        if name is None:
            return None
        if value not in rest and (spread := rest.std()):
            # A normal density is about 0.4 / spread at its highest, and there are several statistics to match.
            chance, found = chance * min(1.0, unit / spread), name
    return found if chance < likeliest else None


def _matching(values: Floats, value: float, margin: float) -> str | None:
    for name, statistic in {
        "sums": values.sum(),
        "means": values.mean(),
        "standard deviations": values.std(ddof=1),
    }.items():
        if abs(statistic - value) <= margin:
            return name
    # Counting is quicker than sorting.
    may_halve = (
        max(np.count_nonzero(values < value - margin), np.count_nonzero(values > value + margin)) <= len(values) / 2
    )
    return "medians" if may_halve and abs(np.median(values) - value) <= margin else None


def _is_sum(value: float, parts: Floats) -> bool:
    return math.isclose(parts.sum(), value, rel_tol=1e-4) and bool((parts > 0).sum() > 2)


def _last_digit(value: float) -> float:
    """The unit to which a value seems rounded."""
    decimals = np.format_float_positional(value, 9, fractional=False, trim="-").partition(".")[2]
    return max(10.0 ** -len(decimals), 1e-8 * abs(value))
