"""Tests and intervals for a linear model that are exact given that it was chosen (Lee et al., 2016).

Given everything else about the response, a coefficient is normal, truncated to the values at which the same model
wins. The length of a factor's fit is likewise a truncated chi.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import expit, logit

from ...errors import BestSubsetError, BestSubsetWarning, error_rate, positive_number
from ...problem import Problem
from ...report.blocks import Block, Heading, Paragraph
from ...report.document import Displayed
from ...report.formats import numbers, pvalue, table_of
from ...report.plots.canvas import Canvas
from ...report.plots.terms import intervals
from ...report.uncertainty.shares import note_blocks
from ...resampling.batches import in_batches
from ...resampling.nested import nested_runtime
from ...runtime import Runtime
from ...storage import stored
from ...typing import Floats, Terms
from ..inference import anova, coefficients
from ..outcome import Outcome, term_labels
from .selection_event import Contest, Line
from .truncated import Chi, Normal, log_odds_above, normal_mean_at

_ALPHA = 0.05
_FEW_DF = 20
"""With fewer degrees of freedom for sigma, taking it as known makes the p-values clearly too small."""


class _Answer(NamedTuple):
    line: Line
    pvalue: float
    limits: tuple[float, float]
    """In standard errors. NaN for a factor."""


@dataclass(frozen=True, eq=False)
class _Tests:
    """The job of testing along each line."""

    contest: Contest
    lines: Sequence[tuple[Line, int]]
    """Each with its df."""
    alpha: float
    time_limit: float | None

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[_Answer]:
        for line, df in (self.lines[number] for number in batch):
            line, nested = copy.deepcopy(line), nested_runtime(runtime, runtime.seed, self.time_limit)
            law = Normal(0.0) if df == 1 else Chi(df)
            line.settle(self.contest, law, nested)
            odds = log_odds_above(law, line.pieces(), line.observed)
            if df == 1:
                tail = logit(self.alpha / 2)
                limits = self._limit(line, tail, nested), self._limit(line, -tail, nested)
                yield _Answer(line, 2 * expit(-abs(odds)), limits)
            else:
                yield _Answer(line, expit(odds), (math.nan, math.nan))

    def _limit(self, line: Line, log_odds: float, runtime: Runtime) -> float:
        while True:
            mean = normal_mean_at(log_odds, line.pieces(), line.observed)
            if math.isinf(mean) or not line.settle(self.contest, Normal(mean), runtime):
                return mean


def _run(contest: Contest, lines: Sequence[tuple[Line, int]], alpha: float, runtime: Runtime) -> list[_Answer]:
    job = _Tests(contest, lines, alpha, runtime.time_limit)
    return in_batches(job, len(lines), replace(runtime, time_limit=None), "Selective inference")


def _require_exact_choice(outcome: Outcome) -> None:
    problem, criterion = outcome.problem, outcome.plan.criterion
    problem.family.as_least_squares("selective_inference()", "Use split_inference().")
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
    elif outcome.chosen.deviance <= 2 * problem.precision.perfect:
        reason = "needs noise, and the chosen model fits perfectly"
    else:
        return
    raise BestSubsetError(f"selective_inference() {reason}. Use split_inference().")


def _full_model_sigma(problem: Problem) -> tuple[float, int]:
    df = problem.family.sample_size(problem) - problem.intercept - problem.reduction.rank
    if df < 1 or (deviance := problem.reduction.full_deviance()) <= 2 * problem.precision.perfect:
        raise BestSubsetError(
            f"selective_inference() takes sigma from the model with all {problem.n_columns:,} columns, which leaves "
            "no residuals. Give sigma= if you know it, or use split_inference()."
        )
    return math.sqrt(deviance / df), df


def _coefficient_lines(problem: Problem, contest: Contest, terms: Terms, params: Floats) -> tuple[list[Line], Floats]:
    """A line for each of the coefficients, which are in units of sigma, and their standard errors in those units."""
    columns, reduction = problem.columns_of(terms), problem.reduction
    basis, triangle = np.linalg.qr(contest.problem.X[:, columns])
    # A coefficient is the product of the response with its row of the pseudo-inverse.
    rows = solve_triangular(triangle, basis.T) if len(columns) else basis.T
    errors = np.linalg.norm(rows, axis=1) / reduction.lengths[columns]
    rows /= reduction.lengths[columns, None]
    if problem.intercept:
        rows = np.vstack([-reduction.means[columns] @ rows, rows])
        errors = np.append(math.sqrt(1 / reduction.total_weight + rows[0] @ rows[0]), errors)
    return [Line(row / error, value / error) for row, error, value in zip(rows, errors, params, strict=True)], errors


def _factor_line(contest: Contest, terms: Terms, factor: int) -> Line:
    """Along what the factor adds to the fit of the other terms."""
    problem = contest.problem
    columns = problem.columns_of([*(term for term in terms if term != factor), factor])
    basis = np.linalg.qr(problem.X[:, columns])[0][:, -problem.widths[factor] :]
    effects = problem.y @ basis
    length = float(np.linalg.norm(effects))
    return Line(basis @ effects / length if length else basis[:, 0], length)


@stored("SelectiveResults")
class SelectiveResults(Displayed):
    """Tests and intervals that allow for the selection. `BestSubsetResults.selective_inference` makes them.

    Attributes
    ----------
    params : Series
        The least-squares coefficients of the chosen model, as in the results.
    pvalues : Series
        For each coefficient, two-sided, given that this model was chosen.
    term_pvalues : Series
        For each term. One of several columns is tested as a whole.
    sigma : float
        The standard deviation of an error, which is taken as known.
    notices : tuple of warnings
        Those that were issued.

    Examples
    --------
    >>> import bestsubset as bs
    >>> res = bs.BestSubset.from_formula("lpsa ~ . - train", bs.datasets.load("prostate")).fit()
    >>> found = res.selective_inference()
    >>> print(f"{found.pvalues['svi']:.3f}")
    0.036
    """

    _sigma_df: int | None

    def __init__(self, outcome: Outcome, sigma: float | None, runtime: Runtime) -> None:
        _require_exact_choice(outcome)
        problem, terms = outcome.problem, outcome.chosen.terms
        self._outcome, self._time_limit = outcome, runtime.time_limit
        self.sigma, self._sigma_df = (
            _full_model_sigma(problem) if sigma is None else (positive_number("sigma", sigma), None)
        )
        self.params = coefficients(outcome)["params"].rename(None)
        self._contest = Contest.of(problem, outcome.selection.request, outcome.chosen, self.sigma)
        lines, errors = _coefficient_lines(problem, self._contest, terms, self.params.to_numpy() / self.sigma)
        widths = problem.widths[list(terms)]
        tests = [(line, 1) for line in lines]
        tests += [(_factor_line(self._contest, terms, t), int(w)) for t, w in zip(terms, widths, strict=True) if w > 1]
        answers = _run(self._contest, tests, _ALPHA, runtime)
        self._errors, self._lines = self.sigma * errors, [answer.line for answer in answers[: len(lines)]]
        self._limits = self._in_units(answers[: len(lines)])
        pvalues = np.array([answer.pvalue for answer in answers])
        self.pvalues = pd.Series(pvalues[: len(lines)], self.params.index)
        by_term = pvalues[problem.intercept + widths.cumsum() - widths]
        by_term[widths > 1] = pvalues[len(lines) :]
        self.term_pvalues = pd.Series(by_term, pd.Index(term_labels(outcome.design, terms), name="term"))
        self.notices = self._doubts()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals that cover with probability 1 - `alpha` given the choice, in the columns `lower` and `upper`."""
        if error_rate(alpha) == _ALPHA:
            return self._limits.copy()
        lines = [(line, 1) for line in self._lines]
        return self._in_units(_run(self._contest, lines, alpha, Runtime(time_limit=self._time_limit)))

    def plot(self, ax: Any = None) -> Any:
        """Draw the selective and the naive 95% intervals, times each column's SD. Returns the matplotlib Figure."""
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        problem = self._outcome.problem
        spreads = problem.reduction.lengths[problem.columns_of(self._outcome.chosen.terms)]
        spreads = spreads / math.sqrt(problem.reduction.total_weight)
        ours, naive = (
            table.iloc[int(problem.intercept) :].mul(spreads, axis=0)
            for table in (self._limits.assign(params=self.params), coefficients(self._outcome))
        )
        name = "Coefficient × SD of its column, with its 95% interval"
        return intervals(ours, name, canvas, beside=(naive, "naive", "selective"))

    def _in_units(self, answers: Sequence[_Answer]) -> pd.DataFrame:
        limits = np.reshape([answer.limits for answer in answers], (-1, 2)) * self._errors[:, None]
        return pd.DataFrame(limits, self.params.index, ["lower", "upper"])

    def _doubts(self) -> tuple[BestSubsetWarning, ...]:
        messages = []
        if self._sigma_df is not None and self._sigma_df < _FEW_DF:
            messages.append(
                f"Selective inference takes sigma as known, but it is estimated on only {self._sigma_df} df. "
                "The p-values are too small and the intervals too short."
            )
        if self._outcome.has_robust_errors:
            messages.append(
                f"Selective inference assumes equal variances, unlike the {self._outcome.cov_type} errors of the "
                "naive figures. Inference after a split of the rows does not."
            )
        return tuple(map(BestSubsetWarning, messages))

    def _blocks(self) -> list[Block]:
        naive = coefficients(self._outcome)
        columns = [("", list(naive.index)), ("Estimate", numbers(self.params, 3, like=self._errors))]
        for name, table in (("Selective p", self._limits.assign(pvalue=self.pvalues)), ("Naive p", naive)):
            columns.append((name, [pvalue(value) for value in table["pvalue"]]))
            columns += [(f"{end} 95%", numbers(table[end], 3, like=self._errors)) for end in ("lower", "upper")]
        source = "as given" if self._sigma_df is None else f"from the full model, on {self._sigma_df:,} df"
        return [
            Heading(f"Inference given the choice by {self._outcome.selection.verdict.title}"),
            *([table_of(columns)] if len(naive) else []),
            *self._factor_blocks(),
            Paragraph(
                "The selective figures allow for the search having chosen this model; the naive ones do not. They "
                f"assume independent normal errors with a standard deviation of {self.sigma:.4g} ({source}). "
                "An interval is long where a rival model nearly won."
            ),
            *note_blocks((), self.notices),
        ]

    def _factor_blocks(self) -> list[Block]:
        widths = self._outcome.problem.widths[list(self._outcome.chosen.terms)]
        selective = self.term_pvalues[widths > 1]
        if selective.empty:
            return []
        naive = anova(self._outcome, "drop").loc[selective.index].iloc[:, -1]
        cells = [(name, [pvalue(p) for p in each]) for name, each in (("Selective p", selective), ("Naive p", naive))]
        return [table_of([("Whole term", list(selective.index)), ("Df", list(map(str, widths[widths > 1]))), *cells])]
