"""What the user asked for, before any row is read."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ..errors import BestSubsetError, BestSubsetWarning, unknown_name
from ..formula.expression import Expression
from ..formula.table import DataTable
from ..formula.variables import GivenArray, Source, Term, Variable, label_of


@dataclass(frozen=True, eq=False)
class Specification:
    table: DataTable
    response_label: str
    response: tuple[Source, ...]
    response_kind: Literal["plain", "counts", "survival"]
    terms: list[Term]
    intercept: bool
    weights: Source | None
    offsets: tuple[Source, ...]
    strata: tuple[Variable, ...] = ()
    named: Set[Variable] = frozenset()
    """The variables that the formula spells out, as opposed to those behind `.`."""
    formula: str | None = None
    notices: tuple[BestSubsetWarning, ...] = ()
    frequencies: Source | None = None
    cluster: GivenArray | Expression | None = None


def per_row_argument(table: DataTable, argument: str, value: Any) -> Source | None:
    """`weights`, `offset` and the like: a column's name, or an array."""
    if value is None:
        return None
    if isinstance(value, str):
        if value not in table:
            raise unknown_name(argument, value, table.names)
        return value
    if isinstance(value, GivenArray):  # The caller knows it by another name.
        argument, value = value.label, value.values
    values = table.beside(value, argument)
    if values.shape[1:] not in ((), (1,)):
        raise BestSubsetError(f"{argument} must have one value for each row, got the shape {values.shape}.")
    return GivenArray(argument, values)


def cluster_labels(table: DataTable, source: Source | None) -> GivenArray | Expression | None:
    """Clusters are told apart by their labels as they came: "01" is not "1", and long numbers are not rounded."""
    if source is None or isinstance(source, Expression):
        return source
    column = table.column(source) if isinstance(source, str) else source.values
    column = column if column.ndim == 1 else pd.DataFrame(column).iloc[:, 0]
    try:
        codes, distinct = pd.factorize(column, sort=True)
    except TypeError:
        raise BestSubsetError("cluster must have one number or label for each row.") from None
    return GivenArray(label_of(source), pd.Categorical.from_codes(codes, pd.RangeIndex(len(distinct))))
