"""The average of linear models, summed in compiled code: millions of models, where a `WeightSum` fits thousands."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...columns import DEPENDENT
from ...kernels.linear.weighted_sums import WeightedSums
from ...problem import Problem
from ...runtime import Runtime
from ...search.limits import count_subsets
from ...typing import Floats, Terms
from .model_weights import STRETCH, SummationTree, nearly_enough

_MOST_COLUMNS = 200
_FEW_MODELS = 40_000
"""Summing so many models takes less time than finding out which of them can be skipped."""
_FIRST_THRESHOLD = 0.3
"""A walk skips the nodes that weigh less than its threshold, as a multiple of the best model's weight."""


class Sums(NamedTuple):
    """The weighted sums over the models. Each weight is a share of all the weight that was summed."""

    n_models: int
    total: float
    """The weight that was summed, as a multiple of the best model's weight."""
    models: list[Terms]
    """The heaviest models, in order."""
    weights: Floats
    missed: float
    """A bound on the weight that was skipped."""
    importance: Floats
    params: Floats
    within: Floats
    """The mean of the models' covariances."""
    between: Floats
    """The covariance of their coefficients."""
    df: float
    """The mean of the models' df."""


def can_sum(problem: Problem) -> bool:
    return problem.n_columns <= _MOST_COLUMNS and not problem.overlaps.groups  # The walk needs df that add up.


def sum_over_models(
    tree: SummationTree, aim: float, most_work: float, most_listed: int, runtime: Runtime
) -> Sums | None:
    """Walk with ever lower thresholds until at most `aim` is missed, or the work is spent. None if no walk ends."""
    problem = tree.problem
    columns, reduction = problem.columns_of(tree.order.tolist()), problem.reduction
    factor = np.zeros((len(columns) + 1, len(columns) + 1))
    factor[: len(reduction.matrix)] = np.linalg.qr(reduction.matrix[:, [*columns, -1]], "r")
    leading = len(problem.columns_of(tree.best))
    centre = np.linalg.solve(factor[:leading, :leading], factor[:leading, -1]).astype(float)
    residual_df = problem.df_resid(0)
    threshold = 0.0 if count_subsets(problem, tree.request) <= _FEW_MODELS else _FIRST_THRESHOLD
    done: WeightedSums | None = None
    step, allowed = 1.0, most_work
    with runtime.bar("Averaging") as bar:

        def go_on(work: float) -> bool:
            bar.show(min(work / allowed, 1))
            return work < allowed and runtime.seconds_left() > 0

        while True:
            walk = WeightedSums(tree.store, tree, factor, centre, residual_df, DEPENDENT, most_listed)
            if not walk.run(threshold, go_on):
                break
            # The work grows about as a power of the threshold, and the weight missed falls a little slower than it.
            power = max(math.log((walk.work + 1) / (done.work + 1)) / math.log(step), 0.1) if done else 0.5
            done = walk
            if walk.missed <= aim * walk.total or not walk.total:
                break
            allowed = most_work * (STRETCH if nearly_enough(walk.missed / walk.total) else 1)
            affordable = min(0.8 * allowed / (walk.work + 1), 1e6) ** (1 / power)
            step = min(affordable, 1000, max(3, (walk.missed / (aim * walk.total)) ** 1.4))
            if step < 3:
                break
            threshold /= step
    return _sums(tree, done, centre) if done and done.total > 0 else None


def _sums(tree: SummationTree, walk: WeightedSums, centre: Floats) -> Sums:
    problem, total = tree.problem, walk.total
    n, lead = problem.n_columns, int(problem.intercept)
    shift = np.asarray(walk.first)[:n] / total
    second, within = (np.asarray(lower)[:n, :n] / total for lower in (walk.second, walk.within))
    between = second + np.tril(second, -1).T - np.outer(shift, shift)
    shift[: len(centre)] += centre
    # Back to the columns' own order and units.
    change = problem.least_squares.restoring()
    back = change[:, lead + problem.columns_of(tree.order.tolist())]
    params, within = back @ shift, back @ (within + np.tril(within, -1).T) @ back.T
    if problem.intercept:
        params[0] += problem.least_squares.means[-1]
        within[0, 0] += walk.dispersion / total * change[0, 0] ** 2
    members, weights = walk.heaviest()
    terms, ends = members.nonzero()[1].tolist(), members.sum(axis=1, dtype=np.intp).cumsum().tolist()
    return Sums(
        n_models=walk.count,
        total=total,
        models=[tuple(terms[start:end]) for start, end in zip([0, *ends], ends, strict=False)],
        weights=weights / total,
        missed=walk.missed / total,
        importance=(np.asarray(walk.by_term) / total).clip(max=1),
        params=params,
        within=within,
        between=back @ between @ back.T,
        df=float(np.asarray(walk.by_df) @ np.arange(n + 1)) / total,
    )
