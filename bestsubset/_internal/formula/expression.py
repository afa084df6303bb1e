"""A computed variable: the code of a formula, with what it has learnt."""

from __future__ import annotations

import ast
import contextlib
import pickle
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError
from ..files import ValueLabel
from ..storage import stored
from .calls import CallHandler, FittedRows
from .compiler import CALLER, HELPERS, compiled
from .factors import as_series, categorical, contrast_of
from .functions import FUNCTIONS, NOT_FOUND
from .labelled import value_labels_of, with_trained_labels
from .table import DataTable, as_array, take
from .transforms import StatefulCall
from .values import Levels, Numeric, Values, read, read_levels
from .vectors import by_level, condition, kind_of

_PYTHON = sys.implementation.cache_tag


@stored("Expression")
@dataclass(unsafe_hash=True)
class Expression:
    """A computed variable. Two are equal if they are the same code on the same columns, however they are spaced."""

    label: str = field(compare=False)
    source: str
    variables: tuple[str, ...]
    as_typed: frozenset[str] = field(compare=False)
    """The variables that are used as text, even if they read as numbers."""
    objects: dict[str, Any] | None = field(compare=False)
    """The functions and constants that the code uses. None if they did not survive pickling."""
    learners: dict[int, StatefulCall] = field(compare=False, default_factory=dict)
    summaries: dict[int, Any] = field(compare=False, default_factory=dict)
    value_labels: dict[str, tuple[ValueLabel, ...]] = field(compare=False, default_factory=dict)
    """By variable, the labels and codes that it had in the training data."""

    def evaluate(self, table: DataTable, fitted_rows: FittedRows | None = None) -> Values:
        """The values on all rows, computed in their order. With `fitted_rows` the code learns anew."""
        if fitted_rows is not None:
            self.learners, self.summaries = {}, {}
            self.value_labels = {name: value_labels_of(table.column(name)) for name in self.variables}
        names = {**HELPERS, CALLER: CallHandler(table.n_rows, fitted_rows, self.learners, self.summaries)}
        for place, name in enumerate(self.variables):
            column = table.column(name)
            if fitted_rows is None and self.value_labels.get(name):
                column = with_trained_labels(column, name, self.value_labels[name])
            names[alias(place)] = _operand(column, name, table.index, name in self.as_typed)
        result = self._per_row(self._run(compiled(self.source), names), table.index)
        if result.ndim > 1 or kind_of(result) not in ("text", "factor"):
            return read(result, self.label)
        # Text that the code makes was meant as text, even if it spells numbers.
        values = read_levels(result, self.label)
        return values if values.is_text else replace(values, contrast=contrast_of(result))

    def is_built_in(self) -> bool:
        """Whether the code calls only the formula language's functions, whose handling of rows and gaps is known."""
        objects = self.objects or {}
        return len(self._own_names()) == len(objects) and not re.search(r"\.[^\W\d]|\[|\b(lambda|for)\b", self.source)

    def parts(self, table: DataTable) -> Iterator[Any]:
        """What the code takes from the caller's arrays and frames, by name, attribute or subscript."""
        names = {alias(place): table.extra[name] for place, name in enumerate(self.variables) if name in table.extra}
        nodes = list(ast.walk(ast.parse(self.source, mode="eval")))
        lookups = [node for node in nodes if isinstance(node, ast.Name | ast.Attribute | ast.Subscript)]
        inner = {node.value for node in lookups if not isinstance(node, ast.Name)}
        methods = {node.func for node in nodes if isinstance(node, ast.Call)}
        owners = {node.value for node in methods if isinstance(node, ast.Attribute)}
        for node in lookups:
            if (node not in inner or node in owners) and not any(isinstance(each, ast.Call) for each in ast.walk(node)):
                with contextlib.suppress(Exception):
                    part = eval(ast.unparse(node), {**(self.objects or {}), **names})
                    # The owner of a method may be the whole table.
                    if hasattr(part, "shape") and (part.ndim == 1 or (part.shape[1] <= 3 and node not in owners)):
                        yield part

    def _run(self, code: CodeType, names: dict[str, Any]) -> Any:
        if self.objects is None:
            raise BestSubsetError(
                f"{self.label} uses an object that could not be pickled, or a function that was pickled by another "
                "version of Python. Fit the model again."
            )
        try:
            with np.errstate(all="ignore"):
                # With this __name__, warnings look past the expression for the caller's line.
                return eval(code, {**self.objects, **names, "__name__": __name__})
        except Warning:
            raise
        except Exception as error:
            raise self._failure(error) from error

    def _per_row(self, result: Any, index: pd.Index) -> Any:
        if all(hasattr(result, part) for part in ("data", "contrast", "levels")):
            result = categorical(result.data, result.contrast, result.levels)
        if not isinstance(result, Levels):
            result = as_array(result, self.label)
        shape = result.codes.shape if isinstance(result, Levels) else result.shape
        if shape[:1] != (len(index),):
            got = f"{shape[0]:,} values" if shape else "a single value"
            advice = " For differences use x.diff(), or c(NA, diff(x))." if "diff" in (self.objects or ()) else ""
            raise BestSubsetError(
                f"{self.label} gives {got}, but needs one for each of the {len(index):,} rows.{advice}"
            )
        if isinstance(result, pd.Series | pd.DataFrame) and _is_shuffle(result.index, index):
            result = result.reindex(index)
        return result

    def _failure(self, error: Exception) -> BestSubsetError:
        cause = str(error).partition(". Did you mean")[0].rstrip(".?") or repr(error)
        if cause.startswith("The truth value of"):
            cause = "it takes a whole column for one condition. Use ifelse(), & and |, which work row by row"
        elif isinstance(error, KeyError):
            cause = f"there is no {cause}"
        elif re.search("broadcast|Length of values|[Ll]engths must", cause):
            cause = "it combines values of different lengths. To test for one of several values use %in%"
        return BestSubsetError(f"{self.label} cannot be computed: {cause}.")

    def _built_in(self, name: str) -> Any:
        return FUNCTIONS.get(name.replace("_dot_", "."), NOT_FOUND)

    def _own_names(self) -> tuple[str, ...]:
        return tuple(name for name, value in (self.objects or {}).items() if self._built_in(name) is value)

    def __getstate__(self) -> dict[str, Any]:
        """The formula's own functions are stored by name, and the caller's by value, for a fresh process."""
        import cloudpickle

        objects, built_in = self.objects or {}, self._own_names()
        theirs = None if self.objects is None else {name: objects[name] for name in objects if name not in built_in}
        try:
            packed = cloudpickle.dumps((theirs, self.learners))
        except (pickle.PicklingError, TypeError, NotImplementedError):
            packed = pickle.dumps((None, {}))
        # Bytecode runs only in the version of Python that made it.
        python = _PYTHON if b"CodeType" in packed else None
        plain = {name: value for name, value in vars(self).items() if name not in ("objects", "learners")}
        return {**plain, "built_in": built_in, "packed": packed, "python": python}

    def __setstate__(self, state: dict[str, Any]) -> None:
        plain = dict(state)
        built_in, packed, python = map(plain.pop, ("built_in", "packed", "python"))
        vars(self).update(plain)
        theirs, self.learners = pickle.loads(packed) if python in (None, _PYTHON) else (None, {})
        self.objects = None if theirs is None else {**theirs, **{name: self._built_in(name) for name in built_in}}


def alias(place: int) -> str:
    """What the code calls one of its variables."""
    return f"_variable{place}_"


def _operand(column: Any, name: str, index: pd.Index, as_typed: bool) -> Any:
    """A column as the code sees it: a copy, with numbers as float64 so that integers cannot overflow."""
    column = take(column, np.arange(len(index)))
    if column.ndim > 1:
        return column
    if column.dtype.kind in ("mMfiu" if as_typed else "mM") or isinstance(column.dtype, pd.CategoricalDtype):
        return pd.Series(column, index, name=name)
    values = read_levels(column, name) if as_typed else read(column, name, codes=False)
    if isinstance(values, Numeric):
        cells = values.values[:, 0]
    elif values.is_text:
        cells = by_level(values, list(values.levels))
    elif values.levels == (False, True):
        cells = condition(by_level(values, [0, 1], dtype=float))
    else:
        cells = as_series(values, None).array
    return pd.Series(cells, index, dtype=cells.dtype, name=name, copy=False)


def _is_shuffle(found: pd.Index, wanted: pd.Index) -> bool:
    """Whether a function has reordered its rows, as opposed to numbering them afresh."""
    if found.equals(wanted) or found.equals(pd.RangeIndex(len(found))):
        return False
    return wanted.is_unique and set(found) == set(wanted)
