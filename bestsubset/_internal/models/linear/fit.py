"""A linear model at its estimates."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ...problem import Problem
from ..base.fit import DEPENDENT_COLUMNS, NoFitError, RowFit, inverse_root

if TYPE_CHECKING:
    from ..base.covariance import Covariance
    from ..base.labels import Labels


class LeastSquaresFit(RowFit):
    uses_t = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.deviance, self.params, _ = problem.family.fitter(problem).estimate(list(range(problem.n_terms)))
        if not math.isfinite(self.deviance):
            raise NoFitError(DEPENDENT_COLUMNS)
        self.dispersion = self.deviance / self.df_resid if self.df_resid > 0 else math.nan
        self.row_information = problem.row_weights
        self.row_scores = problem.row_weights * (problem.y - self.linear)
        columns, transform = self.whitened()
        root = transform @ inverse_root(columns)
        self.inverse_information = root @ root.T

    def cluster_factor(self, n_clusters: int) -> float:
        return super().cluster_factor(n_clusters) * (self.df_resid + len(self.params) - 1) / max(self.df_resid, 1)

    def statsmodels(self, labels: Labels, covariance: Covariance) -> Any:
        from .results import linear_results

        return linear_results(self, labels, covariance)
