"""Finds the terms that are linear combinations of others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..columns import DEPENDENT
from ..errors import BestSubsetWarning, CollinearityWarning, listing
from ..problem import Problem
from ..runtime import Runtime
from ..runtime.blas import single_threaded_blas
from ..search.limits import rank_is_affordable
from ..typing import Floats, Rows

_MOST_SETS = 10
_SAMPLED_ROWS = 32
_CELLS_AT_ONCE = 2**17


def collinearity(problem: Problem, labels: Sequence[str], runtime: Runtime) -> tuple[BestSubsetWarning, ...]:
    """Where the columns outnumber the rows all are dependent, so only copies of a column are named."""
    ridge, problem = problem.ridge, problem.unshrunk
    if rank_is_affordable(problem, runtime):
        sets, what = problem.reduction.dependent_sets(), "linear combinations of each other"
    else:
        sets, what = _copies(problem), "copies of each other, up to scale"
    if not sets:
        return ()
    owners = (np.unique(np.searchsorted(problem.starts, columns, side="right") - 1).tolist() for columns in sets)
    named = [listing([labels[term] for term in terms]) for terms in sorted(set(map(tuple, owners)))]
    if len(named) > 1:
        more = f" and {len(named) - _MOST_SETS:,} more" if len(named) > _MOST_SETS else ""
        finding = f"Within each of these sets of terms, columns are {what}: ({'), ('.join(named[:_MOST_SETS])}){more}."
    else:
        finding = f"The columns of these terms are {what}: {named[0]}."
    rule = "All stay candidates, but each term of a model must add something to the others."
    if ridge:
        rule = "All stay candidates. Under a ridge a model can hold them together, and they then share their effect."
    return (CollinearityWarning(f"{finding} {rule}"),)


def _copies(problem: Problem) -> list[list[int]]:
    """Each set of columns that are copies of one another."""
    X, centre = problem.least_squares.X, problem.centred
    rng = np.random.default_rng(0)
    # Copies point the same way in any two projections. A few rows tell most columns apart; the rest get all rows.
    sample = X[np.sort(rng.permutation(len(X))[:_SAMPLED_ROWS])]
    if not (groups := _parallel(sample, np.arange(X.shape[1]), centre, rng)):
        return []
    suspects = np.sort(np.concatenate(groups))
    copies: list[list[int]] = []
    for group in _parallel(X, suspects, centre, rng):
        problem.least_squares.read(group, unit := np.empty((len(group), len(X))))
        gaps = np.minimum(*(np.linalg.norm(unit[1:] + sign * unit[:-1], axis=1) for sign in (1, -1)))
        copies += [run.tolist() for run in np.split(group, np.flatnonzero(gaps >= DEPENDENT) + 1) if len(run) > 1]
    return copies


def _parallel(X: Floats, columns: Rows, centre: bool, rng: np.random.Generator) -> list[np.ndarray]:
    """Groups of these columns whose images under a random map to the plane lie on one line."""
    directions = rng.standard_normal((2, len(X)))
    if centre:
        directions -= directions.mean(axis=1, keepdims=True)
    angles, step = np.empty(len(columns)), _CELLS_AT_ONCE // len(X) + 1
    with single_threaded_blas():
        for start in range(0, len(columns), step):
            block = X[:, columns[start : start + step]]
            block -= block[0] * centre
            angles[start : start + step] = np.arctan2(*(directions @ block)) % np.pi
    order = np.argsort(angles)
    close = np.diff(angles[order]) < 10 * DEPENDENT
    edges = np.flatnonzero(np.diff(np.concatenate([[False], close, [False]])))
    return [columns[order[start : stop + 1]] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
