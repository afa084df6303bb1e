"""The exact search for linear models with a ridge and many columns."""

from __future__ import annotations

from ...columns import DEPENDENT
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.ridge.squares import SumOfSquares
from ..newton.ridge_engine import RidgeEngine

_FEW_COLUMNS, _MOST_REDUCED = 80, 1000
_WEAK = 0.03
"""Least squares on all the columns serves up to the first number of them, or under so weak a ridge up to the second."""


class LinearRidgeEngine(RidgeEngine):
    is_quadratic = True

    def _has_better_bound(self) -> bool:
        """Whether the bounds of least squares, which need a factor of all the columns, are the stronger."""
        problem = self.problem
        return problem.n_columns <= (_MOST_REDUCED if problem.ridge <= _WEAK else _FEW_COLUMNS)

    def _fitter(self) -> LikelihoodFitter:
        """Least squares as a likelihood, whose fitter touches only the columns in use."""
        problem, source = self.problem, self.problem.least_squares
        likelihood = SumOfSquares(source.response / source.roots, problem.weights, source.perfect)
        fitter = LikelihoodFitter(problem.X, problem.starts, problem.intercept, likelihood, DEPENDENT, True)
        fitter.shrink(problem.ridge, source.lengths)
        return fitter
