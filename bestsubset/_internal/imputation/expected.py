"""The gaps of rows that are to be predicted, filled without a response."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..typing import Floats


def expected(completed: Iterable[Floats], weights: Floats, new: Floats) -> Floats:
    """`new`, with each NaN replaced by its linear prediction from the rest of its row.

    The regressions are those of the completed matrices. A slight ridge keeps them steady with many columns.
    """
    shares, width = weights / weights.sum(), new.shape[1]
    means, covariance = [], np.zeros((width, width))
    for X in completed:
        means.append(shares @ X)
        covariance += ((X - means[-1]).T * shares) @ (X - means[-1])
    centre, covariance = np.mean(means, axis=0), covariance / len(means)
    spreads = np.sqrt(covariance.diagonal())
    spreads = np.where(spreads > 1e-12 * np.abs(centre), spreads, np.inf)
    precision = np.linalg.inv(covariance / np.outer(spreads, spreads) + np.eye(width) * width / len(weights))
    filled, gaps = new.copy(), np.isnan(new)
    pulls = np.where(gaps, 0, (new - centre) / spreads) @ precision
    patterns, codes = np.unique(gaps, axis=0, return_inverse=True)
    alike = np.split(np.argsort(codes.ravel(), kind="stable"), np.bincount(codes.ravel()).cumsum()[:-1])
    for pattern, rows in zip(patterns, alike, strict=True):
        cells = np.ix_(rows, pattern)
        standard = -np.linalg.solve(precision[np.ix_(pattern, pattern)], pulls[cells].T).T
        filled[cells] = centre[pattern] + standard * np.nan_to_num(spreads[pattern], posinf=0)
    return filled
