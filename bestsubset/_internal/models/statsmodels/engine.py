"""The exact search for a statsmodels class, whose fits are slow."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.branch import Branch
from ...kernels.search import Search
from ...kernels.store import Store
from ...runtime import Runtime
from ...search.exact.engine import Engine
from ...search.request import Request
from .family import StatsmodelsFamily
from .fitter import CachingFitter


@dataclass(frozen=True, eq=False)
class StatsmodelsEngine(Engine, family=StatsmodelsFamily):
    def search(self, store: Store) -> Search:
        fitter = self.problem.family.fitter(self.problem)
        assert isinstance(fitter, CachingFitter)
        fitter.store = store
        return Branch(store, fitter)

    def warm_start(self, store: Store, request: Request, runtime: Runtime) -> None:
        """Add the terms by their Wald statistics in the full model. A heuristic would cost more than the proof."""
        problem, constraints = self.problem, request.constraints
        fitter = problem.family.fitter(problem)
        _, params, variances = fitter.estimate(range(problem.n_terms))
        if not problem.n_terms or not np.isfinite(params).all():
            super().warm_start(store, request, runtime)
            return
        strength = np.add.reduceat(problem.layout.slopes(params**2 / variances), problem.param_starts[:-1])
        model = constraints.forced
        for term in [None, *np.argsort(-strength / problem.term_df).tolist()]:
            larger = model if term is None else tuple(sorted({*model, term}))
            if len(larger) <= request.max_size and constraints.is_on_the_way(larger):
                model = larger
                if math.isfinite(deviance := fitter.deviance(model)):
                    store.add(model, deviance)
            if runtime.seconds_left() == 0:
                break

    @property
    def has_bounds(self) -> bool:
        """With as many parameters as rows, the likelihood of a large model has no maximum."""
        layout = self.problem.layout
        return layout.size(self.problem.n_columns) + layout.n_nuisance < self.problem.n_rows

    @property
    def steps_are_short(self) -> bool:
        return False

    @property
    def most_enumerated(self) -> float:
        return 2.0**17

    @property
    def subset_cost(self) -> float:
        return 1e5 + 1000 * self.problem.n_rows
