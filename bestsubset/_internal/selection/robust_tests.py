"""The tests of a stepwise search under robust, clustered or pooled errors."""

from __future__ import annotations

import math
from functools import lru_cache

from scipy.special import chdtrc, fdtrc

from ..models.base.covariance import Covariance, covariance_of
from ..models.base.fit import Fit, NoFitError
from ..models.base.wald_tests import wald_test
from ..problem import Problem
from ..typing import Terms


class RobustTests:
    """Each test is the one that the table of the larger model would print."""

    def __init__(self, problem: Problem, cov_type: str) -> None:
        self._problem, self._cov_type = problem, cov_type
        # All the removals from one model are tested by the same fit.
        self._fit_of = lru_cache(maxsize=2)(self._fit)

    def _fit(self, model: Terms) -> tuple[Fit, Covariance]:
        fit = Fit.of(self._problem.on_model(model))
        return fit, covariance_of(fit, self._cov_type)

    def __call__(self, smaller: Terms, larger: Terms) -> tuple[float, float]:
        """The p-value, and the statistic per df. Terms that cannot be tested have shown no effect."""
        try:
            tested = [term for term in larger if term not in smaller]
            statistic, df, df_resid = wald_test(self._problem, larger, tested, self._cov_type, self._fit_of)
        except NoFitError:
            return 1.0, 0.0
        if math.isnan(statistic):
            return 1.0, 0.0
        pvalue = chdtrc(df, statistic) if df_resid is None else fdtrc(df, df_resid, statistic / df)
        return float(pvalue), statistic / df
