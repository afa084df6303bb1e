"""The test that an ordinal model's effects are the same at every threshold."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from ...columns import with_intercept
from ...problem import Problem
from ...problem.weighting import Weighting
from ...typing import Floats, Ints, Rows
from ..base.covariance import count_clusters, quadratic_form, sums_by_group, two_way
from ..base.fit import Test

_MOST_PARAMETERS = 400
_FEWEST_PER_DF = 5


def parallel_slopes(problem: Problem, chances: Floats, observed: Floats, densities: Floats) -> Test | None:
    """The score test against a model with slopes of its own at each threshold. None if the data cannot support one.

    `chances` and `observed` have a column for each class, and `densities` has the latent one at each threshold.
    """
    count, weights = densities.shape[1], problem.row_weights
    df, size = (count - 1) * problem.n_columns, problem.n_columns + 1
    is_robust = problem.clusters is not None or problem.weighting not in (Weighting.PRIOR, Weighting.COUNTS)
    units = count_clusters(problem) if problem.clusters is not None else problem.nobs if is_robust else weights.sum()
    if not df or count * size > _MOST_PARAMETERS or units < _FEWEST_PER_DF * df:
        return None
    X = with_intercept((problem.X - problem.X.mean(axis=0)) / problem.X.std(axis=0), True)
    inverse = 1 / np.maximum(chances, 1e-300)
    scores = weights[:, None] * densities * -np.diff(observed * inverse)

    # A threshold shares a class with its two neighbours alone, so the information is tridiagonal by blocks.
    def block(row_weights: Floats) -> Floats:
        return (X.T * (weights * row_weights)) @ X

    information = block_diag(*(block(densities[:, k] ** 2 * inverse[:, k : k + 2].sum(axis=1)) for k in range(count)))
    for k in range(count - 1):
        own, following = slice(k * size, (k + 1) * size), slice((k + 1) * size, (k + 2) * size)
        shared = block(-densities[:, k] * densities[:, k + 1] * inverse[:, k + 1])
        information[own, following] = information[following, own] = shared

    # The fitted model moves each threshold alone and all slopes together. The test frees all slopes but the first's.
    each, unit = np.eye(count), np.eye(size)
    fitted = np.hstack([np.kron(each, unit[:, :1]), np.kron(np.ones((count, 1)), unit[:, 1:])])
    freed = np.kron(each[:, 1:], unit[:, 1:])
    try:
        freed = freed - fitted @ np.linalg.solve(fitted.T @ information @ fitted, fitted.T @ information @ freed)
        variance = freed.T @ information @ freed
        if is_robust:
            variance = _robust_variance(problem, (scores[:, :, None] * X[:, None]).reshape(len(X), -1) @ freed)
        statistic = quadratic_form((scores.T @ X).ravel() @ freed, variance)
    except np.linalg.LinAlgError:
        return None
    return Test.chi_squared(statistic, df) if statistic >= 0 else None


def _robust_variance(problem: Problem, scores: Floats) -> Floats:
    """The variance of the sum of the rows' scores, if only the clusters, or else the observations, are independent."""

    def one_way(clusters: Ints | Rows) -> Floats:
        sums = sums_by_group(scores, clusters)
        return sums.T @ sums

    return (scores.T / problem.row_frequencies) @ scores if problem.clusters is None else two_way(problem, one_way)
