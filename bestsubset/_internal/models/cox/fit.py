"""A Cox model at its estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import xlogy

from ...problem import Problem
from ...typing import Floats, Ints, Rows
from ..base.fit import Residuals, Test, linear_predictor
from ..newton.fit import NewtonFit
from .diagnostics import concordance, proportional_hazards
from .family import CoxFamily
from .risk_sets import Hazards, RiskSets


class CoxFit(NewtonFit, family=CoxFamily):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert isinstance(problem.family, CoxFamily)
        self.ties = problem.family.ties
        *entry, self.time, self.status = problem.y.T
        self.entry = entry[0] if entry else None

    @cached_property
    def linear(self) -> Floats:
        return linear_predictor(self.problem.X, self.params, self.problem.offset)

    @cached_property
    def hazards(self) -> Hazards:
        problem = self.problem
        sets = RiskSets.of(problem.y, problem.strata, problem.row_weights, self.frequencies, self.ties)
        return Hazards(sets, problem.X, self.linear)

    @property
    def scores(self) -> Floats:
        return self.problem.row_weights[:, None] * self.hazards.score_residuals()

    def cluster_factor(self, n_clusters: int) -> float:
        return 1.0

    def residuals(self, as_statsmodels: Callable[[], Any]) -> Residuals:
        martingale = self.hazards.martingale_residuals()
        squares = -2 * (martingale + xlogy(self.status, self.status - martingale))
        deviance = np.sign(martingale) * np.sqrt(np.maximum(squares, 0))
        return Residuals(self.linear, deviance, deviance)

    def survival(self, linear: Floats, strata: Ints | Rows | None, times: Floats) -> Floats:
        return self.hazards.survival(linear, np.zeros(len(linear), dtype=np.intp) if strata is None else strata, times)

    def measures(self) -> dict[str, float]:
        return {"concordance": concordance(self.hazards.sets, self.linear)}

    def tests(self, terms: Sequence[str]) -> dict[str, Test]:
        if not terms:
            return {}
        names = [*(f"Proportional hazards: {term}" for term in terms), "Proportional hazards (all terms)"]
        found = proportional_hazards(self.hazards, self.inverse_information, self.problem.starts)
        return dict(zip(names, found, strict=True))

    def coefficients_over_time(self) -> tuple[Floats, Floats]:
        """Grambsch and Therneau's scaled Schoenfeld residuals."""
        sets, residuals = self.hazards.sets, self.hazards.schoenfeld_residuals()
        scaled = sets.weights[sets.events].sum() * residuals @ self.inverse_information
        return self.time[sets.events], self.params + scaled
