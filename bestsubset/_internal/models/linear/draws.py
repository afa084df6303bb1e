"""A linear problem on many draws of its rows. On small data, reducing them one by one costs as much as a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...problem.reduction import Reduction
from ...search.limits import rank_is_affordable
from ...typing import Rows

_CELLS = 2**17
"""Numbers in the resamples that are made together."""
_SHRUNK = 1e-4
"""A column that keeps less of its length may be constant on the resample, which `Reduction.of` must judge."""


def draws_at_a_time(problem: Problem) -> int:
    return max(1, _CELLS // (problem.n_rows * (problem.n_columns + 2)))


def reduced_draws(problem: Problem, draws: Rows) -> list[Problem]:
    """`problem.on_rows` for each row of `draws`, which has n columns, with its least-squares reduction."""
    parts = [problem.on_rows(rows) for rows in draws]
    if draws_at_a_time(problem) > 1 and rank_is_affordable(problem):
        for part, reduction in zip(parts, _reductions(problem, draws), strict=True):
            if reduction is not None:
                vars(part)["reduction"] = reduction
    return parts


def _reductions(problem: Problem, draws: Rows) -> list[Reduction | None]:
    whole, lead = problem.reduction, int(problem.intercept)
    if not whole.triangular or not np.isfinite(whole.lengths).all():
        return [None] * len(draws)
    weights, y = problem.row_weights, problem.y_less_offset
    units = np.append(whole.lengths, 1)
    data = np.column_stack([np.ones((len(y), lead)), (np.column_stack([problem.X, y]) - whole.means) / units])
    factors = np.asarray(np.linalg.qr((data * np.sqrt(weights)[:, None])[draws], mode="r"))
    # With the intercept first, the first row holds the means, and the others are the factor of the centred columns.
    means = whole.means + lead * units * factors[:, 0, lead:] / (factors[:, :1, 0] if lead else 1)
    matrices = np.ascontiguousarray(factors[:, lead:, lead:])
    shares = np.sqrt(np.square(matrices[:, :, :-1]).sum(axis=1))
    matrices[:, :, :-1] /= np.maximum(shares, _SHRUNK)[:, None]
    pieces = matrices, means, shares * whole.lengths, weights[draws].sum(axis=1), (shares > _SHRUNK).all(axis=1)
    return [
        replace(whole, matrix=matrix, means=centre, lengths=lengths, total_weight=total) if varies else None
        for matrix, centre, lengths, total, varies in zip(*pieces, strict=True)
    ]
