"""The sum of squared leave-one-out errors of linear models."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from ...kernels.press import Press
from ...problem import Problem

_MOST_SCREENED = 200
_WORST_CONDITION = 1e9


def press_of(problem: Problem, screening: bool = False) -> Press:
    """`screening` prepares it to rule out many models, which costs a factorisation of all the columns."""
    data = problem.least_squares.by_row().T
    # A row that stands for less than one observation is left out whole.
    frequencies = np.maximum(problem.row_frequencies, 1)
    if screening and len(data) <= min(_MOST_SCREENED, problem.n_rows):
        gram = data @ data.T
        lengths = np.sqrt(gram.diagonal())
        if lengths.all() and np.linalg.cond(gram / lengths / lengths[:, None]) < _WORST_CONDITION:
            # First the rows that add most to the full model's PRESS. The last of this basis is its residual.
            squares = solve_triangular(np.linalg.cholesky(gram), data, lower=True) ** 2
            order = np.argsort(-squares[-1] * squares[:-1].sum(axis=0) / frequencies)
            return Press(np.ascontiguousarray(data[:, order]), problem.starts, frequencies[order], gram)
    return Press(np.ascontiguousarray(data), problem.starts, frequencies)
