"""Tests and intervals for a linear model that are exact given that it was chosen (Lee et al., 2016).

Given everything else about the response, a coefficient is normal, truncated to the values at which the same model
wins. The length of a factor's fit is likewise a truncated chi.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit, logit

from ...errors import BestSubsetError
from ...models.linear.family import require_linear
from ...problem import Problem
from ...resampling.batches import in_batches
from ...resampling.nested import nested_runtime
from ...runtime import Runtime
from ...typing import Floats, Terms
from ..outcome import Outcome
from .selection_event import Contest, Line
from .selective_t import MOST_RIVALS, count_rivals, rivalries
from .truncated import Chi, UnitNormal, log_odds_above, normal_mean_at

ALPHA = 0.05
FEW_DF = 60
"""With fewer degrees of freedom for sigma, 95% intervals that take it as known may cover less than 93%."""


class Answer(NamedTuple):
    line: Line
    pvalue: float
    limits: tuple[float, float]
    """The ends of the interval, in standard errors. They are NaN for a factor."""


@dataclass(frozen=True, eq=False)
class _Tests:
    """The job of testing along each line."""

    contest: Contest
    lines: Sequence[tuple[Line, int]]
    """Each line comes with its df."""
    alpha: float
    time_limit: float | None

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[Answer]:
        for line, df in (self.lines[number] for number in batch):
            line, nested = copy.deepcopy(line), nested_runtime(runtime, runtime.seed, self.time_limit)
            law = UnitNormal(0.0) if df == 1 else Chi(df)
            line.settle(self.contest, law, nested)
            odds = log_odds_above(law, line.pieces(), line.observed)
            if df == 1:
                tail = logit(self.alpha / 2)
                limits = self._limit(line, tail, nested), self._limit(line, -tail, nested)
                yield Answer(line, 2 * expit(-abs(odds)), limits)
            else:
                yield Answer(line, expit(odds), (math.nan, math.nan))

    def _limit(self, line: Line, log_odds: float, runtime: Runtime) -> float:
        while True:
            mean = normal_mean_at(log_odds, line.pieces(), line.observed)
            if math.isinf(mean) or not line.settle(self.contest, UnitNormal(mean), runtime):
                return mean


def run_tests(contest: Contest, lines: Sequence[tuple[Line, int]], alpha: float, runtime: Runtime) -> list[Answer]:
    job = _Tests(contest, lines, alpha, runtime.time_limit)
    return in_batches(job, len(lines), replace(runtime, time_limit=None), "Selective inference")


def run_t_tests(
    outcome: Outcome, sigma: float, df_resid: int, lines: Sequence[tuple[Line, int]], alpha: float
) -> list[Answer]:
    """As `run_tests`, for a sigma that was estimated on these df."""
    problem, request = outcome.problem, outcome.selection.request
    if (count := count_rivals(problem, request)) > MOST_RIVALS:
        raise BestSubsetError(
            f"selective_inference() estimates sigma on only {df_resid} df. To allow for that it must list every model, "
            f"and {min(count, 10**300):.3g} are too many. Give sigma= if you know it, or use split_inference()."
        )
    found = rivalries(problem, request, outcome.chosen, sigma, df_resid, [line for line, _ in lines])
    return [
        Answer(line, each.pvalue(df), each.limits(alpha) if df == 1 else (math.nan, math.nan))
        for (line, df), each in zip(lines, found, strict=True)
    ]


def require_exact_choice(outcome: Outcome) -> None:
    problem, criterion = outcome.problem, outcome.plan.criterion
    require_linear(problem, "selective_inference()", "Use split_inference().")
    if outcome.picked:
        reason = "accounts for a choice by a criterion, and you picked this model yourself"
    elif not (criterion._is_objective and outcome.selection.request.objective.ranks_by_deviance):
        reason = f"needs a criterion with a penalty, such as BIC, and this model was chosen by {criterion._column}"
    elif not outcome.findings.exact:
        reason = f"needs the proven best model, and the search ({outcome.findings.method}) was a heuristic"
    elif not outcome.findings.top_proven:
        reason = "needs the proven best model, and the search stopped before its proof was complete"
    elif problem.clusters is not None:
        reason = "assumes independent rows, and these come in clusters"
    elif outcome.searched is not problem:
        reason = f"needs a criterion of the likelihood, such as BIC, and this model was chosen by {criterion._column}"
    elif outcome.has_robust_errors:
        reason = f"assumes independent errors of equal variance, which the {outcome.cov_type} covariance does not"
    elif problem.redundant_in(outcome.chosen.terms):
        reason = "tests each term by all of its columns, and the chosen terms overlap, so that some are redundant"
    elif outcome.chosen.deviance <= 2 * problem.precision.perfect:
        reason = "needs noise, and the chosen model fits perfectly"
    else:
        return
    raise BestSubsetError(f"selective_inference() {reason}. Use split_inference().")


def full_model_sigma(problem: Problem) -> tuple[float, int]:
    df = problem.df_resid(problem.reduction.rank)
    if df < 1 or (deviance := problem.reduction.full_deviance()) <= 2 * problem.precision.perfect:
        raise BestSubsetError(
            f"selective_inference() takes sigma from the model with all {problem.n_columns:,} columns, which leaves "
            "no residuals. Give sigma= if you know it, or use split_inference()."
        )
    return math.sqrt(deviance / df), df


def coefficient_lines(problem: Problem, contest: Contest, terms: Terms, params: Floats) -> tuple[list[Line], Floats]:
    """A line for each of the coefficients, which are in units of sigma, and their standard errors in those units."""
    columns, lead = problem.columns_of(terms), int(problem.intercept)
    basis, triangle = np.linalg.qr(contest.problem.X[:, columns])
    # A coefficient is the product of the response with its row of the pseudo-inverse.
    rows = solve_triangular(triangle, basis.T) if len(columns) else basis.T
    change = problem.least_squares.restoring(columns)
    rows = change[:, lead:] @ rows
    # The constant is orthogonal to the contest's rows, and adds to the error of the intercept alone.
    errors = np.hypot.reduce(np.abs(np.hstack([change[:, :lead], rows])), axis=1)
    return [Line(row / error, value / error) for row, error, value in zip(rows, errors, params, strict=True)], errors


def factor_line(contest: Contest, terms: Terms, factor: int) -> Line:
    """The line along what the factor adds to the fit of the other terms."""
    problem = contest.problem
    columns = problem.columns_of([*(term for term in terms if term != factor), factor])
    basis = np.linalg.qr(problem.X[:, columns])[0][:, -problem.widths[factor] :]
    effects = problem.y @ basis
    length = float(np.linalg.norm(effects))
    return Line(basis @ effects / length if length else basis[:, 0], length)
