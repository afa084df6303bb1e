"""Fits in which each row has one linear predictor: their leverages, residuals and influence.

The residuals are those of R's `rstandard`, `rstudent` and `cooks.distance`. With frequencies they are those of one of
the observations that a row stands for.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...problem.least_squares import LeastSquares, inverse_root
from ...typing import Floats
from .fit import WHOLE_LEVERAGE, Fit, Residuals, linear_predictor


class RowFit(Fit):
    row_scores: Floats
    """The derivative of the log-likelihood in each row's linear predictor."""
    row_information: Floats
    """Minus the expected second derivative: the working weights."""

    @cached_property
    def linear(self) -> Floats:
        return linear_predictor(self.exog, self.params, self.problem.offset)

    @cached_property
    def mean(self) -> Floats:
        return self.problem.family.mean(self.linear)

    @property
    def scores(self) -> Floats:
        return self.row_scores[:, None] * self.exog

    @cached_property
    def least_squares(self) -> LeastSquares:
        """The columns under the working weights. On these, a column that is tiny or far from zero keeps its digits."""
        problem = self.problem
        return LeastSquares(problem.X, np.zeros(problem.n_rows), self.row_information, problem.intercept, problem.nobs)

    @cached_property
    def leverage(self) -> Floats:
        columns = self.least_squares.by_row()[:, :-1]
        basis = columns @ inverse_root(self._with_ridge(columns))
        return np.minimum(np.einsum("ij,ij->i", basis, basis), 1.0) / self.frequencies

    def _with_ridge(self, columns: Floats) -> Floats:
        """The columns of `least_squares`, and below them the rows of the problem's ridge if it has one."""
        if not (problem := self.problem).ridge:
            return columns
        with np.errstate(invalid="ignore"):
            roots = np.nan_to_num(np.sqrt(problem.ridge) * problem.least_squares.lengths / self.least_squares.lengths)
        return np.vstack([columns, np.diag(np.append([0.0] * problem.intercept, roots))])

    def unit_deviances(self) -> Floats:
        """Each row's share of the deviance, before weighting."""
        return self.problem.family.unit_deviance(self.problem.y, self.mean)

    @cached_property
    def deviance_residuals(self) -> Floats:
        """For a linear model, the residuals times the roots of the weights."""
        squares = np.maximum(self.unit_deviances(), 0) * self.problem.row_weights / self.frequencies
        return np.sign(self.problem.y - self.mean) * np.sqrt(squares)

    def squared_pearson_residuals(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.row_information > 0, self.row_scores**2 / (self.row_information * self.frequencies), 0)

    @property
    def _unfitted(self) -> Floats:
        # A row of leverage 1 is fitted exactly whatever its response, so its scaled residuals are 0/0.
        return np.where(self.leverage < WHOLE_LEVERAGE, 1 - self.leverage, np.nan)

    def residuals(self, as_statsmodels: Callable[[], Any]) -> Residuals:
        residuals = self.deviance_residuals
        return Residuals(self.linear, residuals, residuals / np.sqrt(self.dispersion * self._unfitted))

    def influence(self) -> dict[str, Floats]:
        leverage, unfitted, pearson = self.leverage, self._unfitted, self.squared_pearson_residuals()
        n_coefficients = len(self.params) + self.problem.absorbed_df
        signs, squares = np.sign(self.deviance_residuals), self.deviance_residuals**2
        with np.errstate(divide="ignore", invalid="ignore"):
            # The fall in deviance if the row is left out: exact for least squares, and otherwise Williams' estimate.
            fall = squares + leverage * pearson / unfitted
            if self.uses_t:
                rest = np.maximum(self.frequencies @ squares - squares / unfitted, 0)
                fall /= rest / (self.df_resid - 1) if self.df_resid > 1 else np.nan
            distance = pearson * leverage / unfitted**2 / (self.dispersion * n_coefficients)
        return {"leverage": leverage, "studentized": signs * np.sqrt(fall), "cooks_distance": distance}
