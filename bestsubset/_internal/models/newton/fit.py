"""Models that Newton's method fits, at their estimates."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.newton import FitStatus
from ...problem import Problem
from ..base.fit import DEPENDENT_COLUMNS, Fit, NoFitError
from .family import newton_fitter

if TYPE_CHECKING:
    pass


class NewtonFit(Fit):
    """The estimates are the search's. statsmodels' iterations have no step halving, and can stop elsewhere."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        fitter = newton_fitter(problem)
        self.deviance, self.params, _ = fitter.estimate(list(range(problem.n_terms)))
        if not math.isfinite(self.deviance):
            if fitter.status == FitStatus.DEPENDENT:
                raise NoFitError(DEPENDENT_COLUMNS)
            raise NoFitError(f"no coefficients keep its means in the {problem.family.name} family's range.")
        self.inverse_information = fitter.covariance()
        self.converged, self.iterations = fitter.status == FitStatus.CONVERGED, fitter.newton.steps
        self._read(fitter)

    def _read(self, fitter: LikelihoodFitter) -> None:
        """Take what else is needed from the fitter, which is not kept."""
