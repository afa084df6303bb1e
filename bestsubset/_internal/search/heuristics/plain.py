"""Exploring by fits alone, for a family that offers nothing but its `Fitter`."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ...problem import Family, Problem
from ...runtime import Runtime
from ...typing import Terms
from ..request import Request
from .candidates import Candidates, strongest
from .explorer import Change, Explorer, Sacrifices, moved


class PlainExplorer(Explorer, family=Family):
    """Every change is ranked by its own fit."""

    quick_work = 0.0

    def __init__(self, problem: Problem, request: Request, runtime: Runtime) -> None:
        super().__init__(problem, request, runtime)
        self.candidates = Candidates.of(problem, runtime)
        self._fitter = problem.family.fitter(problem)

    def _fit(self, model: Terms) -> float:
        return self._fitter.deviance(model)

    def _changed(self, model: Terms, change: Change, count: int, ceiling: float) -> list[Terms]:
        if change == "splits":
            return []
        leaving = [-1] if change == "additions" else model
        entering = [-1] if change == "removals" else self._outsiders(model)
        if change == "additions" and (wanted := self.wanted_by_quotas(model)):
            entering = sorted(wanted.difference(model))
        rules, changed = self.constraints, (moved(model, old, new) for old in leaving for new in entering)
        models = (m for m in changed if rules.is_on_the_way(m) and rules.shortfall(m) <= rules.shortfall(model))
        return heapq.nsmallest(count, (other for other in models if self.score(other) < ceiling), key=self.score)

    def is_exact(self, model: Terms, change: Change) -> bool:
        return True

    def sacrifices(self, model: Terms, count: int) -> Sacrifices:
        deviance, df = self.deviance(model), self.problem.term_df
        members = [(self.deviance(moved(model, term)) - deviance) / df[term] for term in model]
        gains = np.zeros(self.problem.n_terms)
        for term in self._outsiders(model):
            larger = self.deviance(moved(model, -1, term))
            gains[term] = max(deviance - larger, 0) / df[term] if larger < math.inf else 0
        outsiders = strongest(gains, count, model)
        return Sacrifices(np.array(members), outsiders, gains[outsiders])

    def widen(self, models: Sequence[Terms], change: Change | None) -> list[Terms]:
        return []

    def pooled_terms(self) -> list[int]:
        return list(range(self.problem.n_terms))

    def _outsiders(self, model: Terms) -> list[int]:
        return sorted(set(range(self.problem.n_terms)).difference(model))
