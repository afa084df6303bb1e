"""What happens around each call in a formula: arguments are matched as in R, transforms learn, gaps are carried."""

from __future__ import annotations

import contextlib
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ..errors import listing
from ..typing import Rows
from .elementwise import as_character
from .functions import FUNCTIONS
from .table import take_labelled
from .transforms import StatefulCall
from .values import Numeric, read
from .vectors import floats, is_vector, like

_MOST_ROWS = 10**7
_NOT_IN_R = ("decimals", "include_intercept", "lower_bound", "upper_bound")
"""Arguments that come from NumPy and patsy."""
_AGGREGATES = re.compile(
    "(nan)?(mean|median|std|var|min|max|sum|quantile|percentile)|average|ptp|mode|unique|value_counts|count|size"
    "|describe|agg|aggregate|histogram_bin_edges|cov|corrcoef|polyfit"
)
"""Functions whose result is a summary even if it has several values, unlike those of `x.dropna()` or `np.diff(x)`."""


@dataclass(frozen=True)
class FittedRows:
    """The training rows from which transforms and summaries learn."""

    rows: Rows
    """The rows in use."""
    counts: np.ndarray | None = None
    """The frequency of each row of the table."""

    def written_out(self, rows: Rows) -> Rows:
        """Each row repeated by its frequency. Beyond `_MOST_ROWS` in all, the frequencies are scaled down."""
        if self.counts is None:
            return rows
        counts = self.counts[rows]
        return np.repeat(rows, np.ceil(counts * min(1, _MOST_ROWS / max(counts.sum(), 1)) - 1e-9).astype(np.intp))


@dataclass(frozen=True)
class CallHandler:
    """Wraps the calls of one evaluation. It fills the expression's `learners` and `summaries`, keyed by call number."""

    n_rows: int
    fitted_rows: FittedRows | None
    learners: dict[int, StatefulCall]
    summaries: dict[int, Any]

    def __call__(self, number: int | None, name: str, function: Any) -> Any:
        name = name.replace("_dot_", ".")
        is_own = FUNCTIONS.get(name) is function
        if not is_own and not hasattr(function, "__patsy_stateful_transform__"):
            return functools.partial(self._foreign, None if name == "len" or function is np.size else number, function)
        return functools.partial(self._known, number, name if is_own else "", function)

    def _known(self, number: int | None, name: str, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        transform = getattr(function, "__patsy_stateful_transform__", None)
        if name:
            signature = _signature(transform or function)
            if "kwargs" not in signature.parameters:
                args, kwargs = _matched(name, signature, args, kwargs)
            if "remember" in signature.parameters:
                kwargs["remember"] = functools.partial(self._remember, number)
        if transform is None:
            return function(*args, **kwargs)
        if name:
            args = tuple(like(floats(arg), arg) if is_vector(arg) else arg for arg in args)
        if number is None:
            return StatefulCall(transform())(*args, **kwargs)
        if number not in self.learners:
            fitted_rows = None if self.fitted_rows is None else self.fitted_rows.written_out(self.fitted_rows.rows)
            self.learners[number] = StatefulCall(transform(), fitted_rows, self.n_rows)
        return self.learners[number](*args, **kwargs)

    def _remember(self, number: int | None, summary: Callable[[Any], Any], values: Any) -> Any:
        """A summary of the training data, such as a mean or a list of levels. New rows get the same one."""
        if number is not None and number in self.summaries:
            return self.summaries[number]
        if number is None or self.fitted_rows is None:
            return summary(values)
        if self.fitted_rows.counts is not None and self._is_column(values):
            values = values[self.fitted_rows.written_out(np.arange(self.n_rows))]
        return self.summaries.setdefault(number, summary(values))

    def _foreign(self, number: int | None, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Call a Python function or method. A summary that it gives for the training data serves for new rows too."""
        if number is not None and number in self.summaries:
            return self.summaries[number]
        result = self._despite_gaps(function, args, kwargs)
        if number is None or self.fitted_rows is None or not self._is_summary(result, function, kwargs):
            return result
        if self.fitted_rows.counts is not None:
            rows = self.fitted_rows.written_out(np.arange(self.n_rows))
            result = replace(self, n_rows=len(rows))._despite_gaps(*self._on_rows(rows, function, args, kwargs))
        return self.summaries.setdefault(number, result)

    def _is_summary(self, result: Any, function: Any, kwargs: dict[str, Any]) -> bool:
        if not isinstance(result, pd.Series | np.ndarray | ExtensionArray):
            return pd.api.types.is_scalar(result)
        # Row means and rolling means belong to rows, even where some rows were taken out first.
        by_row = kwargs.get("axis") in (1, -1, "columns") or "window" in str(getattr(function, "__module__", ""))
        is_aggregate = _AGGREGATES.fullmatch(getattr(function, "__name__", "")) is not None
        return is_aggregate and not by_row and not self._is_column(result)

    def _on_rows(self, rows: Rows, function: Any, args: Any, kwargs: Any, prepare: Any = lambda x: x) -> Any:
        """The same call on some of the rows, with `prepare` applied to each column."""

        def cut(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return type(value)(map(cut, value))
            return prepare(take_labelled(value, rows)) if self._is_column(value) else value

        if self._is_column(owner := getattr(function, "__self__", None)):
            function = getattr(cut(owner), function.__name__)
        return function, cut(args), {name: cut(value) for name, value in kwargs.items()}

    def _despite_gaps(self, function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
        """A function that fails on gaps, or lets one spoil every row, is given the complete rows instead."""
        owner, method = getattr(function, "__self__", None), getattr(function, "__name__", "")
        if method == "astype" and isinstance(owner, pd.Series) and args and args[0] in (str, "str", "string"):
            # Whole numbers are held as floats here, and would be written as 1.0.
            return as_character(owner) if owner.dtype.kind == "f" else owner.map(str, na_action="ignore")
        columns = [each for each in _flat([owner, *args, *kwargs.values()]) if self._is_column(each)]
        if not columns:
            return function(*args, **kwargs)
        gaps = [np.asarray(pd.isna(column)).reshape(self.n_rows, -1).any(axis=1) for column in columns]
        complete = ~np.any(gaps, axis=0)
        if not complete.any():
            return function(*args, **kwargs)
        with contextlib.suppress(Exception):
            result = function(*args, **kwargs)
            # pandas' methods handle gaps themselves, so a gap in their result is intended.
            if complete.all() or isinstance(owner, pd.Series) or not np.all(pd.isna(result)):
                return result
        function, args, kwargs = self._on_rows(np.flatnonzero(complete), function, args, kwargs, _plain)
        result = function(*args, **kwargs)
        if complete.all() or isinstance(result, tuple) or np.shape(result)[:1] != (complete.sum(),):
            return result
        spread = (pd.DataFrame if np.ndim(result) > 1 else pd.Series)(result).set_axis(np.flatnonzero(complete))
        spread = spread.reindex(range(self.n_rows))
        return spread.to_numpy() if spread.ndim > 1 else like(spread.array, *columns)

    def _is_column(self, value: Any) -> bool:
        return isinstance(value, pd.Series | np.ndarray | ExtensionArray) and value.shape[:1] == (self.n_rows,)


def _flat(values: list[Any]) -> list[Any]:
    return [each for value in values for each in (value if isinstance(value, list | tuple) else [value])]


def _plain(column: Any) -> Any:
    """A column without gaps, in the form that most functions can take: codes are numbers, conditions are NumPy's."""
    if column.dtype.kind == "b":
        return column.astype(bool)
    if column.dtype == object and isinstance(values := read(column, "an argument", codes=False), Numeric):
        return like(values.values[:, 0], column)
    return column


@functools.cache
def _signature(function: Any) -> inspect.Signature:
    return inspect.signature(function().memorize_chunk if hasattr(function, "memorize_chunk") else function)


def _matched(
    name: str, signature: inspect.Signature, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """R's rules: a keyword may be cut short, and the unnamed arguments fill the places that keywords have left."""
    every = [each for each in signature.parameters.values() if each.name != "remember"]
    named = [each.name for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    takes = f"It takes {listing([_in_r(each) for each in named])}" if named else "It takes none by name"
    given = {}
    for key, value in kwargs.items():
        matches = [key] if key in named else [each for each in named if each.startswith(key)]
        # An abbreviation that is clear in R stays clear beside the arguments that R lacks.
        matches = [each for each in matches if each not in _NOT_IN_R] or matches
        if len(matches) != 1 or matches[0] in given:
            raise TypeError(f"{name}() has no argument {_in_r(key)!r}. {takes}")
        given[matches[0]] = value
    unnamed, ordered = list(args), list[Any]()
    for each in every:
        if each.kind is each.VAR_POSITIONAL:
            ordered, unnamed = ordered + unnamed, []
        elif each.kind is each.POSITIONAL_OR_KEYWORD:
            if each.name not in given and not unnamed and each.default is each.empty:
                raise TypeError(f"{name}() needs the argument {_in_r(each.name)!r}")
            ordered.append(given.pop(each.name) if each.name in given else unnamed.pop(0) if unnamed else each.default)
    if unnamed:
        by_name = [f"{_in_r(each.name)}=" for each in every if each.kind is each.KEYWORD_ONLY and each.name in named]
        advice = f"; {listing(by_name)} only by name" if by_name else ""
        raise TypeError(f"{name}() was given too many arguments. {takes}{advice}")
    return tuple(ordered), given


def _in_r(argument: str) -> str:
    """Python has `na_rm` for `na.rm`, and `from_` for `from`."""
    return argument if argument in (*_NOT_IN_R, "ordered_result") else argument.rstrip("_").replace("_", ".")
