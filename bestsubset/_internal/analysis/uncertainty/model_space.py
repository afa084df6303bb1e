"""The admissible models of a finished selection, and how any one of them is scored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...criteria.posterior import Posterior
from ...kernels.fitter import Fitter
from ...kernels.resampling.updating_fitter import UpdatingFitter
from ...kernels.store import Store
from ...models.linear.engine import LinearEngine
from ...problem import Problem, RankFitter
from ...scale import Scale, Shape
from ...search.collect import new_store
from ...search.exact.engine import Engine
from ...search.limits import n_over_log_n
from ...search.request import Found, Objective, Request
from ...search.tables import is_table
from ...typing import Floats, Terms
from ..outcome import Outcome

_LEVEL = 1e6
"""The deviance that stands for the chosen model's value of a criterion which is no function of the deviance."""


@dataclass(frozen=True, eq=False)
class ModelSpace:
    problem: Problem
    request: Request
    known: list[Found]
    """The admissible models that the search kept, the best first."""
    store: Store
    """This store only scores models, and keeps none."""
    value_of: Callable[[Terms], float] | None = None
    """If the criterion is no function of the deviance: its value plus a constant, which stands in for the deviance."""

    @classmethod
    def of(cls, outcome: Outcome) -> ModelSpace:
        problem, criterion = outcome.searched, outcome.plan.criterion
        request = replace(outcome.selection.request, top=1, per_size=1, within=None)
        known = [found for found in dict.fromkeys(outcome.findings.models()) if outcome.selection.admits(found.terms)]
        is_wide = problem.df_resid(problem.full_df) < 1
        if is_wide and not (outcome.findings.exact or request.max_size_given or is_table(problem)):
            # The heuristics stay away from the models that nearly fit every row, which would take all the weight.
            usual = n_over_log_n(problem.nobs) + len(request.constraints.forced)
            largest = max(usual, *(len(found.terms) for found in known))
            request = replace(request, max_size=min(request.max_size, largest))
        value_of = None
        if isinstance(criterion, Posterior):
            posterior = criterion.prior.scorer(problem)
            shift = _LEVEL - posterior(outcome.selection.chosen.terms)

            def value_of(model: Terms) -> float:
                return posterior(model) + shift

            known = [found._replace(deviance=value_of(found.terms)) for found in known]
            request = replace(request, objective=Objective(Scale(Shape.LINEAR, 1.0), np.zeros(request.max_df + 1)))
        store = new_store(problem, request)
        if not outcome.findings.exact:  # A stepwise search lists first the model at which it stopped.
            known.sort(key=lambda found: store.score(found.deviance, found.df))
        return cls(problem, request, known, store, value_of)

    def log_weight(self, found: Found) -> float:
        """The log weight relative to the best known model. With `value_of`, the deviance must be that value."""
        best = self.known[0]
        return (self.store.score(best.deviance, best.df) - self.store.score(found.deviance, found.df)) / 2

    @property
    def is_updated(self) -> bool:
        """Whether a model is fitted by updating the last fit, which is quicker than looking its score up."""
        is_linear = isinstance(Engine.of(self.problem), LinearEngine)
        return is_linear and self.value_of is None and not self.problem.overlaps.groups

    def fitter(self) -> Fitter:
        """A fitter for models that differ little from one to the next. It gives deviances only."""
        problem = self.problem
        if self.value_of is not None or problem.overlaps.groups:
            return _FunctionFitter(problem, self.value_of or RankFitter(problem).deviance)
        fitter = problem.family.fitter(problem)
        return UpdatingFitter(fitter, problem.reduction.matrix, problem.starts) if self.is_updated else fitter


class _FunctionFitter(Fitter):
    def __init__(self, problem: Problem, deviance_of: Callable[[Terms], float]) -> None:
        super().__init__(problem.starts, 0)
        self._deviance_of = deviance_of

    def solve(self, terms: Terms) -> tuple[float, Floats, Floats]:
        return self._deviance_of(terms), np.empty(0), np.empty(0)


def fit_cost(problem: Problem, df: float) -> float:
    """The work of fitting one model of this df, roughly in nanoseconds."""
    engine = Engine.of(problem)
    if isinstance(engine, LinearEngine):
        return 2e4 + 2 * min(problem.n_rows, problem.n_columns) * df**2
    return engine.subset_cost * (1 + (df / 20) ** 2)
