"""A Cox model at its estimates."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...problem import Problem
from ...typing import Floats
from ..base.fit import linear_predictor
from ..newton.fit import NewtonFit
from .risk_sets import Hazards, RiskSets

if TYPE_CHECKING:
    from ..base.covariance import Covariance
    from ..base.labels import Labels


class CoxFit(NewtonFit):
    def __init__(self, problem: Problem, ties: str) -> None:
        super().__init__(problem)
        self.ties = ties
        *entry, self.time, self.status = problem.y.T
        self.entry = entry[0] if entry else None

    @cached_property
    def linear(self) -> Floats:
        return linear_predictor(self.problem.X, self.params, self.problem.offset)

    @cached_property
    def hazards(self) -> Hazards:
        problem = self.problem
        rows = (self.time, self.status, self.entry, problem.strata, problem.row_weights, self.frequencies)
        return Hazards(RiskSets(*rows, self.ties), problem.X, self.linear)

    @property
    def scores(self) -> Floats:
        return self.problem.row_weights[:, None] * self.hazards.score_residuals()

    def cluster_factor(self, n_clusters: int) -> float:
        return 1.0

    def statsmodels(self, labels: Labels, covariance: Covariance) -> Any:
        from .results import cox_results

        return cox_results(self, labels, covariance)
