"""Least squares without the rows: one QR factorisation, after which nothing depends on n."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, lapack, qr, solve_triangular

from ..columns import DEPENDENT, dependent_sets, starts_of
from ..typing import Floats, Rows

_BLOCK_BYTES = 1 << 19
_MANY_DUMMIES = 128
_QUICK_WORK = 1e9
"""A factorisation with fewer rows times squared columns takes under a tenth of a second, and needs no shortcut."""
_LONG_WORK = 4e9
"""The most work, in the same unit, that is done without a chance to hear Ctrl-C."""
_TRIAL = 0.25
"""Seconds of factorising before we estimate its total time."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """A matrix with the cross-products of the weighted and centred [X y], the columns of X scaled to unit length."""

    matrix: Floats
    """C order. Upper triangular where the rows outnumber the columns; otherwise the rows themselves."""
    triangular: bool
    means: Floats
    """The means of the columns and of y. They are zero without an intercept."""
    lengths: Floats
    total_weight: float
    n_rows: int
    """The residual degrees of freedom of the model without terms, plus one for an intercept."""

    @property
    def n_columns(self) -> int:
        return self.matrix.shape[1] - 1

    @cached_property
    def null_deviance(self) -> float:
        return float(self.matrix[:, -1] @ self.matrix[:, -1])

    @cached_property
    def independent(self) -> bool:
        """Whether all the columns together are clearly independent, so that every subset of them is."""
        p = self.n_columns
        if p == 0 or not self.triangular:
            return p == 0
        inverse, failed = lapack.dtrtri(self.matrix[:p, :p])
        return not failed and bool(np.abs(inverse).max() * np.sqrt(p) < 0.1 / DEPENDENT)

    @cached_property
    def _pivoted(self) -> tuple[Floats, Floats, np.ndarray, int]:
        basis, triangle, order = qr(self.matrix[:, :-1], mode="economic", pivoting=True, check_finite=False)
        return basis, triangle, order, int(np.count_nonzero(np.abs(np.diag(triangle)) >= DEPENDENT))

    @property
    def rank(self) -> int:
        return self.n_columns if self.independent else self._pivoted[3]

    def dependent_sets(self) -> list[list[int]]:
        """The columns that take part in a linear dependence, in sets that no dependence links."""
        return [] if self.rank == self.n_columns else dependent_sets(self.matrix[:, :-1])

    def basis(self) -> tuple[Rows, Floats]:
        """Columns that are independent and span all, and a matrix C with X = X[:, those] @ C once X is centred."""
        if (rank := self.rank) == self.n_columns:
            return np.arange(rank), np.eye(rank)
        _, triangle, order, _ = self._pivoted
        recipes = np.zeros((rank, self.n_columns))
        recipes[:, order] = solve_triangular(triangle[:rank, :rank], triangle[:rank]) if rank else 0
        recipes[np.abs(recipes) < 1e-11] = 0
        recipes *= np.where(np.isfinite(self.lengths), self.lengths, 0) / self.lengths[order[:rank], None]
        return np.sort(order[:rank]), recipes[np.argsort(order[:rank])]

    def circuits(self) -> list[Rows]:
        """Sets of columns, each with one exact dependence, so that all but any one of a set span the same.

        There is one for each column that depends on earlier ones, unless rounding leaves that in doubt.
        """
        if self.rank in (0, self.n_columns):
            return []
        _, triangle, order, rank = self._pivoted
        if abs(triangle[rank - 1, rank - 1]) < 1e-5:
            return []
        nulls = np.zeros((self.n_columns - rank, self.n_columns))
        nulls[:, order[:rank]] = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]).T
        nulls[np.arange(len(nulls)), order[rank:]] = -1
        # Gauss-Jordan elimination from the last column.
        for done in range(len(nulls)):
            nulls /= np.abs(nulls).max(axis=1, keepdims=True)
            column = np.flatnonzero(np.abs(nulls[done:]).max(axis=0) > 1e-6)[-1]
            row = done + np.abs(nulls[done:, column]).argmax()
            pivot = nulls[row] / nulls[row, column]
            nulls[row] = nulls[done]
            nulls -= np.outer(nulls[:, column], pivot)
            nulls[done] = pivot
        nulls /= np.abs(nulls).max(axis=1, keepdims=True)
        nulls[np.abs(nulls) < 1e-3] = 0
        exact = np.linalg.norm(nulls @ self.matrix[:, :-1].T, axis=1) < 1e-12
        return [np.flatnonzero(null) for null in nulls[exact]]

    def full_deviance(self) -> float:
        """The residual sum of squares on all the columns."""
        if self.independent and self.triangular:
            return float(self.matrix[-1, -1] ** 2)
        basis, y = self._pivoted[0][:, : self.rank], self.matrix[:, -1]
        return float(np.sum((y - basis @ (basis.T @ y)) ** 2))


class TooSlowError(Exception):
    """At its pace so far, a factorisation would end after its deadline."""


def compressed(X: Floats, y: Floats, weights: Floats | None, means: Floats, centre: bool, deadline: float) -> Floats:
    """A matrix with the cross-products of [X y] less these means: a triangle, unless the rows themselves are fewer."""
    n, p = X.shape
    if n <= p + 1:
        _fill(matrix := np.empty((n, p + 1)), X, y, weights, means)
        return matrix
    triangle = _triangle_of_dummies(X, y, weights, means, centre, deadline)
    return _triangle(X, y, weights, means, centre, deadline) if triangle is None else triangle


def _fill(block: Floats, X: Floats, y: Floats, weights: Floats | None, means: Floats) -> None:
    np.subtract(X, means[:-1], out=block[:, :-1])
    np.subtract(y, means[-1], out=block[:, -1])
    if weights is not None:
        block *= np.sqrt(weights)[:, None]


def _triangle(X: Floats, y: Floats, weights: Floats | None, means: Floats, centre: bool, deadline: float) -> Floats:
    """QR in row blocks that fit the cache. A leading intercept column takes up the rounding error of the means."""
    n, lead = len(y), int(centre)
    width = lead + X.shape[1] + 1
    step = max(min(256, int(_LONG_WORK / width**2)), 16, _BLOCK_BYTES // (8 * width))
    began = time.monotonic()
    triangle = np.zeros((width, width), order="F")
    for start in range(0, n, step):
        if start and (spent := time.monotonic() - began) >= _TRIAL and began + spent * n / start >= deadline:
            raise TooSlowError
        rows = slice(start, start + step)
        block = np.empty((len(y[rows]), width), order="F")
        block[:, :lead] = 1 if weights is None else np.sqrt(weights[rows, None])
        _fill(block[:, lead:], X[rows], y[rows], None if weights is None else weights[rows], means)
        triangle = lapack.dtpqrt(0, min(width, 8 if width < 200 else 32), triangle, block, 1, 1)[0]
    return np.ascontiguousarray(triangle[lead:, lead:])


def _triangle_of_dummies(
    X: Floats, y: Floats, weights: Floats | None, means: Floats, centre: bool, deadline: float
) -> Floats | None:
    """The same triangle where factors have hundreds of levels, or None.

    The cross-products of dummies are counts, which are quick to take and leave no doubt about the rank. Only what the
    dummies leave of the other columns needs a QR factorisation of all the rows.
    """
    n, p = X.shape
    if n < 4 * p or n * p * p < _QUICK_WORK or (weights is not None and weights.max() > 1e4 * weights.min()):
        return None
    if len(ones := _rare_dummies(X)) < _MANY_DUMMIES:
        return None
    from scipy.sparse import csc_array  # Slow to import, and seldom needed.

    lead, root = int(centre), np.ones(n) if weights is None else np.sqrt(weights)
    rows = [np.arange(n)] * lead + list(ones.values())
    cells = np.concatenate(rows)
    dummies = csc_array((root[cells], cells, starts_of(list(map(len, rows)))), shape=(n, len(rows)))
    products = (dummies.T @ dummies).toarray()
    lengths = np.sqrt(np.diag(products))
    factor, order, rank, _ = lapack.dpstrf(products / np.outer(lengths, lengths), tol=1e-11)
    if factor[rank - 1, rank - 1] < 1e-3:
        return None
    order -= 1
    factor = np.triu(factor[:rank]) * lengths[order]
    basis, square = dummies[:, order[:rank]], factor[:, :rank]

    others = [column for column in range(p) if column not in ones]
    left = np.empty((n, len(others) + 1))
    _fill(left, X[:, others], y, weights, means[[*others, p]])
    slopes = np.zeros((rank, left.shape[1]))
    for _ in range(2):  # The second pass takes up the rounding of the first.
        step = cho_solve((square, False), basis.T @ left, check_finite=False)
        left -= basis @ step
        slopes += step

    rest = lead + np.array([*others, p])
    stacked = np.zeros((lead + p + 1, lead + p + 1), order="F")
    stacked[:rank, np.array([0] * lead + [lead + column for column in ones])[order]] = factor
    stacked[:rank, rest] = square @ slopes
    stacked[rank : rank + len(rest), rest] = _triangle(
        left[:, :-1], left[:, -1], None, np.zeros(len(rest)), False, deadline
    )
    return np.ascontiguousarray(np.asarray(np.linalg.qr(stacked, mode="r"))[lead:, lead:])


def _rare_dummies(X: Floats) -> dict[int, Rows]:
    """The columns that are 1 in at most a twentieth of the rows and otherwise 0, with those rows."""
    some = X[:: len(X) // 128 + 1]
    suspects = np.flatnonzero(((some == 0) | (some == 1)).all(axis=0) & (some.mean(axis=0) < 0.2))
    found = {}
    for column in suspects.tolist() if len(suspects) >= _MANY_DUMMIES else ():
        rows = np.flatnonzero(X[:, column] != 0)
        if 0 < len(rows) <= len(X) / 20 and (X[rows, column] == 1).all():
            found[column] = rows
    return found
