"""The exact search for linear models with a ridge and many columns."""

from __future__ import annotations

from ...columns import DEPENDENT
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.ridge.squares import SumOfSquares
from ..newton.ridge_engine import RidgeEngine

_FEW_COLUMNS, _MOST_IF_TALL, _MOST_IF_WEAK = 80, 256, 1000
"""The most columns that least squares serves better: always, with more rows than columns, and under a weak ridge."""
_WEAK = 0.03


class LinearRidgeEngine(RidgeEngine):
    is_quadratic = True

    def _has_better_bound(self) -> bool:
        """Whether the bounds of least squares, which need a factor of all the columns, are the stronger."""
        problem = self.problem
        if problem.ridge <= _WEAK:
            return problem.n_columns <= _MOST_IF_WEAK
        return problem.n_columns <= (_MOST_IF_TALL if problem.n_columns < problem.n_rows else _FEW_COLUMNS)

    def _fitter(self) -> LikelihoodFitter:
        """Least squares as a likelihood, whose fitter touches only the columns in use."""
        problem, source = self.problem, self.problem.least_squares
        likelihood = SumOfSquares(source.response / source.roots, problem.weights, source.perfect)
        fitter = LikelihoodFitter(problem.X, problem.starts, problem.intercept, likelihood, DEPENDENT, True)
        fitter.shrink(problem.ridge, source.lengths)
        return fitter
