"""The test that each row's residual is unrelated to that of the row before."""

from __future__ import annotations

import numpy as np

from .factors import explained_share
from .fit import Test
from .row_fit import RowFit

_FEWEST_SPARE = 5


def serial_correlation(fit: RowFit) -> dict[str, Test]:
    """Breusch and Godfrey's test of order 1: n R^2 of the Pearson residuals on the columns and their own lag."""
    problem, weights, steps = fit.problem, fit.row_information, np.diff(fit.problem.y)
    # Rows that are sorted by the response, or that stand for several, are in no order of time.
    if problem.frequencies is not None or (steps >= 0).all() or (steps <= 0).all() or fit.df_resid < _FEWEST_SPARE:
        return {}
    if problem.absorbed is not None:  # Absorbed effects correlate the residuals even of independent errors.
        return {}
    if problem.precision.is_perfect(fit.deviance) or not (weights > 1e-200).all():
        return {}
    root = np.sqrt(weights)
    residuals = fit.row_scores / root
    lagged = np.append(0, residuals[:-1]) / root
    explained = explained_share(problem, residuals / root, weights, problem.intercept, lagged[:, None])[0]
    return {"Serial correlation (Breusch-Godfrey)": Test.chi_squared(problem.n_rows * explained, 1)}
