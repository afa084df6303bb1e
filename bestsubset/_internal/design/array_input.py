"""A design from a response and a matrix or DataFrame of candidates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError
from ..formula.table import DataTable, as_array, as_table, matrix_table, refuse_file_name
from ..formula.variables import GivenArray, Term
from .build import build
from .design import Design
from .groups import group_labels
from .response import columns_behind
from .roles import RowRoles
from .specification import Specification


def from_arrays(
    endog: Any,
    exog: Any,
    *,
    intercept: bool = True,
    groups: Any = None,
    missing: str = "drop",
    may_saturate: bool = False,
    **by_row: Any,
) -> Design:
    """`by_row` holds the arguments that `ROLES` lists, such as `weights`."""
    if isinstance(endog, str):
        raise BestSubsetError("endog must hold the response's values, got text. For a formula, use from_formula.")
    if intercept not in (True, False):
        raise BestSubsetError(f"intercept must be True or False, got {intercept!r}.")
    table = _exog_table(exog, bool(intercept))
    is_record = bool(getattr(getattr(endog, "dtype", None), "names", None))
    endog = table.beside(endog, "endog")
    # scikit-survival's response has the event first.
    is_survival = is_record and endog.shape[1] == 2 and [dtype.kind == "b" for dtype in endog.dtypes] == [True, False]
    endog = endog.iloc[:, ::-1] if is_survival else endog
    if table.is_matrix and not isinstance(endog, np.ndarray):
        table.index = endog.index
    label, response = _response(endog)
    roles = RowRoles(table, by_row)
    taken = {source for source in roles.all_sources() if isinstance(source, str)} | columns_behind(response, table)
    names = [name for name in table.names if name not in taken] if taken else table.names
    if groups is not None:
        groups = group_labels(groups, table.names, names)
    kind: Any = "survival" if is_survival else "plain"
    terms: list[Term] = list(zip(names))
    specification = Specification(
        table, label, response, kind, terms, bool(intercept), roles, may_saturate=may_saturate
    )
    return build(specification, missing, groups)


def _exog_table(exog: Any, intercept: bool) -> DataTable:
    if isinstance(exog, DataTable):
        return exog
    refuse_file_name(exog, "exog")
    data = exog if isinstance(exog, Mapping) else as_array(exog, "exog")
    if isinstance(data, pd.Series):
        return DataTable(data.to_frame("x1" if data.name is None else data.name))
    if not isinstance(data, np.ndarray):
        table = as_table(data, "exog")
        for name in table.extra:
            raise BestSubsetError(f"exog[{name!r}] has several columns. Give each its own name.")
        return table
    if data.ndim not in (1, 2):
        got = f"the shape {data.shape}" if data.ndim else type(exog).__name__
        raise BestSubsetError(f"exog must be a matrix or a DataFrame with a column for each candidate, got {got}.")
    matrix = data[:, None] if data.ndim == 1 else data
    names = [f"x{number}" for number in range(1, matrix.shape[1] + 1)]
    if intercept and matrix.size and matrix.dtype.kind in "fiu":
        # statsmodels' add_constant puts its ones first or last, and leaves them out of the numbering.
        if matrix[-1, 0] == 1 and (matrix[:, 0] == 1).all():
            names = ["const", *names[:-1]]
        elif matrix[-1, -1] == 1 and (matrix[:, -1] == 1).all():
            names[-1] = "const"
    return matrix_table(matrix, names)


def _response(endog: Any) -> tuple[str, tuple[GivenArray, ...]]:
    if endog.ndim == 1:
        name = getattr(endog, "name", None)
        label = "y" if name is None else str(name)
        return label, (GivenArray(label, endog),)
    has_status = endog.shape[1:] == (3,) and pd.DataFrame(endog).iloc[:, 2].nunique() <= 2
    if endog.shape[1:] not in ((1,), (2,)) and not has_status:
        raise BestSubsetError(
            f"endog has the shape {endog.shape}. It needs one column, or successes and failures, or times and a "
            "status of two values. The response is the first argument, the candidates the second."
        )
    if isinstance(endog, pd.DataFrame):
        columns = tuple(GivenArray(str(name), column) for name, column in endog.items())
        return ", ".join(column.label for column in columns), columns
    names = ["y"] if endog.shape[1] == 1 else ["y1", "y2", "y3"][: endog.shape[1]]
    return "y", tuple(GivenArray(name, column) for name, column in zip(names, endog.T, strict=True))
