"""Leave-one-out residuals of the linear search itself, for the rows that need no search of their own.

Without row i, a model's residual sum of squares falls by e^2 / (1 - h), where e and h are that row's residual and
leverage. That ranks the best few models of a size without any refit. Any other model exceeds the full model's sum by
some D on all rows. Without the row it exceeds the full model's sum by at least

    (1 - h) (sqrt(D) - sqrt(h) |e| / (1 - h))^2,

with the full model's e and h: the full model's fit moves by the second term, and the other rows keep a share 1 - h of
any squared distance between fits. Where the best of the few beats that bound, it is the best of its size.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..models.linear.family import Gaussian
from ..models.linear.fold_fits import model_basis
from ..problem import Problem
from ..runtime import Runtime
from ..search.auto import Auto
from ..search.exact.methods import Enumerate, Exhaustive
from ..search.limits import rank_is_affordable
from ..search.plan import SearchPlan
from ..typing import Floats, Masks

_FEW = 10
_LEAST_ROWS = 20
"""With fewer rows for each column, the bound settles too few rows to repay the search for the runners-up."""
_MOST_LEVERAGE = 0.9
_ROUNDING = 1e-10


def reselected_residuals(
    problem: Problem, plan: SearchPlan, sizes: list[int], runtime: Runtime
) -> tuple[Floats, Masks] | None:
    """By size and row, the residual of the best of the few models, and the rows for which that is the best of all."""
    is_exact = type(problem.family) is Gaussian and isinstance(plan.method, Auto | Exhaustive | Enumerate)
    has_rows = problem.n_rows >= _LEAST_ROWS * problem.n_columns and rank_is_affordable(problem)
    if not (is_exact and has_rows and plan.per_size == 1 and problem.reduction.independent):
        return None
    findings = replace(plan, top=1, within=None, per_size=_FEW + 1).search(problem, runtime)
    if not findings.sizes_proven.issuperset(sizes):
        return None
    source, lead = problem.least_squares, int(problem.intercept)
    data = source.by_row()
    basis, factor = np.linalg.qr(data[:, :-1])

    def without_each_row(span: Floats) -> tuple[Floats, Floats, Floats]:
        """The residual sum of squares of the other rows, the row's residual from their fit, and its leverage."""
        residuals, leverage = data[:, -1] - span @ (data[:, -1] @ span), np.einsum("ij,ij->i", span, span)
        left_out = residuals / (1 - np.minimum(leverage, _MOST_LEVERAGE))
        return residuals @ residuals - residuals * left_out, left_out, leverage

    full, full_residuals, leverage = without_each_row(basis)
    moved, is_settled = np.sqrt(leverage) * np.abs(full_residuals), leverage < _MOST_LEVERAGE
    chosen = np.empty((len(sizes), problem.n_rows))
    for out, size in zip(chosen, sizes, strict=True):
        kept, least = findings.by_size[size], np.full(problem.n_rows, np.inf)
        for found in kept[:_FEW]:
            columns = [*range(lead), *(lead + problem.columns_of(found.terms))]
            deviances, residuals, _ = without_each_row(model_basis(basis, factor, columns))
            np.copyto(out, residuals, where=deviances < least)
            least = np.minimum(least, deviances)
        if len(kept) > _FEW:
            excess = np.sqrt(max(kept[-1].deviance - problem.reduction.full_deviance(), 0))
            is_settled &= least * (1 + _ROUNDING) < full + (1 - leverage) * (excess - moved).clip(min=0) ** 2
    return chosen / source.roots, is_settled
