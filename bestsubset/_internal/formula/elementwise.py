"""R's functions of numbers, conditions and text. Their arguments have R's names, with `_` for a dot."""

from __future__ import annotations

import builtins
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..errors import whole_number
from ..typing import Floats
from .operators import whole_steps
from .vectors import condition, floats, is_vector, kind_of, like, texts, truth

Remember = Callable[[Callable[[Any], Any], Any], Any]
"""Computes a summary of the training data, and gives the same again for new rows."""


def of_numbers(function: Callable[[Floats], Any]) -> Callable[[Any], Any]:
    return lambda x: like(function(floats(x)), x)


def log(x: Any, base: Any = None) -> Any:
    return like(np.log(floats(x)) / (1 if base is None else np.log(floats(base))), x, base)


def atan2(y: Any, x: Any) -> Any:
    return like(np.arctan2(floats(y), floats(x)), y, x)


def round_(x: Any, digits: Any = 0, *, decimals: Any = None) -> Any:
    """R's rounding: to the nearer neighbour, or the even one in a tie. NumPy would take the float 0.15 for a tie."""
    if isinstance(x, int | float) and decimals is None and digits == 0:
        return builtins.round(x) if np.isfinite(x) else x
    values, places = floats(x), np.floor(floats(digits if decimals is None else decimals) + 0.5)
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    size = np.abs(values)
    steps = np.floor(size * up / down)
    below, above = steps * down / up, np.ceil(size * up / down) * down / up
    goes_down = (size - below < above - size) | ((size - below == above - size) & (steps % 2 == 0))
    return like(np.where(size * up < 1e15, np.copysign(np.where(goes_down, below, above), values), values), x)


def signif(x: Any, digits: Any = 6) -> Any:
    values = floats(x)
    places = np.maximum(np.round(digits), 1) - 1 - np.floor(np.log10(np.where(values == 0, 1, np.abs(values))))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return like(np.where(np.isinf(values), values, np.round(values * up / down) * down / up), x)


def parallel(strict: np.ufunc, lenient: np.ufunc) -> Callable[..., Any]:
    """`pmin` or `pmax`."""

    def pick(one: pd.Series, other: pd.Series) -> pd.Series:
        one, other = one.fillna(other), other.fillna(one)
        return one.where(one <= other if strict is np.minimum else one >= other, other)

    def extreme(x: Any, *others: Any, na_rm: bool = False) -> Any:
        if {kind_of(each) for each in (x, *others)} in ({"other"}, {"text"}):
            # Dates, durations and text stay what they are.
            every = pd.DataFrame(dict(enumerate((x, *others))))
            return functools.reduce(pick, (column for _, column in every.items())).where(
                na_rm | every.notna().all(axis=1)
            )
        return like(functools.reduce(lenient if na_rm else strict, map(floats, (x, *others))), x, *others)

    return extreme


def ifelse(test: Any, yes: Any, no: Any) -> Any:
    truths = truth(test)
    kinds = {kind_of(branch) for branch in (yes, no) if np.ndim(branch) or not pd.isna(branch)}
    convert: Any = floats if kinds <= {"number", "condition"} else texts
    if "other" in kinds or kinds == {"factor", "number"}:
        convert = functools.partial(np.asarray, dtype=object)
    chosen = np.where(np.isnan(truths), np.nan, np.where(truths == 1, convert(yes), convert(no)))
    if kinds == {"other"} and chosen.ndim == 1:
        chosen = pd.Series(np.where(pd.isna(chosen), None, chosen)).infer_objects().array  # Dates stay dates.  # type: ignore[call-overload]
    return condition(chosen, test, yes, no) if kinds == {"condition"} else like(chosen, test, yes, no)


def xor(x: Any, y: Any) -> Any:
    return condition(np.abs(truth(x) - truth(y)), x, y)


def is_na(x: Any) -> Any:
    return like(np.asarray(pd.isna(x)), x)


def as_logical(x: Any) -> Any:
    if kind_of(x) in ("number", "condition"):
        return condition(truth(x), x)
    words = dict.fromkeys(("T", "TRUE", "True", "true"), 1.0) | dict.fromkeys(("F", "FALSE", "False", "false"), 0.0)
    return condition(np.array([words.get(word, np.nan) for word in texts(x)]), x)


def as_character(x: Any) -> Any:
    return like(texts(x), x)


def paste(*parts: Any, sep: str = " ") -> Any:
    """As in R, a gap is written as NA."""
    words = [np.where(pd.isna(part), "NA", texts(part)) for part in parts]
    return like(np.asarray(functools.reduce(lambda left, right: left + sep + right, words), dtype=object), *parts)


def substr(x: Any, start: int, stop: int) -> Any:
    span = slice(max(whole_number("start", start, 0) - 1, 0), whole_number("stop", stop, 0))
    return like(pd.Series(texts(x), dtype=object).map(lambda text: text[span], "ignore").to_numpy(object), x)


def combine(*values: Any) -> Any:
    """R's `c`. Numbers give an array, so that arithmetic works on them."""
    if any(kind_of(np.asarray(value) if isinstance(value, list) else value) in ("text", "factor") for value in values):
        return [each for value in values for each in (value if np.ndim(value) else [value])]
    return np.concatenate([np.ravel(floats(value) if is_vector(value) else value) for value in values])


def cbind(*columns: Any) -> Any:
    if any(kind_of(column) in ("factor", "text") for column in columns):
        raise ValueError("cbind() joins numbers. Make each factor a term of its own")
    rows = max(len(column) for column in columns if np.ndim(column))
    return np.column_stack([floats(column) if np.ndim(column) else np.full(rows, column) for column in columns])


def seq(from_: Any, to: Any, by: Any = None, length_out: Any = None) -> np.ndarray:
    if length_out is not None and by is None:
        return np.linspace(from_, to, whole_number("length.out", length_out, 1))
    if by is None:
        return whole_steps(from_, to)
    if length_out is not None or by == 0 or (to - from_) / by < 0:
        raise ValueError("seq() needs length.out, or a step that leads from its start to its end")
    return (np.minimum if by > 0 else np.maximum)(from_ + by * whole_steps(0, (to - from_) / by), to)


def shifted(direction: int) -> Callable[..., Any]:
    """dplyr's `lag` or `lead`. It stays within each unit of `by`, and follows the order of `order_by`."""

    def shift(x: Any, n: int = 1, default: Any = None, order_by: Any = None, *, by: Any = None) -> Any:
        steps = direction * whole_number("n", n, 0)
        if kind_of(x) == "condition":
            return condition(floats(shift(like(floats(x), x), n, default, order_by, by=by)), x)
        values = pd.Series(x).array
        units, times = _ranks("by", by, len(values)), _ranks("order_by", order_by, len(values))
        is_placed = (units >= 0) & (times >= 0)
        order = np.lexsort((times, units))
        order = order[is_placed[order]]
        if order_by is not None and ((np.diff(units[order]) == 0) & (np.diff(times[order]) == 0)).any():
            raise ValueError("two rows of one unit have the same order_by. Name the units in by=")
        sources = np.full(len(values), -1)
        sources[order] = pd.Series(order).groupby(units[order]).shift(steps, fill_value=-1)
        moved = pd.Series(values.take(sources, allow_fill=True))
        return like((moved if pd.isna(default) else moved.mask(is_placed & (sources < 0), default)).array, x)

    return shift


def _ranks(name: str, labels: Any, n_rows: int) -> np.ndarray:
    """The place of each row's label among the distinct ones, or -1 for a gap."""
    if labels is None:
        return np.zeros(n_rows, dtype=np.intp)
    if np.shape(labels) != (n_rows,):
        raise ValueError(f"{name} must be a column, without quotes")
    return np.asarray(pd.factorize(pd.Series(labels), sort=True)[0])


def diff(x: Any, lag: int = 1, differences: int = 1) -> Floats:
    """Shorter than `x`, as in R."""
    values, lag = floats(x), whole_number("lag", lag, 1)
    for _ in range(whole_number("differences", differences, 1)):
        values = values[lag:] - values[:-lag]
    return values


def summary(compute: Callable[[Floats], Any]) -> Callable[..., Any]:
    """Gaps are always passed over: the NA that R gives without `na.rm` would leave no rows."""

    def summarise(x: Any, *, na_rm: bool = True, remember: Remember) -> Any:
        return remember(lambda values: float(compute(_present(values))), floats(x))

    return summarise


def pooled(python: Callable[..., Any], compute: Callable[[Floats], Any]) -> Callable[..., Any]:
    """`min`, `max` or `sum` of all arguments together. Without a numeric column among them it is Python's."""

    def summarise(*values: Any, na_rm: bool = True, remember: Remember) -> Any:
        if not any(is_vector(value) and kind_of(value) in ("number", "condition") for value in values):
            result = python(*values) if len(values) == 1 and np.iterable(values[0]) else python(values)
            return result if np.ndim(result) else remember(lambda _: result, None)
        return remember(lambda every: float(compute(_present(every))), combine(*values))

    return summarise


def range_(*values: Any, na_rm: bool = True, remember: Remember) -> Any:
    """The least and the greatest value. Without a column among the arguments it is Python's."""
    if not any(map(is_vector, values)):
        return builtins.range(*values)
    return remember(lambda every: np.quantile(_present(every), [0, 1]), combine(*values))


def quantile(x: Any, probs: Any = (0, 0.25, 0.5, 0.75, 1), na_rm: bool = True, *, remember: Remember) -> Any:
    return remember(lambda values: np.quantile(_present(values), probs), floats(x))


def _present(values: Floats) -> Floats:
    if np.isnan(values).all():
        raise ValueError("there are no values to summarise")
    return values[~np.isnan(values)]


_SAME_IN_NUMPY = "abs log2 log10 log1p exp expm1 sqrt sin cos tan sinh cosh tanh floor trunc sign cumsum"
FUNCTIONS: dict[str, Any] = {
    **{name: of_numbers(getattr(np, name)) for name in _SAME_IN_NUMPY.split()},
    **{f"a{name}": of_numbers(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "abs": lambda x: abs(x) if kind_of(x) == "other" else like(np.abs(floats(x)), x),
    "ceiling": of_numbers(np.ceil),
    "qlogis": of_numbers(special.logit),
    "plogis": of_numbers(special.expit),
    "qnorm": of_numbers(special.ndtri),
    "pnorm": of_numbers(special.ndtr),
    "log": log,
    "atan2": atan2,
    "round": round_,
    "signif": signif,
    "pmin": parallel(np.minimum, np.fmin),
    "pmax": parallel(np.maximum, np.fmax),
    "ifelse": ifelse,
    "xor": xor,
    "is.na": is_na,
    "as.logical": as_logical,
    "as.character": as_character,
    "paste": paste,
    "paste0": lambda *parts: paste(*parts, sep=""),
    "substr": substr,
    "c": combine,
    "cbind": cbind,
    "seq": seq,
    "lag": shifted(1),
    "lead": shifted(-1),
    "diff": diff,
    "mean": summary(np.mean),
    "median": summary(np.median),
    "sd": summary(functools.partial(np.std, ddof=1)),
    "var": summary(functools.partial(np.var, ddof=1)),
    "min": pooled(builtins.min, np.min),
    "max": pooled(builtins.max, np.max),
    "sum": pooled(builtins.sum, np.sum),
    "range": range_,
    "quantile": quantile,
}
