"""A linear model at its estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...problem import Problem
from ...typing import Floats, Terms
from ..base.factors import without_widest_factor
from ..base.fit import DEPENDENT_COLUMNS, NoFitError, Test
from ..base.row_fit import RowFit
from ..base.serial import serial_correlation
from .assumptions import tests_of_errors
from .family import Gaussian


class LeastSquaresFit(RowFit, family=Gaussian):
    uses_t = True
    fitted_name = "Fitted value"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.deviance, self.params, _ = problem.family.fitter(problem).estimate(list(range(problem.n_terms)))
        if not math.isfinite(self.deviance):
            raise NoFitError(DEPENDENT_COLUMNS)
        squares = float(problem.row_weights @ (problem.y - self.linear) ** 2) if problem.ridge else self.deviance
        self.dispersion = squares / self.df_resid if self.df_resid > 0 else math.nan
        self.row_information = problem.row_weights
        self.row_scores = problem.row_weights * (problem.y - self.linear)
        self.residual_name = "Residual" if (problem.prior_weights == 1).all() else "Weighted residual"
        self.least_squares = source = problem.least_squares
        root = source.restoring() @ source.inverse_factor
        self.inverse_information = root @ root.T

    @classmethod
    def params_of(cls, problem: Problem, model: Terms) -> Floats:
        # The search's factorisation makes this take microseconds.
        if not problem.least_squares.is_reduced or problem.redundant_in(model):
            return super().params_of(problem, model)
        return problem.family.fitter(problem).estimate(list(model))[1]

    @cached_property
    def linear(self) -> Floats:
        return self.problem.family.linear(self.params, self.problem.X, self.problem.offset)

    @cached_property
    def leverage(self) -> Floats:
        source = without_widest_factor(self.problem, tuple(range(self.problem.n_terms))).least_squares
        basis = source.by_row()[:, :-1] @ source.inverse_factor
        return np.minimum(np.einsum("ij,ij->i", basis, basis) + source.absorbed_leverage, 1.0) / self.frequencies

    def squared_pearson_residuals(self) -> Floats:
        return self.deviance_residuals**2

    def tests(self, terms: Sequence[str]) -> dict[str, Test]:
        return tests_of_errors(self) | serial_correlation(self)

    def cluster_factor(self, n_clusters: int) -> float:
        return super().cluster_factor(n_clusters) * (self.problem.nobs - 1) / max(self.df_resid, 1)
