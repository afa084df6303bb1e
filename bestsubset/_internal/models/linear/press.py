"""The sum of squared leave-one-out errors of linear models."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from ...kernels.press import Press
from ...problem import Problem
from ...typing import Floats, Terms
from ..base.factors import wide_factors, with_absorbed

_MOST_SCREENED = 200
_WORST_CONDITION = 1e9


def press_sums(problem: Problem, models: Sequence[Terms]) -> Floats:
    """The PRESS of each model. A wide factor is absorbed, once for all the models that have it."""
    factors = wide_factors(problem, sorted(set[int]().union(*models)))
    alike: dict[Terms, list[Terms]] = {}
    for model in models:
        alike.setdefault(tuple(term for term in model if term in factors), []).append(model)
    sums = {}
    for wide, group in alike.items():
        used = tuple(sorted(set[int]().union(*group).difference(wide)))
        if (part := with_absorbed(problem, [factors[term] for term in wide], used)) is None:
            part = problem.on_terms(used := tuple(sorted(used + wide)))
        # A row that alone has a level of a term cannot be predicted.
        is_finite, press = _rows_fitted_exactly(part) == _rows_fitted_exactly(problem), press_of(part)
        for model in group:
            places = np.flatnonzero(np.isin(used, model)).tolist()
            sums[model] = press.sums(places)[0] if is_finite else np.inf
    return np.array([sums[model] for model in models])


def _rows_fitted_exactly(problem: Problem) -> int:
    return int(problem.least_squares.fitted_exactly(np.maximum(problem.row_frequencies, 1)).sum())


def press_of(problem: Problem, screening: bool = False) -> Press:
    """The kernel for PRESS. With `screening` it rules out models quickly, at the cost of factorising all columns."""
    data = problem.least_squares.by_row().T
    # A row that stands for less than one observation is left out whole.
    frequencies = np.maximum(problem.row_frequencies, 1)
    room = problem.least_squares.room(frequencies)
    if screening and len(data) <= min(_MOST_SCREENED, problem.n_rows):
        gram = data @ data.T
        lengths = np.sqrt(gram.diagonal())
        if lengths.all() and np.linalg.cond(gram / lengths / lengths[:, None]) < _WORST_CONDITION:
            # The rows that add most to the full model's PRESS come first. The last basis vector is its residual.
            squares = solve_triangular(np.linalg.cholesky(gram), data, lower=True) ** 2
            order = np.argsort(-squares[-1] * squares[:-1].sum(axis=0) / frequencies)
            return Press(np.ascontiguousarray(data[:, order]), problem.starts, frequencies[order], room[order], gram)
    return Press(np.ascontiguousarray(data), problem.starts, frequencies, room)
