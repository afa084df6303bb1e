"""The results of inference given the choice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.inference import anova, coefficients
from ...analysis.outcome import Outcome, term_labels
from ...analysis.uncertainty.selection_event import Contest, Line
from ...analysis.uncertainty.selective import (
    ALPHA,
    FEW_DF,
    Answer,
    coefficient_lines,
    factor_line,
    full_model_sigma,
    require_exact_choice,
    run_t_tests,
    run_tests,
)
from ...errors import BestSubsetWarning, error_rate, positive_number
from ...runtime import Runtime
from ...storage import stored
from ..blocks import Block, Heading, Paragraph
from ..document import Displayed
from ..formats import numbers, pvalue, table_of
from ..parameters import column_spreads
from ..plots.canvas import Canvas
from ..plots.terms import intervals
from .shares import note_blocks


@stored("SelectiveResults")
class SelectiveResults(Displayed):
    """Tests and intervals that allow for the selection.

    Attributes
    ----------
    params : Series
        The usual least-squares coefficients of the chosen model.
    pvalues : Series
        The two-sided p-value of each coefficient, given that this model was chosen.
    term_pvalues : Series
        The p-value of each term. A term of several columns, such as a factor, is tested as a whole.
    sigma : float
        The standard deviation of an error. It is taken as known, unless it is estimated on fewer than 60 df.
    notices : tuple of warnings
        The warnings that were issued.

    Examples
    --------
    >>> import bestsubset as bs
    >>> res = bs.BestSubset.from_formula("lpsa ~ . - train", bs.datasets.load("prostate")).fit()
    >>> found = res.selective_inference()
    >>> print(f"{found.pvalues['svi']:.3f}")
    0.036
    """

    _sigma_df: int | None
    _has_t_tests = False
    notices: tuple[BestSubsetWarning, ...] = ()

    def __init__(self, outcome: Outcome, sigma: float | None, runtime: Runtime) -> None:
        require_exact_choice(outcome)
        problem, terms = outcome.problem, outcome.chosen.terms
        self._outcome, self._time_limit = outcome, runtime.time_limit
        self.sigma, self._sigma_df = (
            full_model_sigma(problem) if sigma is None else (positive_number("sigma", sigma), None)
        )
        self.params = coefficients(outcome)["params"].rename(None)
        self._contest = Contest.of(problem, outcome.selection.request, outcome.chosen, self.sigma)
        lines, errors = coefficient_lines(problem, self._contest, terms, self.params.to_numpy() / self.sigma)
        widths = problem.widths[list(terms)]
        tests = [(line, 1) for line in lines]
        tests += [(factor_line(self._contest, terms, t), int(w)) for t, w in zip(terms, widths, strict=True) if w > 1]
        self._has_t_tests = self._sigma_df is not None and self._sigma_df < FEW_DF
        answers = self._run(tests, ALPHA, runtime)
        self._errors, self._lines = self.sigma * errors, [answer.line for answer in answers[: len(lines)]]
        self._limits = self._in_units(answers[: len(lines)])
        pvalues = np.array([answer.pvalue for answer in answers])
        self.pvalues = pd.Series(pvalues[: len(lines)], self.params.index)
        by_term = pvalues[problem.intercept + widths.cumsum() - widths]
        by_term[widths > 1] = pvalues[len(lines) :]
        self.term_pvalues = pd.Series(by_term, pd.Index(term_labels(outcome.design, terms), name="term"))

    def _run(self, tests: Sequence[tuple[Line, int]], alpha: float, runtime: Runtime) -> list[Answer]:
        if self._has_t_tests and self._sigma_df is not None:
            return run_t_tests(self._outcome, self.sigma, self._sigma_df, tests, alpha)
        return run_tests(self._contest, tests, alpha, runtime)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals of level 1 - `alpha` given the choice, in the columns `lower` and `upper`."""
        if error_rate(alpha) == ALPHA:
            return self._limits.copy()
        lines = [(line, 1) for line in self._lines]
        return self._in_units(self._run(lines, alpha, Runtime(time_limit=self._time_limit)))

    def plot(self, ax: Any = None) -> Any:
        """Draw the selective and the naive 95% intervals, on `ax` if given, and return the matplotlib Figure.

        Each interval is multiplied by the standard deviation of its column.
        """
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        problem = self._outcome.problem
        spreads = column_spreads(problem, self._outcome.columns)
        ours, naive = (
            table.iloc[int(problem.intercept) :].mul(spreads, axis=0)
            for table in (self._limits.assign(params=self.params), coefficients(self._outcome))
        )
        name = "Coefficient × SD of its column, with its 95% interval"
        return intervals(ours, name, canvas, beside=(naive, "naive", "selective"))

    def _in_units(self, answers: Sequence[Answer]) -> pd.DataFrame:
        limits = np.reshape([answer.limits for answer in answers], (-1, 2)) * self._errors[:, None]
        return pd.DataFrame(limits, self.params.index, ["lower", "upper"])

    def _blocks(self) -> list[Block]:
        naive = coefficients(self._outcome)
        columns = [("", list(naive.index)), ("Estimate", numbers(self.params, 3, like=self._errors))]
        for name, table in (("Selective p", self._limits.assign(pvalue=self.pvalues)), ("Naive p", naive)):
            columns.append((name, [pvalue(value) for value in table["pvalue"]]))
            columns += [(f"{end} 95%", numbers(table[end], 3, like=self._errors)) for end in ("lower", "upper")]
        source = "as given" if self._sigma_df is None else f"from the full model, on {self._sigma_df:,} df"
        source += ", which the tests allow for" * self._has_t_tests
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
