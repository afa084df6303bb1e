"""A linear problem with its forced terms projected out once, so that no node of the tree has to do it again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...columns import DEPENDENT, dependent_sets, starts_of
from ...problem import Problem
from ...runtime import Runtime
from ...scale import Precision, Scale
from ...typing import Terms
from ..base.factors import wide_factors, with_absorbed
from .family import Gaussian

_CLEAR = 1e-5
"""A column that keeps so much of its length keeps enough digits to tell whether it depends on others."""


@dataclass(frozen=True)
class _Projected(Gaussian):
    """Keeps the scale and the precision of the whole problem, so that deviances score and tie as they do there."""

    whole_scale: Scale
    whole_precision: Precision

    def scale(self, problem: Problem) -> Scale:
        return self.whole_scale

    def precision(self, problem: Problem) -> Precision:
        return self.whole_precision


def projected(problem: Problem, forced: Terms, runtime: Runtime) -> Problem | None:
    """A small problem of the other terms, in which each model has the deviance that it has beside the forced ones.

    None where the forced terms would change the df of other terms, or leave doubt about which models are admissible.
    """
    factors = {} if problem.least_squares.is_reduced else wide_factors(problem, forced)
    terms = tuple(term for term in range(problem.n_terms) if term not in factors)
    part = with_absorbed(problem, list(factors.values()), terms)
    if part is None or part.df_resid(part.n_columns) < 1 or not part.least_squares.reduces_in_time(runtime):
        return None
    is_forced = np.isin(terms, forced)
    order, count = np.argsort(~np.repeat(is_forced, part.widths), kind="stable"), int(part.widths[is_forced].sum())
    triangle = np.asarray(np.linalg.qr(part.reduction.matrix[:, [*order, -1]], mode="r"))
    df_null = part.df_resid(count)
    if (np.abs(triangle.diagonal()[:count]) < _CLEAR).any() or df_null != problem.df_resid(problem.df_of(forced)):
        return None
    widths, rest = part.widths[~is_forced], np.pad(triangle[count:, count:], ((0, 1), (0, 0)))
    X, lengths = rest[:, :-1], np.linalg.norm(rest[:, :-1], axis=0)
    if ((lengths > 1e-3 * DEPENDENT) & (lengths < _CLEAR)).any():
        return None
    X[:, lengths < _CLEAR] = 0
    is_wide = np.repeat(widths > 1, widths)
    if is_wide.any() and any(is_wide[each].any() for each in dependent_sets(X / np.maximum(lengths, _CLEAR))):
        return None
    # The last row is empty. It stands for all the other rows, so that the residual df stay as they are.
    frequencies = np.append(np.ones(len(X) - 1), df_null - len(X) + 1)
    family = _Projected(problem.family.scale(problem), problem.precision)
    return Problem(X, starts_of(widths), rest[:, -1].copy(), family, intercept=False, frequencies=frequencies)
