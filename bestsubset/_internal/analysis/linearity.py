"""The test that the response follows a straight line in the model's own prediction."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import fdtrc

from ..columns import starts_of
from ..errors import BestSubsetError
from ..models.base.covariance import covariance_of
from ..models.base.fit import Fit, Test
from ..models.base.row_fit import RowFit

NAME = "Linearity (RESET)"
_FEWEST_SPARE = 5


def linearity(fit: Fit, cov_type: str, own_residuals: bool = False) -> dict[str, Test]:
    """Ramsey's test, which for a GLM is Pregibon's: the Wald test of the squared linear predictor as a further term.

    The square leaves out offsets and absorbed effects. An effect of a few rows holds much of their own errors.
    With `own_residuals`, a sandwich takes the residuals that the square leaves, which keeps its power with few rows.
    """
    problem = fit.problem
    if not isinstance(fit, RowFit) or not problem.n_terms or fit.df_resid < _FEWEST_SPARE:
        return {}
    if fit.is_separated or problem.precision.is_perfect(fit.deviance):
        return {}
    score = problem.X @ problem.layout.slopes(fit.params)
    # Centring keeps the square's digits, and changes nothing else if the model has a constant.
    score = score - score.mean() * (problem.centred or problem.absorbed is not None)
    if not (largest := np.abs(score).max()) > 0:
        return {}
    X = np.column_stack([problem.X, (score / largest) ** 2])
    try:
        curved = Fit.of(replace(problem, X=X, starts=starts_of([*problem.widths, 1])))
        # The square bends the fit towards the extreme rows, so a sandwich of its own residuals tends to be too small.
        if not own_residuals:
            cast("RowFit", curved).row_scores = fit.row_scores
        covariance = covariance_of(curved, cov_type)
    except BestSubsetError:  # The terms span the square, as the levels of a single factor do.
        return {}
    if curved.is_separated or not covariance.matrix[-1, -1] > 0:
        return {}
    statistic = float(curved.params[-1] ** 2 / covariance.matrix[-1, -1])
    if covariance.df is None:
        return {NAME: Test.chi_squared(statistic, 1)}
    return {NAME: Test(statistic, 1, float(fdtrc(1, covariance.df, statistic)))}
