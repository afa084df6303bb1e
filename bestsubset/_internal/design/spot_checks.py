"""Find code that gives a row a value from the other rows, in a way that an expression cannot remember.

Examples are `x.rank()` and `pd.qcut(x, 3)`. Such code is run again on a few training rows alone. If their values
change, then the values of new rows would depend on which other rows came with them.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import BestSubsetError, BestSubsetWarning, emit
from ..formula.expression import Expression
from ..formula.functions import ACROSS_ROWS
from ..formula.lags import IN_SEQUENCE
from ..formula.table import DataTable, as_table, take_labelled
from ..formula.values import Levels, Numeric, Values
from ..storage import stored
from ..typing import Rows

_MOST_ROWS = 16


@stored("Witness")
@dataclass(frozen=True, eq=False)
class SpotCheck:
    """A few training rows, and what an expression gave for them as part of the whole table."""

    inputs: dict[str, Any]
    values: Values
    rows: Rows | None = None
    """Their positions in the training table. A stored model may lack them, and then warns instead of refusing."""
    n_rows: int = 0
    """The length of the training table."""

    def is_among(self, values: Values) -> bool:
        """Whether these are the values of the training table, as far as the rows of this check can tell."""
        is_as_long = len(values.gaps()) == self.n_rows
        return self.rows is not None and is_as_long and _same(values.on_rows(self.rows), self.values)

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
    """Two checks, of the lowest and of the highest values. Their means and ranks are least like those of all rows."""
    if code.is_built_in() and (code.objects or {}).keys().isdisjoint(ACROSS_ROWS):
        return ()
    if isinstance(values, Levels):
        values = replace(values, contrast=None)  # patsy's contrasts refuse to be pickled.
    order = np.argsort(values.codes if isinstance(values, Levels) else values.values[:, 0], kind="stable")
    count = min(_MOST_ROWS, len(order) // 3 + 1)
    ends = [(rows[end], values.on_rows(end)) for end in (order[:count], order[-count:])]
    return tuple(
        SpotCheck({name: take_labelled(table.column(name), at) for name in code.variables}, own, at, table.n_rows)
        for at, own in ends
    )


def fails(code: Expression, checks: Sequence[SpotCheck]) -> bool:
    """Whether new rows must be refused. Lags and running sums make sense for new rows that come in their order."""
    failed = (check.rows is not None and check.disagrees(code) for check in checks)
    return not IN_SEQUENCE.search(code.source) and any(failed)


def is_row_by_row(code: Expression, checks: Sequence[SpotCheck]) -> bool:
    """Whether a row's value can be computed from that row alone."""
    return not IN_SEQUENCE.search(code.source) and not fails(code, checks)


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
    if IN_SEQUENCE.search(code.source):
        advice = "Give these in their order and with their neighbours, or use a column computed beforehand."
    emit([BestSubsetWarning(f"{fault} {advice}")])


def _same(one: Values, other: Values) -> bool:
    if isinstance(one, Levels) and isinstance(other, Levels):
        return bool((np.array([*one.names, ""])[one.codes] == np.array([*other.names, ""])[other.codes]).all())
    if isinstance(one, Numeric) and isinstance(other, Numeric) and one.values.shape == other.values.shape:
        return bool(np.abs(one.values - other.values).max() <= 1e-6 * np.abs(other.values).max() + 1e-12)
    # The two cannot be compared: a few rows of text may read as numbers, or give fewer dummies than all rows.
    return True
