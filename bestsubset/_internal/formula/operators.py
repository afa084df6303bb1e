"""Arithmetic, comparisons and logic as R has them: row by row, and with a gap wherever the answer is unknown."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listing
from ..typing import Floats
from .labelled import value_labels_of
from .values import as_number, level_name, non_answers, refuse_non_answers
from .vectors import by_level, condition, floats, is_vector, kind_of, levels_of, like, texts, truth

_NUMERIC = ("number", "condition")
_SPELLED_TRUTH = {"TRUE": 1.0, "FALSE": 0.0, "True": 1.0, "False": 0.0}
_LONGEST_RANGE = 10**7


def arithmetic(name: str, *operands: Any) -> Any:
    """NumPy would add conditions as "or", and repeat text that is multiplied. Text is still joined by `+`."""
    kinds = list(map(kind_of, operands))
    if name != "add" or kinds != ["text", "text"]:
        operands = tuple(
            like(floats(each), each) if kind != "other" and np.ndim(each) and hasattr(each, "dtype") else each
            for each, kind in zip(operands, kinds, strict=True)
        )
    if name != "matmul" and any(isinstance(each, np.ndarray) and each.ndim == 2 for each in operands):
        operands = tuple(each.to_numpy()[:, None] if isinstance(each, pd.Series) else each for each in operands)
    return getattr(operator, name)(*operands)


def compare(name: str, left: Any, right: Any) -> Any:
    test, operands = getattr(operator, name), (left, right)
    if not any(map(is_vector, operands)):
        return test(left, right)
    kinds, is_equality = set(map(kind_of, operands)), name in ("eq", "ne")
    ranking = next((each.dtype for each in operands if getattr(getattr(each, "dtype", 0), "ordered", False)), None)
    by_codes = "number" in kinds and any(map(value_labels_of, operands))
    if "other" in kinds:
        sides = list(operands)
    elif ranking is not None and not is_equality and not by_codes:
        sides = [_ranks(each, ranking.categories) for each in operands]
    elif kinds.isdisjoint(_NUMERIC):
        if "factor" in kinds and not is_equality:
            raise ValueError("the levels of a factor have no order. Give them one with ordered(x, levels=c(...))")
        sides = [np.where(pd.isna(each), "", texts(each)) for each in operands]
    else:
        sides = [_spelled(each) if is_equality else floats(each) for each in operands]
    unknown = np.asarray(pd.isna(left)) | np.asarray(pd.isna(right))
    return condition(np.where(unknown, np.nan, floats(test(*sides))), *operands)


def is_in(value: Any, choices: Any) -> Any:
    """A gap is no member, unless the choices have one."""
    if not is_vector(value):
        return value in choices
    choices = np.array(list(choices) if pd.api.types.is_list_like(choices) else [choices], dtype=object)
    known = choices[~pd.isna(choices)]
    if "other" in (kind_of(value), kind_of(known)):
        found = pd.Series(value).isin(known).to_numpy(dtype=bool)
    elif kind_of(value) in _NUMERIC or kind_of(known) in _NUMERIC:
        found = np.isin(_spelled(value), _spelled(known))
    else:
        found = pd.Series(texts(value)).isin(texts(known)).to_numpy()
    return like(np.where(pd.isna(value), len(known) < len(choices), found), value)


def negation(value: Any) -> Any:
    return condition(1 - truth(value), value)


def both(left: Any, right: Any) -> Any:
    one, other = truth(left), truth(right)
    return condition(np.where((one == 0) | (other == 0), 0, one * other), left, right)


def either(left: Any, right: Any) -> Any:
    one, other = truth(left), truth(right)
    return condition(np.where((one == 1) | (other == 1), 1, one + other), left, right)


def whole_steps(start: Any, stop: Any) -> np.ndarray:
    """R's `start:stop`."""
    if np.ndim(start) or np.ndim(stop):
        raise ValueError("inside a function, a:b counts from one number to another. Write a * b, or interaction(a, b)")
    if not abs(stop - start) < _LONGEST_RANGE:
        raise ValueError(f"the range {start}:{stop} is too long")
    return start + np.arange(int(abs(stop - start) + 1e-10) + 1) * (1 if stop >= start else -1)


def _spelled(value: Any) -> Floats:
    """Numbers to test for equality. Words equal no number."""
    if kind_of(value) in _NUMERIC:
        return floats(value)
    values = levels_of(value)
    numbers = [_SPELLED_TRUTH.get(level_name(level), as_number(level)) for level in values.levels]
    return by_level(values, numbers, dtype=float).reshape(np.shape(value))


def _ranks(value: Any, categories: pd.Index) -> Floats:
    values, rank_of = levels_of(value), {level_name(level): rank for rank, level in enumerate(categories)}
    refuse_non_answers(non_answers(values), getattr(value, "name", None) or "its argument")
    for name in set(values.without_unused().names) - set(rank_of):
        raise ValueError(f"{name!r} is not among the levels {listing(list(rank_of))}")
    return by_level(values, list(map(rank_of.get, values.names)), dtype=float).reshape(np.shape(value))
