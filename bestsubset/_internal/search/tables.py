"""Whether the rows of a regression are the cells of a table of counts."""

from __future__ import annotations

import numpy as np

from ..problem import Problem

_MOST_CELLS = 10_000


def is_table(problem: Problem) -> bool:
    """Whether the rows are the cells of a table of counts. Large counts can support a coefficient for every cell."""
    return _is_cross_classified(problem) or (problem.n_columns <= problem.n_rows and is_saturated_table(problem))


def is_saturated_table(problem: Problem) -> bool:
    """Whether the rows are the cells of a table of counts, and its factors have a coefficient for each cell.

    The law of the counts fixes their variance, so a model that leaves no residual df can be judged like any other.
    """
    needed = problem.n_rows - problem.centred
    if not needed <= problem.n_columns <= 2 * needed + 10 or not problem.family.can_show_dispersion(problem):
        return False
    return bool(max(problem.widths.max(initial=0), np.isin(problem.X, (-1, 0, 1)).all(axis=0).sum()) >= needed > 0)


def _is_cross_classified(problem: Problem) -> bool:
    """Whether the rows hold counts, one for each combination of the levels of some factors.

    Up to half of the combinations may be absent, as the diagonal of a square table or its impossible cells are.
    """
    n = problem.n_rows
    if n > _MOST_CELLS or problem.n_columns > 2 * n or not problem.family.can_show_dispersion(problem):
        return False
    cells, combinations = np.zeros(n, dtype=np.intp), 1
    for term, width in enumerate(problem.widths.tolist()):
        columns = problem.X[:, problem.starts[term] : problem.starts[term + 1]]
        # A factor has one level more than columns. The first rows give most covariates away.
        if len(np.unique(columns[: 2 * width + 8, 0])) > width + 1:
            continue
        levels, codes = np.unique(columns, axis=0, return_inverse=True)
        finer = np.unique(cells * len(levels) + codes.ravel(), return_inverse=True)[1]
        if len(levels) <= width + 1 and finer.max() > cells.max():  # An interaction divides no cell further.
            cells, combinations = finer, combinations * len(levels)
            if combinations > 2 * n or cells.max() == n - 1:
                return combinations <= 2 * n
    return False
