"""Factors with many levels, whose dummies least squares can absorb instead of factorising them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...problem.least_squares import LeastSquares
from ...typing import Floats, Ints, Terms

_MANY_COLUMNS = 16


def wide_factors(problem: Problem, terms: Sequence[int]) -> dict[int, Ints]:
    """The codes of those wide terms whose columns span, with the constant, just the dummies of one factor."""
    if problem.ridge or (not problem.intercept and problem.absorbed is None):  # Absorbed dummies are not shrunk.
        return {}
    found = {}
    for term in (term for term in terms if problem.widths[term] >= _MANY_COLUMNS):
        columns = problem.X[:, problem.starts[term] : problem.starts[term + 1]]
        codes = (columns @ np.arange(1.0, columns.shape[1] + 1)).clip(0, columns.shape[1]).astype(np.int32)
        rows = np.flatnonzero(codes)
        # Each row has at most one entry, which is 1. The rows without any are the reference level.
        if np.count_nonzero(columns) == len(rows) < len(codes) and (columns[rows, codes[rows] - 1] == 1).all():
            found[term] = codes
    return found


def with_absorbed(problem: Problem, factors: list[Ints], terms: Terms) -> Problem | None:
    """The problem on these terms, with the factors in every model. None if their rank or leverages are not exact."""
    part = problem.on_terms(terms)
    if not factors:
        return part
    every = np.column_stack(factors if problem.absorbed is None else [*factors, problem.absorbed])
    part = replace(part, absorbed=every, intercept=False)
    absorption = part.least_squares.absorption
    return part if absorption is not None and absorption.is_exact else None


def without_widest_factor(problem: Problem, model: Terms) -> Problem:
    """A problem whose fit on all its terms has the residuals and leverages of this model."""
    for term, codes in sorted(wide_factors(problem, model).items(), key=lambda each: -each[1].max())[:1]:
        if (part := with_absorbed(problem, [codes], tuple(other for other in model if other != term))) is not None:
            is_whole = part.absorbed_df - problem.absorbed_df - problem.intercept == problem.widths[term]
            if is_whole and part.reduction.independent:
                return part
    return problem.on_terms(model)


def explained_share(problem: Problem, values: Floats, weights: Floats, centre: bool, more: Floats) -> tuple[float, int]:
    """The R-squared of these values on the problem's columns and `more` columns, and the rank of all those columns."""
    factors = wide_factors(problem, range(problem.n_terms)) if problem.intercept else {}
    whole = LeastSquares(more[:, :0], values, weights, centre, problem.nobs)
    total, terms, absorbed = float(whole.response @ whole.response), list(range(problem.n_terms)), None
    if factors:
        terms.remove(widest := max(factors, key=lambda term: problem.widths[term]))
        absorbed = factors[widest][:, None]
    columns = np.hstack([problem.X[:, problem.columns_of(terms)] if factors else problem.X, more])
    source = LeastSquares(columns, values, weights, centre and not factors, problem.nobs, absorbed=absorbed)
    share = max(1 - source.reduction.full_deviance() / total, 0) if total > whole.perfect else 0.0
    return share, source.reduction.rank + whole.df_null - source.df_null
