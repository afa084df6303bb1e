"""Notice code whose value in one row depends on the others, such as `x - x.mean()`: it spoils predictions."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import BestSubsetError, BestSubsetWarning
from ..formula.expression import Expression
from ..formula.functions import ACROSS_ROWS
from ..formula.table import DataTable, as_table
from ..formula.values import Levels, Numeric, Values
from ..storage import stored
from ..typing import Rows

_MOST_ROWS = 16
_IN_SEQUENCE = re.compile(r"\b(lag|lead|shift|diff|pct_change|rolling|expanding|ewm|cumsum|[fb]fill) *\(")


@stored("Witness")
@dataclass(frozen=True, eq=False)
class SpotCheck:
    """A few training rows, and what an expression gave for them in the company of all the others."""

    inputs: dict[str, Any]
    values: Values

    def disagrees(self, code: Expression) -> bool:
        table = as_table(self.inputs, "data")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                alone = code.evaluate(table)
        except BestSubsetError:
            return False
        return not _same(alone, self.values)


def spot_checks(code: Expression, values: Values, table: DataTable, rows: Rows) -> tuple[SpotCheck, ...]:
    """The rows of least and of greatest value, whose means, ranges and ranks are unlike those of the whole."""
    if code.is_all_ours() and (code.objects or {}).keys().isdisjoint(ACROSS_ROWS):
        return ()
    if isinstance(values, Levels):
        values = replace(values, contrast=None)  # patsy's contrasts refuse to be pickled.
    order = np.argsort(values.codes if isinstance(values, Levels) else values.values[:, 0], kind="stable")
    count = min(_MOST_ROWS, len(order) // 3 + 1)
    return tuple(
        SpotCheck({name: _take(table.column(name), rows[end]) for name in code.variables}, values.on_rows(end))
        for end in (order[:count], order[-count:])
    )


def dependence_warning(code: Expression) -> BestSubsetWarning:
    if _IN_SEQUENCE.search(code.source):
        return BestSubsetWarning(
            f"{code.label} gives a row a value that depends on the other rows, and is now computed from the new ones. "
            "Give these in their order and with their neighbours, or use a column computed beforehand."
        )
    return BestSubsetWarning(
        f"{code.label} gives a row a value that depends on the other rows, and is now computed from the new ones, so "
        "the predictions may be wrong. Use center() or scale(), fixed numbers, or a column computed beforehand."
    )


def _take(column: Any, rows: Rows) -> Any:
    return column[rows] if isinstance(column, np.ndarray) else column.take(rows)


def _same(one: Values, other: Values) -> bool:
    if isinstance(one, Levels) and isinstance(other, Levels):
        return bool((np.array([*one.names, ""])[one.codes] == np.array([*other.names, ""])[other.codes]).all())
    if isinstance(one, Numeric) and isinstance(other, Numeric) and one.values.shape == other.values.shape:
        return bool(np.abs(one.values - other.values).max() <= 1e-6 * np.abs(other.values).max() + 1e-12)
    # A few rows of text can read as numbers, and lack some of the whole's dummies.
    return True
