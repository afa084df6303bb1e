"""The columns of X on one scale: a few of them exactly, and all of them as a 16-bit copy that is quick to scan."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, solve_triangular

from ...columns import DEPENDENT, starts_of
from ...kernels.heuristics import columns as kernels
from ...problem import Problem
from ...problem.least_squares import LeastSquares
from ...runtime import Runtime
from ...typing import Floats, Ints, Rows

Singles: TypeAlias = NDArray[np.float32]

_BLOCK_BYTES = 1 << 19
_WORK_PER_TASK = 1 << 25
"""This many entries of X are worth a thread, and still take well under a second, so that Ctrl-C is soon heard."""


class Candidates:
    """The columns of a `LeastSquares`, grouped into terms."""

    def __init__(self, source: LeastSquares, starts: Ints, runtime: Runtime) -> None:
        self.source, self.starts, self._runtime = source, starts, runtime
        self.n_rows, self.n_columns, self.roots = source.n_rows, source.n_columns, source.roots
        self.n_terms = len(starts) - 1
        self.all_single = self.n_terms == self.n_columns
        self.widths = np.diff(starts)
        self.widest = int(self.widths.max(initial=1))

    @classmethod
    def of(cls, problem: Problem, runtime: Runtime) -> Candidates:
        return cls(problem.least_squares, problem.starts, runtime)

    def columns_of(self, terms: Sequence[int] | Ints | Rows) -> Rows:
        chosen = np.asarray(terms, dtype=np.intp)
        return chosen if self.all_single else _spans(self.starts[chosen], self.widths[chosen])

    def starts_of(self, terms: Sequence[int] | Ints | Rows) -> Ints:
        """Where each term starts, when only these stand side by side."""
        if self.all_single:
            return np.arange(len(terms) + 1, dtype=np.int32)
        return starts_of(self.widths[np.asarray(terms, dtype=np.intp)])

    def read(self, terms: Sequence[int] | Ints | Rows, out: Floats | None = None, orthonormal: bool = True) -> Floats:
        """The columns of these terms, one in each row; within each term orthonormal, unless that is not wanted.

        Under a ridge they are orthonormal together with their `ridge_rows`.
        """
        columns = self.columns_of(terms)
        out = np.empty((len(columns), self.n_rows)) if out is None else out[: len(columns)]
        self.source.read(columns, out)
        if orthonormal and (ridge := self.source.ridge):
            out /= math.sqrt(1 + ridge)
            for own in self.wide_places(terms):
                products = out[own] @ out[own].T + ridge / (1 + ridge) * np.eye(own.stop - own.start)
                out[own] = solve_triangular(np.linalg.cholesky(products), out[own], lower=True)
        elif orthonormal and len(columns) > len(terms):
            kernels.orthonormalise(out, self.starts_of(terms))
        return out

    def ridge_rows(self, terms: Sequence[int], columns: Floats) -> Floats:
        """What the columns that `read` gave have in the rows of the ridge. No other term has anything in those rows."""
        rows = np.diag(np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", columns, columns), 0)))
        for own in self.wide_places(terms):
            values, vectors = np.linalg.eigh(columns[own] @ columns[own].T)
            rows[own, own] = vectors * np.sqrt(np.maximum(1 - values, 0))
        return rows

    def wide_places(self, terms: Sequence[int] | Ints | Rows) -> list[slice]:
        """Where the terms of several columns stand among the columns of these terms."""
        starts = [] if self.all_single else self.starts_of(terms).tolist()
        return [slice(first, last) for first, last in pairwise(starts) if last > first + 1]

    def independent(self, terms: Sequence[int]) -> bool:
        """Whether each of their columns is clear of the span of the others."""
        columns = self.read(terms, orthonormal=False)
        if not 0 < len(columns) <= self.n_rows:
            return not len(columns)
        inverse, failed = lapack.dtrtri(np.linalg.qr(columns.T, mode="r"))
        return not failed and bool(np.linalg.norm(inverse, axis=1).max() * DEPENDENT <= 1)

    def products(self, vectors: Floats, out: Singles | None = None) -> Singles:
        """The products of the vectors, scaled to unit length, with every column. They are good to about 1e-5."""
        coarse, rounded = self.coarse, self._rounded(vectors)
        products = np.empty((len(vectors), self.n_columns), dtype=np.float32) if out is None else out
        step = max(64, 8 * _WORK_PER_TASK // (self.n_rows * (len(vectors) + 4)))
        self._in_parts(lambda a, b: kernels.integer_products(coarse, rounded, products, a, b), self.n_columns, step)
        return products

    def products_with(self, vector: Floats, columns: Rows) -> Singles:
        """As `products`, for one vector and some of the columns."""
        return kernels.chosen_products(self.coarse, self._rounded(vector[None])[0], columns)

    def weighted_squares(self, weights: Floats) -> Singles:
        """The sum of each column's squares under these weights, which must be at most 1."""
        return kernels.weighted_squares(self.coarse, weights.astype(np.float32))

    def by_term(self, values: Singles) -> Singles:
        """Sum the last axis over the columns of each term."""
        return values if self.all_single else np.add.reduceat(values, self.starts[:-1], axis=-1)

    def _rounded(self, vectors: Floats) -> NDArray[np.int16]:
        vectors = vectors / np.maximum(np.abs(vectors).max(axis=1, keepdims=True), 1e-300)
        vectors /= np.maximum(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)), 1)[:, None]
        rounded = _aligned_shorts(len(vectors), self.n_rows)
        kernels.round_columns(vectors, rounded)
        return rounded

    @cached_property
    def coarse(self) -> NDArray[np.int16]:
        """What `read` gives for all terms, in 16 bits."""
        coarse = _aligned_shorts(self.n_columns, self.n_rows)
        width = self.widest
        block = max(8, _BLOCK_BYTES // (8 * self.n_rows)) // width + 1

        def fill(first: int, last: int) -> None:
            room = np.empty((block * width, self.n_rows))
            for term in range(first, last, block):
                columns = self.read(np.arange(term, min(term + block, last), dtype=np.int32), room)
                kernels.round_columns(columns, coarse[self.starts[term] :])

        self._in_parts(fill, self.n_terms, max(block, _WORK_PER_TASK // (8 * self.n_rows * width)))
        return coarse

    def _in_parts(self, work: Callable[[int, int], None], count: int, step: int) -> None:
        self._runtime.map(lambda first: work(first, min(first + step, count)), range(0, count, step))


def _aligned_shorts(count: int, length: int) -> NDArray[np.int16]:
    """Rows of at least this length that start on cache lines. A vector load that straddles two takes twice as long."""
    length = -(-length // 32) * 32
    room = np.empty(count * length + 32, dtype=np.int16)
    first = -room.ctypes.data % 64 // 2
    return room[first : first + count * length].reshape(count, length)


def _spans(firsts: Ints, widths: Ints) -> Rows:
    """The ranges from each first, of each width, end to end."""
    return np.repeat(firsts - (widths.cumsum() - widths), widths) + np.arange(widths.sum(), dtype=np.intp)


def strongest(values: Singles | Floats, count: int, barred: Sequence[int] | Rows = ()) -> list[int]:
    """The places of the greatest values, which must not be negative; greatest first, and ties to the earlier."""
    scores = np.array(values, dtype=np.float32)
    scores[np.asarray(barred, dtype=np.intp)] = -1
    return kernels.largest(scores, min(count, len(scores))).tolist()
