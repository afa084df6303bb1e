"""Models that Newton's method fits, at their estimates."""

from __future__ import annotations

import math

import numpy as np

from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.newton import FitStatus
from ...problem import Problem
from ..base.fit import DEPENDENT_COLUMNS, INFINITE, Fit, NoFitError
from .family import NewtonFamily

_FIRTH = (
    "The estimates, errors and predictions are Firth's, since the likelihood has no finite maximum. Deviances and "
    "criteria are those that the likelihood approaches."
)


class NewtonFit(Fit):
    """The estimates are the search's. statsmodels' iterations have no step halving, and can stop elsewhere."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert isinstance(problem.family, NewtonFamily)
        fitter = problem.family.estimator(problem)
        self.deviance, self.params, variances = fitter.estimate(list(range(problem.n_terms)))
        if not math.isfinite(self.deviance):
            if fitter.status == FitStatus.DEPENDENT:
                raise NoFitError(DEPENDENT_COLUMNS)
            raise NoFitError(f"no coefficients keep its means in the {problem.family.name} family's range.")
        self.inverse_information = fitter.covariance()
        self.converged, self.iterations = fitter.status == FitStatus.CONVERGED, fitter.newton.steps
        self._read(fitter)
        self.infinite = np.isinf(variances)
        if fitter.penalised:
            self.converged, self.is_firth, self.remarks = True, True, (_FIRTH,)
            self.unseen_covariance = fitter.unbounded()[0]
        elif self.infinite.any():
            self.remarks = (INFINITE,)

    def _read(self, fitter: LikelihoodFitter) -> None:
        """Take what else is needed from the fitter, which is not kept."""
