"""Exploring generalised linear and Cox models: a quadratic ranks the changes, and fits decide."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.heuristics import quadratic
from ...kernels.heuristics.sweep import Sweep
from ...problem import Problem
from ...runtime import Runtime
from ...search.heuristics.candidates import Candidates, strongest
from ...search.heuristics.explorer import Change, Explorer, Sacrifices
from ...search.heuristics.quadratic import Quadratic
from ...search.request import Request
from ...typing import Floats, Ints, Rows, Terms
from ..base.fit import Fit
from .family import NewtonFamily, newton_fitter
from .shortlist import Shortlists


@dataclass(eq=False)
class _Neighbourhood:
    """What is kept of a model whose neighbours were asked for."""

    score: Floats
    """The rows' scores at the model's fit, as `_scores` gives them."""
    sweep: Sweep | None = None
    outsiders: frozenset[int] = frozenset()
    """The terms outside the model that the sweep covers."""
    widenings: int = -1
    """How often the pool had been widened when the outsiders were last chosen."""


class NewtonExplorer(Explorer, family=NewtonFamily):
    def __init__(self, problem: Problem, request: Request, runtime: Runtime) -> None:
        super().__init__(problem, request, runtime)
        self.candidates = Candidates.of(problem, runtime)
        self._fitter = newton_fitter(problem)
        self._shortlists = Shortlists(self.candidates, problem.layout.per_column)
        self._widenings = 0
        self._coefficients: dict[Terms, Floats] = {}
        self._last_fitted: Terms | None = None
        self._origin: Terms | None = None
        """The model whose neighbours are being fitted, from whose coefficients they start."""
        self._visited: OrderedDict[Terms, _Neighbourhood] = OrderedDict()
        self._most_visited = min(max(problem.n_columns // 4, 16), 200)

    def _fit(self, model: Terms) -> float:
        if self.perfect is not None and set(model).issuperset(self.perfect):
            return self.precision.perfect if self.candidates.independent(model) else math.inf
        return self._fit_from(self._origin, model)

    def is_exact(self, model: Terms, change: Change) -> bool:
        return False

    def sacrifices(self, model: Terms, count: int) -> Sacrifices:
        self.check_clock()
        candidates = self.candidates
        if self.is_perfect(model):
            outsiders = strongest(np.zeros(candidates.n_terms), count, model)
            return Sacrifices(np.ones(len(model)), outsiders, np.zeros(len(outsiders)))
        self._stand_at(model)
        if candidates.n_terms - len(model) <= 2 * count:
            shortlist = sorted(set(range(candidates.n_terms)).difference(model))
        else:
            weight = np.maximum(np.atleast_2d(self._fitter.rows()[1]).mean(axis=0), 0) / candidates.roots**2
            curvatures = np.maximum(candidates.weighted_squares(weight / max(weight.max(), 1e-300)), 1e-20)
            gains = (candidates.products(self._scores()) ** 2).sum(axis=0) / curvatures
            shortlist = sorted(strongest(candidates.by_term(gains) / candidates.widths, 2 * count, model))
        terms, slopes = [*model, *shortlist], self._slopes(model)
        worth = quadratic.sacrifices(self._fitter, self._places(terms), self._starts(terms), slopes)
        gains = worth[len(model) :]
        order = np.argsort(-gains, kind="stable")[:count]
        return Sacrifices(worth[: len(model)], [shortlist[place] for place in order], gains[order])

    def widen(self, models: Sequence[Terms], change: Change | None) -> list[Terms]:
        models = [model for model in models if not self.is_perfect(model)]
        if self._shortlists.cover_all or not models:
            return []
        self._widenings += 1
        widened = []
        for first in range(0, len(models), 32):
            self.check_clock()
            some = models[first : first + 32]
            scores = np.array([self._neighbourhood(model).score for model in some])
            barred = [self.barred(model, change) for model in some]
            widened += self._shortlists.widen(some, scores, barred, twins=change == "swaps")
        return widened

    def dispersion(self, model: Terms) -> float:
        return Fit.of(self.problem.on_terms(model)).dispersion

    def broaden(self) -> None:
        self._shortlists, self._most_visited = Shortlists(self.candidates, self.problem.layout.per_column, 400), 4

    def pooled_terms(self) -> list[int]:
        return np.flatnonzero(self._shortlists.pooled).tolist()

    def _changed(self, model: Terms, change: Change, count: int, ceiling: float) -> list[Terms]:
        return self._swept(self._sweep_at(model, change), model, change, count, ceiling)

    def _sweep_at(self, model: Terms, change: Change) -> Sweep:
        if self.is_perfect(model):
            return self._flat_sweep(model, change)
        near = self._neighbourhood(model)
        if near.sweep is None or (change != "removals" and near.widenings != self._widenings):
            outsiders = self._shortlists.at(model, near.score, self.barred(model, "swaps"))
            near.widenings = self._widenings
            if near.sweep is None or not near.outsiders.issuperset(outsiders.essential):
                near.sweep, near.outsiders = self._new_sweep(model, outsiders.terms), frozenset(outsiders.terms)
        self._origin = model
        return near.sweep

    def _new_sweep(self, model: Terms, outsiders: list[int]) -> Sweep:
        self._stand_at(model)
        columns = self._places([*model, *outsiders])
        return self._sweep(model, outsiders, Quadratic.at_last_fit(self._fitter, columns, self._slopes(model)))

    def _flat_sweep(self, model: Terms, change: Change) -> Sweep:
        """At a perfect fit the likelihood is flat: all additions tie, and small coefficients leave first."""
        self._origin = None
        if change == "removals":
            if model not in self._coefficients:
                self._fit_from(None, model)
            return self._sweep(model, [], Quadratic(self._slopes(model), np.eye(self.df(model))))
        barred = [*model, *self.barred(model, change)]
        outsiders = strongest(np.zeros(self.problem.n_terms), self._shortlists.length, barred)
        count = self.df((*model, *outsiders))
        return self._sweep(model, outsiders, Quadratic(np.zeros(count), np.eye(count)))

    def _sweep(self, model: Terms, outsiders: list[int], near: Quadratic) -> Sweep:
        terms = [*model, *outsiders]
        sweep = near.sweep(terms, self._starts(terms), self.problem.n_terms, self.df(model))
        sweep.move_to(model)
        return sweep

    def _neighbourhood(self, model: Terms) -> _Neighbourhood:
        if model not in self._visited:
            self._stand_at(model)
            self._visited[model] = _Neighbourhood(self._scores())
            if len(self._visited) > self._most_visited:
                self._visited.popitem(last=False)
        self._visited.move_to_end(model)
        return self._visited[model]

    def _scores(self) -> Floats:
        """At the last fit: a vector for each parameter of a column, whose product with the column is its gradient."""
        scores = np.atleast_2d(self._fitter.rows()[0]) / self.candidates.roots
        # Those of several classes are made orthogonal, so that the squares of the products add up to a score test.
        return scores if len(scores) == 1 else np.ascontiguousarray(np.linalg.qr(scores.T)[0].T)

    def _places(self, terms: Sequence[int]) -> Rows:
        """The numbers that the fitter has for the parameters of these terms."""
        layout, columns = self.problem.layout, self.candidates.columns_of(terms)
        return columns if layout.per_column == 1 else layout.slopes(layout.places(columns)) - layout.n_leading

    def _starts(self, terms: Sequence[int]) -> Ints:
        return self.candidates.starts_of(terms) * self.problem.layout.per_column

    def _slopes(self, model: Terms) -> Floats:
        return self._coefficients[model][self.problem.layout.n_leading :]

    def _stand_at(self, model: Terms) -> None:
        """Make the fitter's last fit that of this model."""
        self.check_clock()
        self.deviance(model)
        if self._last_fitted != model:
            self._fit_from(model, model)
        self._origin = model

    def _fit_from(self, start: Terms | None, model: Terms) -> float:
        if start is not None:
            quadratic.start_from(self._fitter, self._places(start), self._coefficients[start])
        deviance = self._fitter.deviance(model)
        self._last_fitted = model
        if deviance < math.inf:
            self._coefficients[model] = quadratic.coefficients(self._fitter)
        return deviance
