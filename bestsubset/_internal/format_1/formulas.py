"""The code of formulas stored in format 1. It goes on meaning what it meant when it was fitted.

So this module keeps that release's operators and functions, faults included. Correct nothing here.
"""

from __future__ import annotations

import ast
import functools
from dataclasses import replace
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..errors import listing
from ..formula import transforms
from ..formula.expression import Expression
from ..formula.table import DataTable, as_array, take
from ..formula.values import Levels, Numeric, Values, level_name, read, read_levels, read_numbers
from ..storage import stored


@stored("format_1/Expression")
class FirstExpression(Expression):
    """Its code sees only the rows without a gap, and all text that spells numbers is converted."""

    def evaluate(self, table: DataTable, fitted_rows: Any = None) -> Values:
        gaps = np.zeros(table.n_rows, dtype=bool)
        for name in self.variables:
            if not isinstance(column := table.column(name), pd.DataFrame):
                gaps |= read(column, name, codes=False).gaps()
        rows = np.flatnonzero(~gaps)
        if not len(rows):
            return Numeric(np.full((table.n_rows, 1), np.nan))
        index = table.index[rows]
        names = {"_count_": _countable, "_not_": np.logical_not, "_in_": _is_in, "_learn_": self.learners.get}
        for place, name in enumerate(self.variables):
            names[f"_variable{place}_"] = _operand(table.column(name), name, rows, index, name in self.as_typed)
        result = self._per_row(self._run(_compiled(self.source), names), index)
        values = result if isinstance(result, Levels) else read(result, self.label, codes=False)
        # A row with a gap takes the value that is appended last.
        places = np.where(gaps, -1, np.cumsum(~gaps) - 1)
        if isinstance(values, Levels):
            return replace(values, codes=np.append(values.codes, -1)[places])
        return Numeric(np.pad(values.values, [(0, 1), (0, 0)], constant_values=np.nan)[places])

    def _built_in(self, name: str) -> Any:
        return _FUNCTIONS[name.replace("_dot_", ".")]

    def _own_names(self) -> tuple[str, ...]:
        objects = self.objects or {}
        return tuple(name for name in objects if _FUNCTIONS.get(name.replace("_dot_", "."), self) is objects[name])


def _operand(column: Any, name: str, rows: np.ndarray, index: pd.Index, as_typed: bool) -> Any:
    if column.ndim > 1:
        return column.take(rows, axis=0)
    column = take(column, rows)
    if as_typed or column.dtype.kind in "mM" or isinstance(column.dtype, pd.CategoricalDtype):
        return pd.Series(column, index, name=name)
    values = read(column, name, codes=False)
    if isinstance(values, Numeric):
        return pd.Series(values.values[:, 0], index, name=name)
    return pd.Series(column, index, name=name).astype(bool if values.levels == (False, True) else object)


@functools.lru_cache(maxsize=256)
def _compiled(source: str) -> CodeType:
    tree = _FirstOperators().visit(ast.parse(source, mode="eval"))
    return compile(ast.fix_missing_locations(tree), "<formula>", "eval")


class _FirstOperators(ast.NodeTransformer):
    def __init__(self) -> None:
        self._calls = 0

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        self._calls += 1
        node.func = _call("_learn_", ast.Constant(self._calls), node.func)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        return ast.BinOp(_call("_count_", node.left), node.op, _call("_count_", node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Not):
            return _call("_not_", node.operand)
        return node if isinstance(node.op, ast.Invert) else ast.UnaryOp(node.op, _call("_count_", node.operand))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        self.generic_visit(node)
        operator = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        return functools.reduce(lambda left, right: ast.BinOp(left, operator, right), node.values)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if len(node.ops) > 1 or not isinstance(node.ops[0], ast.In | ast.NotIn):
            return node
        found = _call("_in_", node.left, node.comparators[0])
        return found if isinstance(node.ops[0], ast.In) else _call("_not_", found)


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _is_in(value: Any, choices: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.isin(value, choices)
    return value.isin(choices) if isinstance(value, pd.Series) else value in choices


def _as_numeric(x: pd.Series) -> pd.Series:
    return pd.Series(read_numbers(x, str(x.name or "x"), x.index).values[:, 0], x.index)


def _countable(operand: Any) -> Any:
    if isinstance(operand, pd.Series) and isinstance(operand.dtype, pd.CategoricalDtype):
        return _as_numeric(operand)
    is_boolean = isinstance(operand, pd.Series | np.ndarray) and operand.dtype == bool
    return operand.astype(float) if is_boolean else operand


def _categorical(data: Any, contrast: Any = None, levels: Any = None) -> Levels:
    """The contrast is not needed: the encoder holds its matrix."""
    values = data if isinstance(data, Levels) else read_levels(as_array(data, "a factor"), "its argument")
    if levels is None:
        return values
    values, wanted = values.without_unused(), list(dict.fromkeys(map(level_name, levels)))
    if unlisted := [name for name in values.names if name not in wanted]:
        raise ValueError(f"{unlisted[0]!r} is not among the levels {listing(wanted)}")
    return values.in_order([values.names.index(name) for name in wanted if name in values.names])


def _factor(x: Any, levels: Any = None) -> pd.Series:
    values = _categorical(x, levels=levels)
    categories = pd.Index(values.levels, dtype=object)
    return pd.Series(pd.Categorical.from_codes(values.codes, categories), x.index if isinstance(x, pd.Series) else None)


_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__},
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "exp", "expm1", "sqrt", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("floor", "sign", "round", "pi")},
    # The stored learners are called in place of these.
    **dict.fromkeys(("scale", "poly", "bs", "ns"), NotImplemented),
    "np": np,
    "pd": pd,
    "C": _categorical,
    "factor": _factor,
    "as.factor": _factor,
    "relevel": lambda x, ref: _categorical(x),
    "as.numeric": _as_numeric,
    "log": lambda x, base=None: np.log(_countable(x)) / (1 if base is None else np.log(base)),
    "ceiling": np.ceil,
    "pmin": lambda one, other, *_: np.minimum(one, other),
    "pmax": lambda one, other, *_: np.maximum(one, other),
    "ifelse": np.where,
    "c": lambda *values: list(values),
    "cbind": lambda *columns: np.column_stack(columns),
    "TRUE": True,
    "FALSE": False,
}


def _unpack(*parts: Any) -> FirstExpression:
    names = ("label", "source", "variables", "as_typed", "built_in", "packed", "python")
    expression = FirstExpression.__new__(FirstExpression)
    expression.__setstate__(dict(zip(names, parts, strict=True), summaries={}))
    return expression


def _restore_learner(kind: type, state: dict[str, Any]) -> transforms.StatefulCall:
    learner = transforms.StatefulCall.__new__(transforms.StatefulCall)
    learner.__setstate__({"kind": kind, "state": state})
    return learner


@stored("format_1/BasisSpline")
class _BasisSpline(transforms.BasisSpline):
    """It kept its knots under patsy's name, and read its other settings from each call."""

    _all_knots: np.ndarray

    def transform(
        self,
        x: Any,
        df: Any = None,
        knots: Any = None,
        degree: int = 3,
        include_intercept: bool = False,
        *_: Any,
        **__: Any,
    ) -> np.ndarray:
        self.knots, self.degree, self.intercept = self._all_knots, degree, include_intercept
        return super().transform(x)

    def _basis(self, x: np.ndarray) -> np.ndarray:
        from scipy.interpolate import BSpline

        return BSpline(self.knots, np.eye(len(self.knots) - self.degree - 1), self.degree)(x)


@stored("format_1/Reference")
class _Reference:
    """The contrast of `relevel`, which the encoder holds as a matrix too."""


REPLACEMENTS: dict[str, Any] = {
    "bestsubset._design.expression._unpack": _unpack,
    "bestsubset._design.functions._Reference": _Reference,
    "bestsubset._design.transforms._restore_learner": _restore_learner,
    "bestsubset._design.transforms.Scale": transforms.Standardization,
    "bestsubset._design.transforms.Polynomials": transforms.Polynomials,
    "bestsubset._design.transforms.BasisSpline": _BasisSpline,
    "bestsubset._design.transforms.NaturalSpline": transforms.NaturalSpline,
}
