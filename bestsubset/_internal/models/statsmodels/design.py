"""The design of a statsmodels model: its rows, its columns and its terms.

The formula is read again by our own parser, so that new rows can be coded and results stored. If that does not give the
model's very columns, the columns are taken as they are.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...columns import unused_label, with_intercept
from ...design import from_arrays, from_formula
from ...design.coding import TermCoding
from ...design.design import Design
from ...design.encoder import TermEncoder
from ...errors import BestSubsetError, BestSubsetWarning
from ...formula.calls import FittedRows
from ...formula.expression import Expression
from ...formula.table import as_array, as_table
from ...formula.tokens import quoted, split, tokenize, typed
from ...typing import Floats, Rows
from .quiet import quietly


@dataclass(frozen=True, eq=False)
class Roles:
    """What a model has for each of its rows, beside the columns."""

    response: Mapping[str, Any]
    """The response's columns, by the names that they get if the data have no equal columns."""
    wrapper: str | None = None
    """What joins several columns in a formula: cbind or Surv."""
    offset: Floats | None = None
    strata: Any = None
    others: Mapping[str, Any] = field(default_factory=dict)
    """weights, freq_weights and cluster."""
    absorbs_constant: bool = False
    """Whether a constant would change nothing, as in a Cox model. Factors are then coded as beside an intercept."""


def design_of(model: Any, roles: Roles, environment: Mapping[str, Any]) -> Design:
    exog = np.asarray(model.exog, dtype=float).reshape(len(model.endog), -1)
    if not np.isfinite(exog).all() or any(pd.isna(column).any() for column in roles.response.values()):
        raise BestSubsetError('from_model: the model has missing or infinite values. Make it with missing="drop".')
    is_constant = (exog == exog[0]).all(axis=0) & (exog[0] != 0)
    if is_constant.all():
        raise BestSubsetError("from_model: the model has no terms to choose from. Give the one with all candidates.")
    intercept = bool(is_constant.any()) or roles.absorbs_constant
    spec = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    notices: tuple[BestSubsetWarning, ...] = ()
    if spec is not None:
        with suppress(BestSubsetError), quietly():
            design = _from_formula(model, roles, _names(spec, environment), exog[:, ~is_constant], intercept)
            if design is not None:
                return design
        message = (
            "This formula does not give the model's columns when it is read again, so they are taken as they are. "
            "The search is the same, but new rows for predict must hold those columns, under their names."
        )
        notices = (BestSubsetWarning(message),)
    design = _from_columns(model, roles, spec, exog, is_constant, intercept)
    return replace(design, notices=(*design.notices, *notices))


def _names(spec: Any, environment: Mapping[str, Any]) -> Mapping[str, Any]:
    """patsy remembers the names that the formula used."""
    states = [info.state for info in getattr(spec, "factor_infos", {}).values()]
    spaces = [state["eval_env"].namespace for state in states if "eval_env" in state]
    return ChainMap(*spaces, environment)  # type: ignore[arg-type]


def _rows_in_use(model: Any) -> tuple[Rows, int]:
    """The positions of the rows in use among those that the model was given, and how many it was given."""
    dropped = list(getattr(model.data, "missing_row_idx", None) or ())
    count = len(model.data.endog) + len(dropped)
    return np.delete(np.arange(count), dropped)[_not_truncated(model)], count


def _not_truncated(model: Any) -> Any:
    return slice(None) if len(model.endog) == len(model.data.endog) else model.data.endog > model.truncation


class _Frame:
    """The model's data, and names in them for what the model has as arrays."""

    def __init__(self, model: Any) -> None:
        given = model.data.frame
        self.table = pd.DataFrame(as_array(given, "data") if hasattr(given, "to_pandas") else given).copy()
        self.rows, count = _rows_in_use(model)
        if count != len(self.table):
            raise BestSubsetError("The rows are not known.")
        for name, column in self.table.items():
            if pd.api.types.infer_dtype(column) == "string":  # To patsy it is a factor even if it spells numbers.
                self.table[name] = column.astype("category")
        self._numbers = self.table.iloc[self.rows].select_dtypes(["number", "bool"])

    def spread(self, values: Any) -> Any:
        """The values as columns of the whole table, with gaps in the rows that are not in use."""
        if np.ndim(values) == 2:
            return np.column_stack([self.spread(each) for each in values.T])
        column = pd.Series(values if isinstance(values, pd.Categorical) else np.asarray(values), self.rows)
        return column.reindex(range(len(self.table))).values

    def find(self, values: Any) -> str | None:
        if np.asarray(values).dtype.kind not in "fiub":
            same = (name for name, column in self.table.items() if list(column.iloc[self.rows]) == list(values))
        else:
            columns = ((name, each.to_numpy(float, na_value=np.nan)) for name, each in self._numbers.items())
            same = (name for name, column in columns if np.allclose(column, values, 1e-12, 0))
        return next((name for name in same if isinstance(name, str)), None)

    def add(self, name: str, values: Any) -> str:
        name = unused_label(name, self.table)
        self.table[name] = self.spread(values)
        return name

    def spelling(self, name: str, values: Any) -> str:
        return quoted(self.find(values) or self.add(name, values))


def _from_formula(
    model: Any, roles: Roles, environment: Mapping[str, Any], columns: Floats, intercept: bool
) -> Design | None:
    formula = getattr(model, "formula", None)
    if not isinstance(formula, str) or len(sides := split(tokenize(formula), "~")) != 2:
        return None
    frame, (left, right) = _Frame(model), (typed(formula, side) for side in sides)
    # A gap in the weights drops a row after the formula's code has seen it, as the model did.
    others = {name: frame.spread(values) for name, values in {"weights": np.ones(len(columns)), **roles.others}.items()}
    if roles.absorbs_constant:
        right += " + 1"
    if roles.strata is not None:
        right += f" + strata({frame.spelling('stratum', roles.strata)})"
    if roles.offset is not None:
        if name := frame.find(roles.offset):
            right += f" + offset({quoted(name)})"
        elif name := frame.find(np.exp(roles.offset)):
            right += f" + offset(log({quoted(name)}))"
        else:
            others["offset"] = frame.spread(roles.offset)

    def read(response: str) -> Design:
        # The user's model has all its factors, even one with a level for each row.
        formula = f"{response} ~ {right}"
        return from_formula(formula, frame.table, environment=environment, may_saturate=True, **others)

    if roles.wrapper:
        design = read(f"{roles.wrapper}({', '.join(frame.spelling(*each) for each in roles.response.items())})")
    else:
        design = read(left)
        if not _has_response(design, roles, frame.rows):
            design = read(" + ".join(quoted(frame.add(*each)) for each in roles.response.items()))
    if len(design.kept_rows) + design.rows_weightless != len(frame.rows):
        return None
    columns = columns[np.searchsorted(frame.rows, design.kept_rows)]
    design = replace(design, intercept=intercept, weights=design.weights if "weights" in roles.others else None)
    if not _has_columns(design, columns):
        design = _with_transforms_of_all_rows(design, frame.table)
    return design if _has_columns(design, columns) else None


def _has_response(design: Design, roles: Roles, rows: Rows) -> bool:
    """statsmodels takes the first of two text levels for the success, for instance, where we take the second."""
    response, kept = design.response, np.searchsorted(rows, design.kept_rows)
    if len(roles.response) != len(response.names):
        return False
    for wanted, values, levels in zip(roles.response.values(), response.values.T, response.levels, strict=True):
        if isinstance(wanted, pd.Categorical):
            theirs, ours = (np.unique(each, return_inverse=True)[1] for each in (wanted.codes[kept], values))
            same = np.array_equal(theirs, ours)
            same &= levels is None or response.ordered or not wanted.ordered
        else:
            same = levels in (None, ("False", "True")) and np.allclose(wanted[kept], values, 1e-12, 0)
        if not same:
            return False
    return True


def _has_columns(design: Design, columns: Floats) -> bool:
    """Whether each of the design's columns is one of the model's, and the model's other columns are redundant."""
    weights = np.random.default_rng(0).standard_normal(len(columns))
    distances = np.abs((weights @ design.X)[:, None] - weights @ columns)
    same = distances <= 1e-9 * np.linalg.norm(columns, axis=0)
    if not same.any(axis=1).all():
        return False
    if not (others := columns[:, ~same.any(axis=0)]).size:
        return True
    ours = with_intercept(design.X, design.intercept)
    ours /= np.linalg.norm(ours, axis=0)
    residuals = others - ours @ np.linalg.lstsq(ours, others, rcond=None)[0]
    return bool((np.linalg.norm(residuals, axis=0) <= 1e-8 * np.linalg.norm(others, axis=0)).all())


def _with_transforms_of_all_rows(design: Design, frame: pd.DataFrame) -> Design:
    """patsy takes knots and means from all rows, and we from those in use."""
    encoder, table = design.encoder.without_data(), as_table(frame, "data")
    assert isinstance(encoder, TermEncoder)
    for variable in {part.variable for recipe in encoder.recipes for part in TermCoding.of(recipe).parts}:
        if isinstance(variable, Expression):
            variable.evaluate(table, FittedRows(np.arange(len(frame)), None))
    used = frame.reset_index(drop=True).iloc[design.kept_rows]
    X = encoder.columns(used, tuple(range(len(design.terms)))).to_numpy(dtype=float)
    remark = "As in the model given, the formula's transforms have learnt from all rows, the dropped ones too."
    return replace(design, X=X, encoder=encoder, remarks=(*design.remarks, remark))


def _from_columns(model: Any, roles: Roles, spec: Any, exog: Floats, is_constant: Any, intercept: bool) -> Design:
    given, index = model.data.orig_exog, model.data.row_labels
    index = None if index is None else index[_not_truncated(model)]
    labelled = isinstance(given, pd.DataFrame | pd.Series)
    numbers = np.cumsum(~is_constant)
    names = [f"x{number}" if not constant else "const" for number, constant in zip(numbers, is_constant, strict=True)]
    names = [str(name) for name in pd.DataFrame(given).columns] if labelled else names
    response = pd.DataFrame(dict(roles.response), index=index)
    factors = {} if spec is None else _factors_of_columns(spec)
    groups = {name: factors[name][0] for name in names if name in factors and factors[name][1]} or None
    design = from_arrays(
        response.iloc[:, 0] if response.shape[1] == 1 else response,
        pd.DataFrame(exog, index, names) if labelled else exog,
        intercept=intercept,
        groups=groups,
        offset=roles.offset,
        **roles.others,
    )
    if roles.strata is not None:
        levels, codes = np.unique(np.asarray(roles.strata)[design.kept_rows], return_inverse=True)
        design = replace(design, strata=codes.astype(np.int32), stratum_names=tuple(map(str, levels)))
    parts = dict(factors.values())
    own = [parts.get(label, frozenset()) for label in design.terms]
    margins = {term: tuple(t for t, part in enumerate(own) if part and part < whole) for term, whole in enumerate(own)}
    margins = {term: lower for term, lower in margins.items() if lower}
    missing = _rows_in_use(model)[1] - len(model.data.endog)
    return replace(design, margins=margins, coding_needs=margins, rows_missing=missing)


def _factors_of_columns(spec: Any) -> dict[str, tuple[str, frozenset[str]]]:
    """By the name of a column, the label of its term and the variables that the term multiplies."""
    found: dict[str, tuple[str, frozenset[str]]] = {}
    for term, columns in spec.term_slices.items():
        label = term.name() if hasattr(term, "name") else str(term)
        factors = frozenset(str(factor) for factor in term.factors) - {"1"}
        found |= dict.fromkeys(spec.column_names[columns], (label, factors))
    return found
