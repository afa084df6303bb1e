"""A generalised linear model at its estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.glm import FreeDispersion
from ...problem import Problem
from ...typing import Floats
from ..base.classification import Classification
from ..base.fit import Test
from ..base.row_fit import RowFit
from ..base.serial import serial_correlation
from ..newton.fit import NewtonFit
from .distributions import NegativeBinomial
from .family import Generalized

_POISSON_LIMIT = 1e-8
"""With a smaller alpha, statsmodels' negative binomial likelihood is lost in rounding."""


class GLMFit(NewtonFit, RowFit, family=Generalized):
    alpha: float | None = None
    """The estimated alpha of a negative binomial model, whose variance is mean + alpha mean^2."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert isinstance(problem.family, Generalized)
        self.family = problem.family
        self.law = self.family.law if self.alpha is None else NegativeBinomial(self.alpha)
        if self.family.free_scale:
            self.uses_t, self.dispersion = True, self.pearson_dispersion

    def _read(self, fitter: LikelihoodFitter) -> None:
        self.row_scores, self.row_information = fitter.rows()
        if isinstance(fitter.likelihood, FreeDispersion):
            self.alpha = max(fitter.likelihood.alpha, _POISSON_LIMIT)

    @property
    def pearson_dispersion(self) -> float:
        return float(self.frequencies @ self.squared_pearson_residuals()) / max(self.df_resid, 1)

    def unit_deviances(self) -> Floats:
        """As R gives them: a negative binomial's are measured at the fit's own alpha."""
        return super().unit_deviances() if self.alpha is None else self.law.unit_deviance(self.problem.y, self.mean)

    @cached_property
    def classification(self) -> Classification | None:
        if self.family.mean_range != (0, 1):
            return None
        return Classification(self.mean[None], self.problem.y[None], self.problem.row_weights, None)

    def tests(self, terms: Sequence[str]) -> dict[str, Test]:
        return serial_correlation(self)

    def measures(self) -> dict[str, float]:
        # The variance of a single success or failure follows from its mean, so it cannot be overdispersed.
        if self.classification is not None and np.isin(self.problem.y, (0, 1)).all():
            return super().measures()
        return {**super().measures(), "dispersion": self.pearson_dispersion if self.df_resid > 0 else math.nan}
