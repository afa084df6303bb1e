"""Find code that gives a row a value from the other rows, in a way that an expression cannot remember.

Examples are `x.rank()` and `pd.qcut(x, 3)`. Such code is run again on a few training rows alone. If their values
change, then the values of new rows would depend on their company too.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import BestSubsetError, BestSubsetWarning, emit
from ..formula.expression import Expression
from ..formula.functions import ACROSS_ROWS
from ..formula.table import DataTable, as_table, take_labelled
from ..formula.values import Levels, Numeric, Values
from ..storage import stored
from ..typing import Rows

_MOST_ROWS = 16
_IN_SEQUENCE = re.compile(
    r"\b(lag|lead|shift|diff|pct_change|rolling|expanding|ewm|interpolate|cum[a-z]+|[fb]fill) *\("
)


@stored("Witness")
@dataclass(frozen=True, eq=False)
class SpotCheck:
    """A few training rows, and what an expression gave for them in the company of all the others."""

    inputs: dict[str, Any]
    values: Values
    rows: Rows | None = None
    """Their positions in the training table. A stored model may lack them, and then warns instead of refusing."""
    n_rows: int = 0
    """The length of the training table."""

    def is_among(self, values: Values) -> bool:
        """Whether these are the values of the training table, as far as the rows of this check can tell."""
        return (
            self.rows is not None
            and len(values.gaps()) == self.n_rows
            and _same(values.on_rows(self.rows), self.values)
        )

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
        SpotCheck(
            {name: take_labelled(table.column(name), rows[end]) for name in code.variables},
            values.on_rows(end),
            rows[end],
            table.n_rows,
        )
        for end in (order[:count], order[-count:])
    )


def fails(code: Expression, checks: Sequence[SpotCheck]) -> bool:
    """Whether new rows must be refused. Lags and running sums make sense for new rows that come in their order."""
    return not _IN_SEQUENCE.search(code.source) and any(
        each.rows is not None and each.disagrees(code) for each in checks
    )


def cannot_predict(code: Expression) -> BestSubsetError:
    return BestSubsetError(
        f"{code.label} gives a row a value that depends on the other rows, in a way that cannot be remembered, so new "
        "rows cannot be predicted. Write it with summaries such as x.mean(), as in g.map(x.groupby(g).mean()) and "
        "cut(x, quantile(x), include.lowest=TRUE), or compute the column beforehand."
    )


def check_new_rows(code: Expression, checks: Sequence[SpotCheck], values: Values) -> None:
    """Refuse or warn if `values` depend on which rows came together. The training table itself is always fine."""
    if all(check.is_among(values) for check in checks) or not any(check.disagrees(code) for check in checks):
        return
    if fails(code, checks):
        raise cannot_predict(code)
    fault = f"{code.label} gives a row a value that depends on the other rows, and is now computed from the new ones."
    advice = "The predictions may be wrong. Fit the model again."
    if _IN_SEQUENCE.search(code.source):
        advice = "Give these in their order and with their neighbours, or use a column computed beforehand."
    emit([BestSubsetWarning(f"{fault} {advice}")])


def _same(one: Values, other: Values) -> bool:
    if isinstance(one, Levels) and isinstance(other, Levels):
        return bool((np.array([*one.names, ""])[one.codes] == np.array([*other.names, ""])[other.codes]).all())
    if isinstance(one, Numeric) and isinstance(other, Numeric) and one.values.shape == other.values.shape:
        return bool(np.abs(one.values - other.values).max() <= 1e-6 * np.abs(other.values).max() + 1e-12)
    # A few rows of text can read as numbers, and lack some of the whole's dummies.
    return True
