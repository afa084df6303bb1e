"""Branch and bound on fits that are dear: each is made once, from the estimates of its neighbours."""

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
from ...typing import Floats, Rows, Terms
from .blueprint import quietly

_SLACK = 1e-3
"""By so much, rounding may put a model's log-likelihood above that of a larger one."""
_MOST_STAGES = 30


class Solution(NamedTuple):
    llf: float
    point: Floats
    """From which the fit of any other model can start."""
    params: Floats
    """In the order of `Layout`."""
    covariance: Floats


class LikelihoodSolver(Protocol):
    """Of one problem, on `Standardised` columns. One serves one thread."""

    def solve(self, columns: Rows, starts: Sequence[Floats]) -> Solution | None:
        """The fit of the model with these columns, from the best of the starts or from afar. None if it fails."""


class Standardised:
    """Columns of like size, centred if there is an intercept. On these, one model's estimates suit the next."""

    def __init__(self, problem: Problem) -> None:
        self._layout = problem.layout
        self.centres = problem.X.mean(axis=0) * problem.intercept
        self.X = problem.X - self.centres
        spreads = np.sqrt(np.mean(self.X**2, axis=0))
        self.spreads = np.where(spreads > 0, spreads, 1.0)
        self.X /= self.spreads
        self.exog = with_intercept(self.X, problem.intercept)

    def are_dependent(self, columns: Rows) -> bool:
        if not len(columns):
            return False
        pivots = np.abs(np.diag(np.linalg.qr(self.X[:, columns], mode="r")))
        return len(columns) >= len(self.X) or bool(pivots.min() < DEPENDENT * math.sqrt(len(self.X)))

    def restored(self, solution: Solution, columns: Rows) -> Solution:
        """For the columns as they came. The intercepts are the first of the leading parameters."""
        layout, blocks = self._layout, self._layout.per_column
        change = np.diag(np.append(np.ones(layout.n_leading), layout.spread(1 / self.spreads[columns])))
        if self.centres.any():
            change[:blocks, layout.n_leading :] = np.kron(-(self.centres / self.spreads)[columns], np.eye(blocks))
        return solution._replace(params=change @ solution.params, covariance=change @ solution.covariance @ change.T)


class _Known(NamedTuple):
    llf: float
    """Minus infinity if the columns are dependent, and NaN if the fit failed."""
    point: Floats | None = None
    params: Floats | None = None
    variances: Floats | None = None


_FITS: WeakKeyDictionary[Problem, dict[Terms, _Known]] = WeakKeyDictionary()


def fits_of(problem: Problem) -> dict[Terms, _Known]:
    """The fits made so far in this process. Threads share them, and so do later searches of the same model."""
    return _FITS.setdefault(problem, {})


class OwnFitter(Fitter):
    store: Store | None = None
    """That of the exact search which rests on these fits."""

    def __init__(self, problem: Problem, columns: Standardised, likelihood: LikelihoodSolver, ceiling: float) -> None:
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

    def _learn(self, terms: Terms) -> _Known:
        if self._columns.are_dependent(self._problem.columns_of(terms)):
            return self._known.setdefault(terms, _Known(-math.inf))
        others = (tuple(sorted({term}.symmetric_difference(terms))) for term in range(self._problem.n_terms))
        near = {other: self._known[other] for other in others if other in self._known}
        found = self._fit(terms, [known.point for known in near.values()])
        if math.isnan(found.llf) and not near and len(terms) <= _MOST_STAGES:
            # Too far to go at once: let the terms enter one at a time.
            for size in range(len(terms) + 1):
                found = self._fit(terms[:size], [found.point])
        # No model can fit worse than a part of it. One that does has stopped at a lower peak.
        if any(len(other) < len(terms) and known.llf > found.llf + _SLACK for other, known in near.items()):
            found = _Known(math.nan)
        for other, known in near.items():
            if len(other) > len(terms) and math.isfinite(known.llf) and found.llf > known.llf + _SLACK:
                self._known[other] = self._fit(other, [found.point])
                if self.store is not None:  # Its bound may have closed a branch already.
                    self.store.failures += 1
        return self._known.setdefault(terms, found)

    def _fit(self, terms: Terms, starts: list[Floats | None]) -> _Known:
        if (found := self.solution(terms, starts)) is None:
            return _Known(math.nan)
        return _Known(found.llf, found.point, found.params, np.diag(found.covariance).copy())
