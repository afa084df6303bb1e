"""The criteria that only linear models have."""

from __future__ import annotations

import math

import numpy as np

from ..errors import BestSubsetError
from ..models.linear.family import Gaussian
from ..problem import Problem, Scale, Shape
from ..search.request import Found, Objective
from ..storage import stored
from ..typing import Floats
from .base import ObjectiveCriterion


def _linear(name: str, problem: Problem) -> Gaussian:
    return problem.family.as_least_squares(name, 'Use a likelihood criterion such as "AIC".')


@stored("Cp")
class Cp(ObjectiveCriterion):
    _column = "Cp"

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        variance = _linear("Cp", problem).full_variance(problem)
        if math.isnan(variance):
            raise BestSubsetError(
                f"Cp takes its variance from the full model, but {problem.n_columns:,} columns leave no residual "
                f'degree of freedom in {problem.nobs:,} rows. Use "EBIC" or "AICc".'
            )
        return Objective(Scale(Shape.LINEAR, 1 / variance), 2 * np.arange(max_df + 1.0))

    def _values(self, problem: Problem, deviance: Floats, df: Floats) -> Floats:
        return _linear("Cp", problem).mallows_cp(problem, df, deviance)


@stored("AdjustedR2")
class AdjustedR2(ObjectiveCriterion):
    _column = "adjR2"
    _larger_is_better = True
    _gives_weights = False

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        _linear("Adjusted R²", problem)
        return Objective(Scale(Shape.LOG, 1), -np.log(problem.nobs - problem.intercept - np.arange(max_df + 1.0)))

    def _values(self, problem: Problem, deviance: Floats, df: Floats) -> Floats:
        return np.where(df > 0, _linear("Adjusted R²", problem).rsquared(problem, df, deviance)[1], 0)

    def _bound(self, problem: Problem, found: Found, value: float, gap: float) -> float:
        return 1 - (1 - value) * math.exp(-gap)
