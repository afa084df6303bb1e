"""What all layers agree on about columns: how terms own them, and when they are dependent."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular

from .typing import Floats, Ints

INTERCEPT = "Intercept"
DEPENDENT = 1e-9
"""Columns are dependent if one of them, centred and of unit length, lies this close to the span of the others."""


def unused_label(label: str, taken: Collection[str]) -> str:
    """A label of our own, with underscores added until it differs from all of the user's."""
    while label in taken:
        label += "_"
    return label


def starts_of(widths: Sequence[int] | np.ndarray) -> Ints:
    """Term t owns the columns from `starts[t]` up to `starts[t + 1]`."""
    starts = np.zeros(len(widths) + 1, dtype=np.int32)
    np.cumsum(widths, out=starts[1:])
    return starts


def columns_of(starts: Ints, terms: Sequence[int]) -> list[int]:
    """The columns that these terms own, in the order of the terms."""
    return [column for term in terms for column in range(starts[term], starts[term + 1])]


def with_intercept(X: Floats, intercept: bool) -> Floats:
    """A copy of the columns, with a column of ones in front if there is an intercept."""
    return np.hstack([np.ones((len(X), int(intercept))), X])


def lengths_of(columns: Floats) -> Floats:
    """The length of each column, even where its squares would overflow or vanish."""
    with np.errstate(all="ignore"):
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
        if (extreme := ~((lengths > 1e-140) & (lengths < 1e140))).any():
            lengths[extreme] = np.hypot.reduce(np.abs(columns[:, extreme]), axis=0, initial=0)
    return np.asarray(lengths)


def adds_to_earlier(columns: Floats, centre: bool) -> NDArray[np.bool_]:
    """Whether each column lies outside the span of those before it, and with `centre` of the constant."""
    columns = columns / np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)
    rounding = 1e-14 * np.linalg.norm(columns, axis=0)
    if centre:
        columns -= columns.mean(axis=0)
    if len(columns) > columns.shape[1]:
        columns = np.asarray(np.linalg.qr(columns, mode="r"))
    least = np.maximum(DEPENDENT * np.linalg.norm(columns, axis=0), rounding)
    span = Span(len(columns), min(columns.shape))
    return np.array([span.take(column[None], bar) for column, bar in zip(columns.T, least, strict=True)], dtype=bool)


def dependent_sets(columns: Floats) -> list[list[int]]:
    """The places of the columns that are in a linear dependence, in sets that share none. Columns have unit length."""
    triangle, order = qr(columns, mode="r", pivoting=True, check_finite=False)
    rank = int(np.count_nonzero(np.abs(triangle.diagonal()) >= DEPENDENT))
    if rank in (0, len(order)):
        return [[place] for place in range(len(order) - rank)]
    sets: list[set[int]] = []
    for place, recipe in enumerate(solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]).T, rank):
        sets = merged(sets, {*order[:rank][np.abs(recipe) > 1e-6].tolist(), int(order[place])})
    return sorted(map(sorted, sets))


def merged(sets: list[set[int]], new: set[int]) -> list[set[int]]:
    """Add a new set to disjoint ones. The old sets that share a member with the new set are merged into it."""
    return [*(old for old in sets if new.isdisjoint(old)), new.union(*(old for old in sets if not new.isdisjoint(old)))]


class Span:
    """An orthonormal basis of the vectors taken so far."""

    def __init__(self, length: int, capacity: int) -> None:
        self._basis = np.empty((capacity, length))
        self._count = 0

    def take(self, vectors: Floats, least: float) -> bool:
        """Add all these rows if each leaves more than `least` outside the span, and otherwise none."""
        if self._count + len(vectors) > len(self._basis):
            return False
        for count, vector in enumerate(vectors, self._count):
            basis = self._basis[:count]
            for _ in range(2):  # Gram-Schmidt is orthogonal to rounding after two passes
                vector = vector - (basis @ vector) @ basis
            length = np.linalg.norm(vector)
            if length <= least:
                return False
            self._basis[count] = vector / length
        self._count += len(vectors)
        return True
