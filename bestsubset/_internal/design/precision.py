"""Judge the dependence of single-precision columns at their own precision.

A total that was rounded to 24 bits differs from the sum of its parts by noise, and least squares would fit that noise
with enormous slopes. Such a column is replaced by the combination that it stands for, which moves it by no more than
the rounding. Every search and every refit then sees an exact dependence.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..columns import DEPENDENT
from ..formula.values import Numeric
from ..formula.variables import columns_read
from ..runtime.blas import single_threaded_blas
from ..typing import Floats, Rows
from .coding import TermCoding
from .model_frame import ModelFrame
from .model_matrix import ModelMatrix

_ROUNDING = 4 * float(np.finfo(np.float32).eps)
"""Relative to a value. It allows for a total that was added up in single precision."""
_LARGEST_CHANGE = 1e-3
"""Relative to a column's spread. One that varies little more than its rounding is left as it is."""
_MOST_WORK = 1e10
"""The most rows times columns squared that are examined, which takes about a second."""


def with_exact_dependence(matrix: ModelMatrix, frame: ModelFrame, centre: bool) -> tuple[Floats, list[int]]:
    """The columns, copied if they have to change, and those that were replaced."""
    X, (n, p) = matrix.X, matrix.X.shape
    if p < 2 or n <= p + 1 or p**3 > _MOST_WORK / 4:
        return X, []
    if not (single := [*_single_precision(X), *_computed_from_single(matrix, frame)]):
        return X, []
    # A dependence holds in every row, so a sample of the rows is enough to find the suspects.
    step = int(np.ceil(n * p * p / _MOST_WORK))
    with single_threaded_blas(), np.errstate(all="ignore"):
        relations = _relations(X[::step], np.array(single), centre)
        replaced: list[int] = []
        for column, parts in relations:
            # Columns made from one variable, such as its powers, share its rounding, so their difference is no noise.
            if any(_inputs(matrix, column) & _inputs(matrix, part) for part in parts):
                continue
            means = X[:, [column, *parts]].mean(axis=0) * centre
            target, others = X[:, column] - means[0], X[:, parts] - means[1:]
            lengths = np.linalg.norm(others, axis=0)
            slopes = np.linalg.lstsq(others / lengths, target, rcond=None)[0] / lengths
            fitted, sizes = others @ slopes, np.abs(X[:, column]) + np.abs(X[:, parts]) @ np.abs(slopes)
            # The relation must hold in each row, and not just on average.
            if (np.abs(target - fitted) <= _ROUNDING * (sizes + sizes.mean())).all():
                X = X if replaced else X.copy(order="K")
                X[:, column] = fitted + means[0]
                replaced.append(column)
    return X, sorted(replaced)


def _single_precision(X: Floats) -> list[int]:
    """The columns that fill a float32 to its last bits, whatever type holds them now. Counts and dummies are exact."""
    # Of a double's 52 bits, a float32 leaves the last 29 zero. Some rows rule out most columns.
    used = np.bitwise_or.reduce(X[:: len(X) // 256 + 1].view(np.uint64), axis=0).tolist()
    found = []
    for column in (column for column, bits in enumerate(used) if not bits % 2**29 and bits % 2**32):
        values = X[:, column]
        is_count = (values == np.rint(values)).all() and np.abs(values).max() <= 2**24
        if not is_count and not (values.view(np.uint64) % 2**29).any():
            found.append(column)
    return found


def _computed_from_single(matrix: ModelMatrix, frame: ModelFrame) -> list[int]:
    """Columns such as `scale(x)`, which have the rounding of `x` without showing it."""
    alone = [
        term for term, recipe in matrix.coded.items() if len(recipe.parts) == recipe.width == 1 and not recipe.factors
    ]
    return [
        column
        for column in matrix.starts[alone].tolist()
        for values in map(frame.values.get, _inputs(matrix, column))
        if isinstance(values, Numeric) and _single_precision(values.values)
    ]


def _inputs(matrix: ModelMatrix, column: int) -> set[str]:
    """The columns of the data that one of the design was made from."""
    recipe = TermCoding.of(matrix.recipes[np.searchsorted(matrix.starts, column, side="right") - 1])
    return {name for part in recipe.parts for name in columns_read(part.variable)}


def _relations(X: Floats, single: Rows, centre: bool) -> list[tuple[int, list[int]]]:
    """Each single-precision column that more precise ones reproduce up to rounding, with those that it takes."""
    unit = X - X.mean(axis=0) * centre
    lengths = np.linalg.norm(unit, axis=0)
    lengths[~(lengths > 0)] = np.inf
    unit /= lengths
    noise = np.zeros(len(lengths))
    noise[single] = _ROUNDING * np.linalg.norm(X[:, single], axis=0) / lengths[single]
    factor, failed = lapack.dpotrf(unit.T @ unit)
    if not failed and np.abs(np.diag(factor)).min() > _LARGEST_CHANGE:
        return []
    order = np.argsort(noise, kind="stable")
    columns, noise = np.asarray(np.linalg.qr(unit[:, order], mode="r")), noise[order]
    basis, inverse = np.zeros_like(columns), np.zeros_like(columns)
    kept: list[int] = []
    relations = []
    for place, column in enumerate(columns.T):
        count, known = len(kept), basis[: len(kept)]
        left = column - (known @ column) @ known
        left -= (known @ left) @ known
        distance, slopes = np.linalg.norm(left), inverse[:count, :count] @ (known @ column)
        allowed = min(np.hypot(noise[place], np.linalg.norm(slopes * noise[kept])), _LARGEST_CHANGE)
        if distance > max(allowed if noise[place] else 0, DEPENDENT):
            basis[count], inverse[:count, count], inverse[count, count] = (
                left / distance,
                -slopes / distance,
                1 / distance,
            )
            kept.append(place)
        elif noise[place] and distance > 1e-14:
            # A column is needed if the distance would grow by more than the noise without it.
            needed = np.abs(slopes) > allowed * np.linalg.norm(inverse[:count, :count], axis=1)
            if needed.any():
                relations.append((int(order[place]), order[kept][needed].tolist()))
    return relations
