"""Rubin's rules: one covariance, and the tests that go with it, from the fits of all imputations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..storage import stored
from ..typing import Floats


def between(estimates: Floats) -> Floats:
    """What the gaps add to the covariance of the mean of these rows of estimates: (1 + 1/m) B."""
    count, deviations = len(estimates), estimates - estimates.mean(axis=0)
    return (1 + 1 / count) * deviations.T @ deviations / (count - 1)


@stored("Pooling")
@dataclass(frozen=True, eq=False)
class Pooling:
    """How much of a pooled covariance is due to the gaps."""

    between: Floats
    """The part that is due to the gaps. The rest is the mean of the imputations' own covariances."""
    count: int
    """The number of imputations."""
    complete_df: float
    """The df that tests would have without gaps."""

    def df(self, due_to_gaps: Floats, total: Floats, n_tested: int = 1) -> Floats:
        """Barnard and Rubin's (1999) df for estimates with these variances.

        In a joint test, each coefficient adds its m - 1 df to what is known of the share that is due to the gaps.
        """
        share = np.divide(due_to_gaps, total, out=np.zeros(np.shape(total)), where=total > 0).clip(0, 1 - 1e-9)
        df = max(self.complete_df, 1)
        return 1 / (share**2 / (n_tested * (self.count - 1)) + (df + 3) / ((df + 1) * df * (1 - share)))

    def joint_test(self, params: Floats, total: Floats, contrasts: Floats) -> tuple[float, float]:
        """Li, Raghunathan and Rubin's (1991) D1 times the number of contrasts, and the denominator df of its F test.

        `params` are the contrasts' distances from their null values. B is too noisy to invert, so the test takes the
        gaps to cost each contrast the same share of its information.
        """
        added, within = (contrasts @ each @ contrasts.T for each in (self.between, total - self.between))
        scales = np.sqrt(np.outer(within.diagonal(), within.diagonal()))
        if not (scales > 0).all() or np.linalg.cond(within / scales) > 1e14:
            return math.nan, math.nan
        inverse = np.linalg.inv(within / scales) / scales
        increase = np.array((inverse * added).sum() / len(params))
        return float(params @ inverse @ params / (1 + increase)), float(self.df(increase, 1 + increase, len(params)))
