"""The terms among which a least-squares search moves, with their exact columns and cross-products."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import lapack

from ...kernels.heuristics.active import ActiveSet
from ...kernels.heuristics.products import CrossProducts
from ...kernels.heuristics.sweep import Sweep
from ...search.heuristics.candidates import Candidates
from ...search.heuristics.explorer import RIDGE
from ...typing import Floats, Rows, Terms

_FIRST_ROOM = 600


class Pool:
    def __init__(self, candidates: Candidates, response: Floats) -> None:
        self._candidates, self._response = candidates, response
        self.terms: list[int] = []
        self.n_columns = 0
        self._firsts: dict[int, int] = {}
        self._columns = np.empty((0, candidates.n_rows))
        self._products = np.empty((0, 0))
        self._crossed = 0
        """The columns that `_products` covers. It is brought up to date only for a sweep."""
        self._sweep: Sweep | None = None
        self._make_room(min(_FIRST_ROOM, candidates.n_columns))

    @property
    def columns(self) -> Floats:
        return self._columns[: self.n_columns]

    @property
    def complete(self) -> bool:
        return len(self.terms) == self._candidates.n_terms

    def add(self, terms: Iterable[int]) -> None:
        fresh = sorted(set(terms).difference(self._firsts))
        if not fresh:
            return
        starts = self.n_columns + self._candidates.starts_of(fresh)
        if starts[-1] > len(self._columns):
            self._make_room(min(2 * starts[-1], self._candidates.n_columns))
        self._candidates.read(fresh, self._columns[self.n_columns :])
        self._firsts.update(zip(fresh, starts.tolist(), strict=False))
        self.terms += fresh
        self.n_columns, self._sweep = int(starts[-1]), None

    def places(self, model: Terms) -> Rows:
        """Where the model's columns stand. Terms that are missing are added."""
        firsts, widths = self._firsts, self._candidates.widths
        try:
            if self._candidates.all_single:
                return np.array([firsts[term] for term in model], dtype=np.intp)
            return np.array([firsts[term] + i for term in model for i in range(widths[term])], dtype=np.intp)
        except KeyError:
            self.add(model)
            return self.places(model)

    def fit(self, model: Terms) -> tuple[float, Floats]:
        """The residual sum of squares with the ridge, and the coefficients. The sum is NaN if only QR is accurate."""
        places = self.places(model)
        if not self._candidates.source.ridge or not model:
            return self.active.fit(places)
        columns = self._columns[places]
        products = (plain := columns @ columns.T).copy()
        self._add_ridge(products, model)
        slopes = lapack.dposv(products, columns @ self._response)[1]
        residual = self._response - slopes @ columns
        return float(residual @ residual + slopes @ (products - plain) @ slopes), slopes

    def _add_ridge(self, products: Floats, terms: Sequence[int]) -> None:
        """With the rows of the ridge each term's columns are orthonormal, and other products do not change."""
        for own in self._candidates.wide_places(terms):
            products[own, own] = 0
        np.fill_diagonal(products, 1)

    def sweep_at(self, model: Terms) -> Sweep:
        """With room for any one more term."""
        needed = min(len(self.places(model)) + self._candidates.widest, self.n_columns)
        if self._sweep is None or self._sweep.capacity < needed:
            self._sweep = self._new_sweep(needed + 16 + needed // 2)
        self._sweep.move_to(model)
        return self._sweep

    def _new_sweep(self, capacity: int) -> Sweep:
        columns, done, count = self.columns, self._crossed, self.n_columns
        if len(self._products) < count:
            old, self._products = self._products, np.empty((len(self._columns), len(self._columns)))
            self._products[:done, :done] = old[:done, :done]
        if done < count:
            self._products[done:count, :count] = columns[done:] @ columns.T
            self._products[:done, done:count] = self._products[done:count, :done].T
            self._crossed = count
            if self._candidates.source.ridge:
                self._add_ridge(self._products[:count, :count], self.terms)
        starts, labels = self._candidates.starts_of(self.terms), np.array(self.terms, dtype=np.int32)
        products = CrossProducts(self._products)
        return Sweep(products, columns @ self._response, starts, labels, self._candidates.n_terms, capacity, RIDGE)

    def _make_room(self, count: int) -> None:
        old, self._columns = self.columns, np.empty((count, self._candidates.n_rows))
        self._columns[: len(old)] = old
        self.active = ActiveSet(self._columns, self._response)
