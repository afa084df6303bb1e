"""The criteria that only linear models have."""

from __future__ import annotations

import math

import numpy as np

from ..errors import BestSubsetError
from ..models.linear.family import require_linear
from ..models.linear.presentation import full_variance, mallows_cp, rsquared
from ..problem import Problem
from ..scale import Scale, Shape
from ..search.request import Found, Objective
from ..storage import stored
from ..typing import Floats
from .base import ObjectiveCriterion

_ADVICE = 'Use a likelihood criterion such as "AIC".'


@stored("Cp")
class Cp(ObjectiveCriterion):
    _column = "Cp"

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        require_linear(problem, "Cp", _ADVICE)
        variance = full_variance(problem)
        if math.isnan(variance):
            raise BestSubsetError(
                f"Cp takes its variance from the full model, but {problem.n_columns:,} columns leave no residual "
                f'degree of freedom in {problem.nobs:,} rows. Use "EBIC" or "AICc".'
            )
        return Objective(Scale(Shape.LINEAR, 1 / variance), 2 * np.arange(max_df + 1.0))

    def _values(self, problem: Problem, deviance: Floats, df: Floats) -> Floats:
        return mallows_cp(problem, df, deviance)


@stored("AdjustedR2")
class AdjustedR2(ObjectiveCriterion):
    _column = "adjR2"
    _larger_is_better = True
    _gives_weights = False

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        require_linear(problem, "Adjusted R²", _ADVICE)
        return Objective(Scale(Shape.LOG, 1), -np.log(problem.df_resid(np.arange(max_df + 1.0))))

    def _values(self, problem: Problem, deviance: Floats, df: Floats) -> Floats:
        return np.where(df > 0, rsquared(problem, df, deviance)[1], 0)

    def _bound(self, problem: Problem, found: Found, value: float, gap: float) -> float:
        return 1 - (1 - value) * math.exp(-gap)
