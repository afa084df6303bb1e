"""The functions that make factors in a formula. Their arguments have R's names, with `_` for a dot.

In code a factor is a categorical Series, which carries its contrast among its `attrs`.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..errors import BestSubsetWarning, emit, listing, whole_number
from ..files import ValueLabel
from .elementwise import Remember, paste
from .table import row_name
from .values import Levels, as_number, in_alphabetical_order, level_name, non_answers, refuse_non_answers
from .vectors import by_level, floats, kind_of, levels_of, like


@dataclass(frozen=True)
class _Held:
    """pandas copies `attrs` deeply, which patsy's contrasts refuse."""

    contrast: Any

    def __deepcopy__(self, _: Any) -> _Held:
        return self


def contrast_of(column: Any) -> Any:
    return getattr(column, "attrs", {}).get("contrast", _Held(None)).contrast


def as_series(values: Levels, source: Any, contrast: Any = None) -> pd.Series:
    coded = pd.Categorical.from_codes(values.codes, pd.Index(values.levels, dtype=object), values.ordered)
    series = pd.Series(like(coded, source), name=getattr(source, "name", None))
    if contrast is not None:
        series.attrs["contrast"] = _Held(contrast)
    return series


def categorical(
    data: Any, contrast: Any = None, levels: Any = None, *, contr: Any = None, base: Any = None
) -> pd.Series:
    """patsy's `C`, which takes R's contrasts too."""
    if base is not None:
        if any(each is not None and each is not _treatment for each in (contrast, contr)):
            raise ValueError("base= goes with contr.treatment")
        contrast = _treatment(base=base)
    values = levels_of(data)
    if levels is not None:
        if np.ndim(levels) == 0 and not pd.api.types.is_list_like(levels):
            raise ValueError("the third argument of C() is a list of levels. There is no how.many")
        values = replace(_on_levels(values, list(levels), data), ordered=True)
    chosen = next((each for each in (contrast, contr, contrast_of(data)) if each is not None), None)
    return as_series(values, data, chosen)


def factor(
    x: Any, levels: Any = None, labels: Any = None, exclude: Any = np.nan, ordered: Any = None, *, remember: Remember
) -> pd.Series:
    values = levels_of(x)
    if exclude is None and values.gaps().any():
        values = levels_of(add_na(x))
    unwanted = set(map(level_name, _listed(exclude)))
    values = values.in_order([code for code, name in enumerate(values.names) if name not in unwanted])
    if levels is None:
        values = _as_trained(values.without_unused(), x, remember, strict=labels is not None)
    else:
        values = _on_levels(values, [level for level in _listed(levels) if level_name(level) not in unwanted], x)
    if labels is not None:
        values = _relabelled(values, _listed(labels))
    if ordered:
        refuse_non_answers(non_answers(values), getattr(x, "name", None) or "its argument")
    # Levels that were spelled out rank the classes of a response. Only R's ordered factors get polynomial contrasts.
    ranked = bool(ordered) if ordered is not None else values.ordered or levels is not None
    return as_series(replace(values, ordered=ranked), x, _Contrast(patsy.Poly()) if ordered else None)


def ordered_factor(
    x: Any, levels: Any = None, labels: Any = None, exclude: Any = np.nan, *, remember: Remember
) -> pd.Series:
    return factor(x, levels, labels, exclude, True, remember=remember)


def relevel(x: Any, ref: Any, *, remember: Remember) -> pd.Series:
    values, name = _as_trained(levels_of(x), x, remember), level_name(ref)
    name = name.title() if values.levels == (False, True) else name
    if name in values.names:
        first = values.names.index(name)
    elif isinstance(ref, int) and 1 <= ref <= len(values.levels) and None in map(as_number, values.names):
        first = ref - 1
    else:
        raise ValueError(f"{name!r} is not among the levels {listing(values.names)}")
    if isinstance(ref, int) and ref != first + 1 and 1 <= ref <= len(values.levels):
        message = f"relevel(): ref={ref} is taken for the level {name!r}, where R counts to {values.names[ref - 1]!r}."
        emit([BestSubsetWarning(f"{message} Put the level in quotes.")])
    order = [first, *(code for code in range(len(values.levels)) if code != first)]
    return as_series(replace(values.in_order(order), ordered=False), x)


def add_na(x: Any) -> pd.Series:
    """The gaps become a level, which comes last."""
    values = in_alphabetical_order(levels_of(x))
    codes = np.where(values.gaps(), len(values.levels), values.codes)
    return as_series(Levels(codes, (*values.levels, "<NA>")), x)


def interaction(x: Any, *others: Any, drop: bool = True, sep: str = ".") -> pd.Series:
    """The first factor varies fastest. Empty cells are always dropped."""
    factors = [in_alphabetical_order(levels_of(each)) for each in (x, *others)]
    codes = np.column_stack([values.codes for values in reversed(factors)])
    rows = np.flatnonzero((codes >= 0).all(axis=1))
    _, firsts, cells = np.unique(codes[rows], axis=0, return_index=True, return_inverse=True)
    names = tuple(paste(*(np.asarray(each, dtype=object)[rows[firsts]] for each in (x, *others)), sep=sep))
    if len(set(names)) < len(names):
        raise ValueError("two cells would have the same name. Choose another sep")
    cell_of_row = np.full(len(codes), -1, dtype=np.intp)
    cell_of_row[rows] = cells.ravel()
    return as_series(Levels(cell_of_row, names), x)


def cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
    *,
    remember: Remember,
) -> Any:
    numbers = floats(x)
    if np.size(breaks) == 1:
        count = whole_number("the number of intervals", np.ravel(breaks)[0], 2)
        breaks = remember(functools.partial(_even_breaks, count), numbers)
    edges = np.sort(floats(breaks))
    if not (np.diff(edges) > 0).all():
        raise ValueError("the breaks must all differ")
    codes = np.searchsorted(edges, numbers, side="left" if right else "right") - 1
    if include_lowest:
        codes[numbers == edges[0 if right else -1]] = 0 if right else len(edges) - 2
    codes[codes == len(edges) - 1] = -1
    if labels is False:
        return like(np.where(codes < 0, np.nan, codes + 1), x)
    values = Levels(codes, _interval_names(edges, right, include_lowest, dig_lab), ordered=True)
    values = values if labels is None else _relabelled(values, _listed(labels))
    return as_series(values, x, _Contrast(patsy.Poly()) if ordered_result else None)


def as_numeric(x: Any, *, remember: Remember) -> Any:
    """A factor of numbers gives those numbers, a labelled one its codes, and a factor of words its level numbers."""
    if kind_of(x) != "factor" or _had_codes(x, remember):
        return like(floats(x), x)
    values = _as_trained(levels_of(x), x, remember, strict=None in map(as_number, levels_of(x).names))
    spelled = list(map(as_number, values.names))
    if None in spelled:
        return like(by_level(values, list(range(1, len(spelled) + 1)), dtype=float), x)
    if spelled != list(range(1, len(spelled) + 1)):
        message = (
            "as.numeric() gives the numbers that a factor's levels spell, where R numbers the levels 1, 2, ... "
            "Write as.numeric(as.character(x)) for the first, or as.integer(x) for the second."
        )
        emit([BestSubsetWarning(message)])
    return like(by_level(values, spelled, dtype=float), x)


def as_integer(x: Any, *, remember: Remember) -> Any:
    if kind_of(x) != "factor" or _had_codes(x, remember):
        return like(np.trunc(floats(x)), x)
    values = _as_trained(levels_of(x), x, remember, strict=True)
    return like(np.where(values.gaps(), np.nan, values.codes + 1), x)


@dataclass(frozen=True)
class _Contrast:
    """A contrast of R's. Unlike patsy's, it gives plain dummies where a factor needs a column for every level."""

    reduced: Any
    n_levels: int | None = None
    base: int | None = None

    def code_with_intercept(self, levels: list[Any]) -> Any:
        return patsy.Treatment().code_with_intercept(levels)

    def code_without_intercept(self, levels: list[Any]) -> Any:
        if self.n_levels not in (None, len(levels)):
            raise ValueError(f"it is for {self.n_levels} levels, but {len(levels)} are in use")
        names = list(map(level_name, levels))
        if self.base is not None and self.base >= len(names):
            raise ValueError(f"base is {self.base + 1}, but there are {len(names)} levels")
        contrast = self.reduced if self.base is None else patsy.Treatment(names[self.base])
        return contrast.code_without_intercept(names)


def _treatment(n: int | None = None, base: int = 1) -> _Contrast:
    return _Contrast(None, n, whole_number("base", base, 1) - 1)


def _listed(values: Any) -> list[Any]:
    return list(values) if pd.api.types.is_list_like(values) else [] if pd.isna(values) else [values]


def _trained_levels(values: Levels, remember: Remember) -> list[Any]:
    return remember(lambda _: list(in_alphabetical_order(values).levels), None)


def _had_codes(x: Any, remember: Remember) -> bool:
    """Whether the factor was a labelled one in the training data, which decide how new rows are counted too."""
    return any(isinstance(level, ValueLabel) for level in _trained_levels(levels_of(x), remember))


def _as_trained(values: Levels, source: Any, remember: Remember, strict: bool = False) -> Levels:
    """With the levels of the training data, in order. New levels are refused if `strict`, or come last."""
    known = _trained_levels(values, remember)
    return _on_levels(values, known if strict else [*known, *values.levels], source)


def _on_levels(values: Levels, levels: list[Any], source: Any) -> Levels:
    values, wanted = values.without_unused(), {level_name(level): level for level in levels}
    code_of = {name: code for code, name in enumerate(wanted)}
    codes = []
    for code, name in enumerate(values.names):
        # A condition's levels may be listed as c(0, 1), or as text.
        spellings = (name, name.upper(), str(int(name == "True"))) if name in ("False", "True") else (name,)
        codes.append(next((code_of[each] for each in spellings if each in code_of), None))
        if codes[-1] is None:
            index = source.index if isinstance(source, pd.Series) else pd.RangeIndex(len(values.codes))
            where = row_name(index, values.first_row(code))
            raise ValueError(f"{name!r} in {where} is not among the levels {listing(list(wanted))}")
    return Levels(by_level(values, codes, -1, np.intp), tuple(wanted.values()), ordered=values.ordered)


def _relabelled(values: Levels, labels: list[Any]) -> Levels:
    """Levels that get the same label are merged, and a single label is numbered."""
    names, count = list(map(level_name, labels)), len(values.levels)
    if len(names) == 1 and count > 1:
        names = [f"{names[0]}{number}" for number in range(1, count + 1)]
    if len(names) != count:
        raise ValueError(f"there are {len(names)} labels for the {count} levels {listing(values.names)}")
    distinct = list(dict.fromkeys(names))
    codes = by_level(values, list(map(distinct.index, names)), -1, np.intp)
    return replace(values, codes=codes, levels=tuple(distinct))


def _even_breaks(count: int, numbers: np.ndarray) -> np.ndarray:
    """As in R, the outer breaks move out by a thousandth of the range, to take in the extremes."""
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    if not 0 < high - low < np.inf:
        raise ValueError("cut() needs finite values that vary")
    edges = low + np.arange(count + 1) * ((high - low) / count)
    edges[[0, -1]] = low - (high - low) / 1000, high + (high - low) / 1000
    return edges


def _interval_names(edges: np.ndarray, right: bool, closed: bool, digits: int) -> tuple[str, ...]:
    for places in range(min(whole_number("dig.lab", digits, 1), 17), 18):
        ends = [f"{edge + 0.0:.{places}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    names = [f"({low},{high}]" if right else f"[{low},{high})" for low, high in itertools.pairwise(ends)]
    if closed and right:
        names[0] = f"[{names[0][1:]}"
    elif closed:
        names[-1] = f"{names[-1][:-1]}]"
    return tuple(names)


FUNCTIONS: dict[str, Any] = {
    "C": categorical,
    "factor": factor,
    "as.factor": factor,
    "ordered": ordered_factor,
    "as.ordered": ordered_factor,
    "relevel": relevel,
    "addNA": add_na,
    "interaction": interaction,
    "cut": cut,
    "as.numeric": as_numeric,
    "as.double": as_numeric,
    "as.integer": as_integer,
    "contr.treatment": _treatment,
    "contr.SAS": lambda n=None: _Contrast(None, n, -1),
    "contr.sum": lambda n=None: _Contrast(patsy.Sum(), n),
    "contr.helmert": lambda n=None: _Contrast(patsy.Helmert(), n),
    "contr.poly": lambda n=None: _Contrast(patsy.Poly(), n),
}
