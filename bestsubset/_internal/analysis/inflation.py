"""Variance inflation factors: Fox and Monette's generalised ones, as R's `car::vif` has them."""

from __future__ import annotations

import itertools

import numpy as np

from ..models.base.fit import Fit
from ..typing import Floats


def variance_inflation(fit: Fit) -> Floats:
    """For each term, det(R_tt) det((R^-1)_tt), where R is the correlation matrix of the slopes."""
    problem, leading = fit.problem, fit.problem.layout.n_leading
    if problem.n_terms < 2:
        return np.ones(problem.n_terms)
    matrix = fit.inverse_information[leading:, leading:]
    if problem.layout.per_column > 1 or problem.ridge or np.isnan(matrix).any():
        # The slopes of several classes are correlated whatever the columns are, so the columns themselves are used.
        # The columns are also used under a ridge, which would hide their correlation.
        # The formula gives the same for a matrix and for its inverse.
        columns = problem.unshrunk.reduction.matrix[:, :-1]
        matrix = columns.T @ columns
    spreads = np.sqrt(np.diag(matrix))
    values, vectors = np.linalg.eigh(correlation := matrix / np.outer(spreads, spreads))
    inverse = (vectors / np.maximum(values, np.finfo(float).eps)) @ vectors.T
    blocks = [(slice(*ends),) * 2 for ends in itertools.pairwise(problem.starts)]
    with np.errstate(over="ignore"):
        return np.exp([np.linalg.slogdet(correlation[own])[1] + np.linalg.slogdet(inverse[own])[1] for own in blocks])
