"""Pearson's estimate of how much more counts vary than their law allows."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...errors import BestSubsetWarning
from ...problem import Problem
from ...typing import Terms
from ..base.responses import are_whole, far_from_counts
from ..newton.convergence import thinned
from ..newton.family import newton_fitter

_CLEARLY = 1.2
"""A smaller dispersion changes few choices."""
_STANDARD_ERRORS = 4
_RARE = 10
"""A row is rare if its expected count is less than one over this."""
AFFORDABLE = 2e9
"""The most rows times squared columns of a full model that is fitted only to learn its dispersion."""


class Pearson(NamedTuple):
    statistic: float
    df: int
    excess: float
    """By about how many standard deviations the statistic exceeds what the law would give."""
    has_unit: bool = False
    """Whether the response holds amounts and not counts. The law's variance then depends on their arbitrary unit."""

    @property
    def dispersion(self) -> float:
        return self.statistic / self.df

    @property
    def is_clearly_large(self) -> bool:
        return self.dispersion > _CLEARLY and self.excess > _STANDARD_ERRORS

    @property
    def calls_for_quasi(self) -> bool:
        """Whether the default criterion must allow for the dispersion."""
        return self.has_unit or self.is_clearly_large


def pearson(problem: Problem) -> Pearson | None:
    """Pearson's statistic of the model with all terms. None if that model leaves no df, or cannot be fitted."""
    df = problem.df_resid(problem.full_df)
    fitter = newton_fitter(problem)
    if df < 1 or not math.isfinite(fitter.estimate(list(range(problem.n_terms)))[0]):
        return None
    score, weight = fitter.rows()
    used = weight > 0
    squares, counts = score[used] ** 2 / weight[used], problem.row_frequencies[used]
    # A square's variance is about 2 + 1 / mean. Where the mean is tiny, one stray event would outweigh all else.
    rarity = counts / weight[used]
    common = rarity < _RARE
    spread = math.sqrt(max(float(counts[common] @ (2 + rarity[common])), 1))
    expected = counts[common].sum() * df / max(counts.sum(), 1)
    has_unit = squares.sum() > 1e3 * problem.precision.perfect and not _holds_counts(problem)
    return Pearson(float(squares.sum()), df, float(squares[common].sum() - expected) / spread, has_unit)


def _holds_counts(problem: Problem) -> bool:
    y, weights = problem.y, problem.prior_weights
    if problem.family.mean_range == (0, 1):
        return are_whole(y) or not far_from_counts(y * weights, weights)
    return are_whole(y) or are_whole(y * weights)


def full_pearson(problem: Problem) -> Pearson | None:
    """As `pearson`, without the columns that others span."""
    if problem.n_columns > 2 * problem.nobs:
        return None
    is_independent = problem.reduction.rank == problem.n_columns
    return pearson(problem if is_independent else problem.on_columns(problem.reduction.basis()[0]))


def overdispersion(problem: Problem, chosen: Terms, remedy: str) -> list[BestSubsetWarning]:
    """A warning if the chosen model leaves too much variation, and all the terms do not explain it either."""
    found, which = pearson(thinned(problem, chosen)), "the chosen model"
    if found is None or not found.is_clearly_large:
        return []
    if problem.n_rows * problem.n_columns**2 < AFFORDABLE and (full := full_pearson(problem)) is not None:
        found, which = full, "the model with all terms"
    if not found.is_clearly_large:
        return []
    message = (
        f"The response is overdispersed: in {which}, it varies {found.dispersion:.3g} times as much as the "
        f"{problem.family.name} family allows. Too many terms are then chosen, with standard errors that are too "
        f"small. Use {remedy}."
    )
    return [BestSubsetWarning(message)]
