"""The fits of subsets for a statsmodels class. They are slow, so each is made once, from a neighbour's estimates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from ...columns import DEPENDENT, with_intercept
from ...kernels.fitter import Fitter
from ...kernels.store import Store
from ...problem import Problem
from ...problem.least_squares import LeastSquares
from ...typing import Floats, Rows, Terms
from .quiet import quietly

_SLACK = 1e-3
"""Rounding may put a model's log-likelihood this far above that of a model that contains it."""
_MOST_STAGES = 30
"""The most terms that are entered one at a time when a fit fails without a neighbour to start from."""


class Solution(NamedTuple):
    llf: float
    point: Floats
    """The estimates in the solver's own coordinates, from which the fit of any other model can start."""
    params: Floats
    """In the order of `Layout`."""
    covariance: Floats


class LikelihoodSolver(Protocol):
    """Maximises one problem's likelihood on its `ScaledColumns`. Each thread needs its own solver."""

    def solve(self, columns: Rows, starts: Sequence[Floats]) -> Solution | None:
        """The fit of the model with these columns, from the best start or a default one. None if it fails."""


class ScaledColumns:
    """The least-squares columns at a mean square of 1. On these, one model's estimates can start another's fit."""

    def __init__(self, problem: Problem) -> None:
        self._layout, self._root = problem.layout, math.sqrt(problem.n_rows)
        self._source = LeastSquares(problem.X, np.zeros(problem.n_rows), None, problem.intercept, problem.nobs)
        self.X, self.spreads = self._source.standardised() * self._root, self._source.lengths / self._root
        self.exog = with_intercept(self.X, problem.intercept)

    def are_dependent(self, columns: Rows) -> bool:
        if not len(columns):
            return False
        pivots = np.abs(np.diag(np.linalg.qr(self.X[:, columns], mode="r")))
        return len(columns) >= len(self.X) or bool(pivots.min() < DEPENDENT * math.sqrt(len(self.X)))

    def restored(self, solution: Solution, columns: Rows) -> Solution:
        """The solution in the data's own units. The intercepts are the first of the leading parameters."""
        layout, change = self._layout, np.eye(len(solution.params))
        places = np.r_[: layout.per_column * self._source.centre, layout.n_leading : len(change)]
        change[np.ix_(places, places)] = np.kron(
            self._source.restoring(columns) * self._root, np.eye(layout.per_column)
        )
        return solution._replace(params=change @ solution.params, covariance=change @ solution.covariance @ change.T)


class _CachedFit(NamedTuple):
    llf: float
    """Minus infinity if the columns are dependent, and NaN if the fit failed."""
    point: Floats | None = None
    params: Floats | None = None
    variances: Floats | None = None


_FITS: WeakKeyDictionary[Problem, dict[Terms, _CachedFit]] = WeakKeyDictionary()


def fits_of(problem: Problem) -> dict[Terms, _CachedFit]:
    """The fits made so far in this process. Threads share them, and so do later searches of the same model."""
    return _FITS.setdefault(problem, {})


class CachingFitter(Fitter):
    store: Store | None = None
    """The store of the exact search. It is told if a fit that served as a bound turns out to be wrong."""

    def __init__(self, problem: Problem, columns: ScaledColumns, likelihood: LikelihoodSolver, ceiling: float) -> None:
        """The deviance is twice the distance of the log-likelihood below `ceiling`."""
        super().__init__(problem.param_starts, problem.layout.n_leading)
        self._problem, self._columns, self._likelihood, self._ceiling = problem, columns, likelihood, ceiling
        self._known = fits_of(problem)

    def solve(self, terms: Terms) -> tuple[float, Any, Any]:
        known = self._known.get(terms) or self._learn(terms)
        return 2 * (self._ceiling - known.llf), known.params, known.variances

    def solution(self, terms: Terms, starts: Iterable[Floats | None] = ()) -> Solution | None:
        columns = self._problem.columns_of(terms)
        with quietly():
            found = self._likelihood.solve(columns, [start for start in starts if start is not None])
        return self._columns.restored(found, columns) if found and found.llf < self._ceiling else None

    def _learn(self, terms: Terms) -> _CachedFit:
        if self._columns.are_dependent(self._problem.columns_of(terms)):
            return self._known.setdefault(terms, _CachedFit(-math.inf))
        others = (tuple(sorted({term}.symmetric_difference(terms))) for term in range(self._problem.n_terms))
        near = {other: self._known[other] for other in others if other in self._known}
        found = self._fit(terms, [known.point for known in near.values()])
        if math.isnan(found.llf) and not near and len(terms) <= _MOST_STAGES:
            # Too far to go at once: let the terms enter one at a time.
            for size in range(len(terms) + 1):
                found = self._fit(terms[:size], [found.point])
        # No model can fit worse than a part of it. One that does has stopped at a lower peak.
        if any(len(other) < len(terms) and known.llf > found.llf + _SLACK for other, known in near.items()):
            found = _CachedFit(math.nan)
        for other, known in near.items():
            if len(other) > len(terms) and math.isfinite(known.llf) and found.llf > known.llf + _SLACK:
                self._known[other] = self._fit(other, [found.point])
                if self.store is not None:  # Its bound may have closed a branch already.
                    self.store.failures += 1
        return self._known.setdefault(terms, found)

    def _fit(self, terms: Terms, starts: list[Floats | None]) -> _CachedFit:
        if (found := self.solution(terms, starts)) is None:
            return _CachedFit(math.nan)
        return _CachedFit(found.llf, found.point, found.params, np.diag(found.covariance).copy())
