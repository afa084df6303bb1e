"""The exact search for linear models."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from ...kernels.linear.fitter import LinearFitter
from ...kernels.linear.tree import LinearBranch
from ...kernels.search import Search
from ...kernels.store import Store
from ...problem import Problem
from ...runtime import Runtime
from ...search.exact.engine import FEW_TERMS, Engine
from ...search.exact.restarts import Restarts
from ...search.exact.warm import WarmStart
from ...search.heuristics.quadratic import Quadratic
from ...search.request import Request
from ...typing import Terms
from ..newton.ridge_engine import size_within_reach
from .family import Gaussian
from .forced import projected
from .ridge_engine import LinearRidgeEngine

_MOST_SWEPT = 500
"""With more columns than this, the swap search is quicker than sweeps of all the cross-products."""
_GRACE = 0.5
"""Seconds for which a warm start goes on past the time limit, so that even a limit of zero leaves every size."""
_ALWAYS_BLOCKS = False
"""Tests set it, since the block bound pays only beyond the reach of brute force."""


class LinearEngine(Engine, family=Gaussian):
    def under_ridge(self) -> Engine:
        # The reduction includes the rows of the ridge, so the bounds of least squares hold too.
        wide = LinearRidgeEngine(self.problem)
        return wide if wide.has_ridge_bound else self

    def search(self, store: Store) -> Search:
        return LinearBranch(store, self._fitter(), _ALWAYS_BLOCKS)

    def without(self, forced: Terms, runtime: Runtime) -> Problem | None:
        # The forced terms are shrunk too, and their rows of the ridge are not among those that would be projected.
        return None if self.problem.ridge else projected(self.problem, forced, runtime)

    def warm_start(self, store: Store, request: Request, runtime: Runtime) -> None:
        problem = self.problem
        if _is_mostly_one_term(problem) and self.is_ready(runtime):
            return  # Each swap would sweep that term's columns in or out, which takes longer than the whole tree.
        if problem.n_columns > _MOST_SWEPT or not self.is_ready(runtime):
            super().warm_start(store, request, runtime)
        elif problem.n_terms > FEW_TERMS:
            models = WarmStart(problem, request, *self._quadratic()).models(runtime)
            store.add_fitted(self._fitter(), _in_time(models, runtime))

    def is_ready(self, runtime: Runtime) -> bool:
        return self.problem.least_squares.reduces_in_time(runtime)

    def restarts(self, store: Store, request: Request, runtime: Runtime) -> Iterator[None]:
        if self.problem.n_terms > FEW_TERMS and self.problem.n_columns <= _MOST_SWEPT:
            restarts, fitter, rng = Restarts(self.problem, request, *self._quadratic()), self._fitter(), runtime.rng()
            while True:
                store.add_fitted(fitter, _in_time(restarts.attempt(store, rng), runtime))
                yield

    @property
    def steps_are_short(self) -> bool:
        return self.problem.reduction.matrix.size < 2e6

    @property
    def patience(self) -> float:
        return 0.0

    @property
    def most_enumerated(self) -> float:
        return 2e11

    @property
    def has_bounds(self) -> bool:
        # No bound holds while the columns of a node can fit every row.
        return self.problem.n_columns < 2 * self.problem.n_rows or self.problem.ridge > 0

    @property
    def subset_cost(self) -> float:
        # Where cross-products are not kept, a subset costs a pass over the rows too, though a quick one.
        return 1 if self.problem.n_columns <= 1000 else max(1, self.problem.n_rows / 25)

    @property
    def most_terms(self) -> int:
        return 120

    @property
    def most_terms_for_top(self) -> int:
        # The block bound takes 256 columns, and with few spare rows the full model fits too well for it.
        return 200 if self.problem.n_columns <= min(256, self.problem.nobs / 3) else self.most_terms

    @property
    def provable_size(self) -> int:
        return size_within_reach(self.problem.ridge)

    def _quadratic(self) -> tuple[Quadratic, float]:
        matrix = self.problem.reduction.matrix
        products = matrix.T @ matrix
        return Quadratic(products[-1, :-1], np.ascontiguousarray(products[:-1, :-1])), products[-1, -1]

    def _fitter(self) -> LinearFitter:
        assert isinstance(self.problem.family, Gaussian)
        return self.problem.family.fitter(self.problem)


def _is_mostly_one_term(problem: Problem) -> bool:
    """Whether the terms are few, and a factor with many levels has most of the columns."""
    return problem.n_terms <= 30 and int(problem.widths.max(initial=0)) > max(200, 0.8 * problem.n_columns)


def _in_time(models: Iterator[Terms], runtime: Runtime) -> Iterator[Terms]:
    until = time.monotonic() + runtime.seconds_left() + _GRACE
    for model in models:
        yield model
        if time.monotonic() >= until:
            return
