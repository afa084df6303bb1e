"""Models that Newton's method fits, at their estimates."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.glm import FreeDispersion
from ...kernels.likelihood.newton import FitStatus
from ...problem import Problem
from ..base.fit import DEPENDENT_COLUMNS, Fit, NoFitError, RowFit

if TYPE_CHECKING:
    from ..base.covariance import Covariance
    from ..base.labels import Labels

_POISSON_LIMIT = 1e-8
"""With a smaller alpha, statsmodels' negative binomial likelihood is lost in rounding."""


class NewtonFit(Fit):
    """The estimates are the search's. statsmodels' iterations have no step halving, and can stop elsewhere."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        fitter = problem.family.fitter(problem)
        assert isinstance(fitter, LikelihoodFitter)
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


class LikelihoodFit(NewtonFit, RowFit):
    def __init__(self, problem: Problem, free_scale: bool = False) -> None:
        super().__init__(problem)
        if free_scale:
            self.uses_t, self.dispersion = True, self.pearson_dispersion

    def _read(self, fitter: LikelihoodFitter) -> None:
        self.row_scores, self.row_information = fitter.rows()
        if isinstance(fitter.likelihood, FreeDispersion):
            self.alpha = max(fitter.likelihood.alpha, _POISSON_LIMIT)

    @property
    def pearson_dispersion(self) -> float:
        informative = self.row_information > 0
        scores = self.row_scores[informative]
        return float(np.dot(scores / self.row_information[informative], scores)) / max(self.df_resid, 1)


class GLMFit(LikelihoodFit):
    """`family_of(alpha)` gives the statsmodels family."""

    def __init__(self, problem: Problem, free_scale: bool, family_of: Callable[[float | None], Any]) -> None:
        super().__init__(problem, free_scale)
        self._family_of = family_of

    def statsmodels(self, labels: Labels, covariance: Covariance) -> Any:
        from ..glm.results import glm_results

        return glm_results(self, self._family_of(self.alpha), labels, covariance)
