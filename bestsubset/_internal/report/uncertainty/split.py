"""The results of inference after a split of the rows."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ...analysis.effects import in_curves
from ...analysis.inference import ratios, wald_table
from ...analysis.outcome import Outcome, term_labels
from ...analysis.uncertainty.split import Split
from ...storage import stored
from ...typing import Floats
from ..blocks import Block, Heading, Paragraph
from ..coefficients import interval_columns, ratio_columns, wald_columns
from ..document import Displayed
from ..formats import model_text, table_of
from ..parameters import column_spreads
from ..plots.canvas import Canvas
from ..plots.terms import intervals
from .shares import note_blocks


@stored("SplitResults")
class SplitResults(Displayed):
    """A model that was chosen on some rows and estimated on the others.

    Attributes
    ----------
    selected : list of str
        The terms that the selection rows chose. They need not be the terms chosen on all rows.
    params : Series
        The coefficients, estimated on the inference rows.
    bse : Series
        The standard errors of `params`.
    tvalues : Series
        Each coefficient divided by its standard error.
    pvalues : Series
        The two-sided p-values of those Wald statistics.
    selection_rows : Index
        The labels of the rows that chose the model. Under frequency weights a label occurs once for each observation.
    inference_rows : Index
        The labels of the other rows.
    nobs : int
        The number of inference rows.

    Examples
    --------
    >>> import bestsubset as bs
    >>> res = bs.bestglm(bs.datasets.load("cement"))
    >>> split = res.split_inference()
    >>> len(split.selection_rows), split.nobs
    (6, 7)
    """

    _curved: tuple[int, ...] = ()
    """The places, among the slopes, of those that belong to a spline or a polynomial."""

    def __init__(self, outcome: Outcome, split: Split) -> None:
        design = outcome.design
        self._split, self._criterion = split, outcome.selection.verdict.title
        self._labels = outcome.problem.layout.labels([design.columns[each] for each in split.columns], design.columns)
        self._curved = tuple(in_curves(outcome, split.columns).nonzero()[0].tolist())
        self.selected = term_labels(design, split.terms)
        table = self._table(0.05)
        self.params, self.bse, self.tvalues, self.pvalues = (
            table[name].rename(None) for name in ("params", "bse", "statistic", "pvalue")
        )
        self.selection_rows = design.response.index[split.selection_rows]
        self.inference_rows = design.response.index[split.inference_rows]
        self.nobs = len(split.inference_rows)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals of level 1 - `alpha`, in the columns `lower` and `upper`."""
        return self._table(alpha)[["lower", "upper"]]

    def plot(self, ax: Any = None) -> Any:
        """Draw the coefficients with their 95% intervals, on `ax` if given, and return the matplotlib Figure.

        Each coefficient is multiplied by the standard deviation of its column.
        """
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        problem = self._split.problem
        spreads = problem.layout.spread(column_spreads(problem, range(problem.n_columns)))
        table = problem.layout.slopes(self._table(0.05)).mul(spreads, axis=0)
        return intervals(table, "Coefficient × SD of its column, with its 95% interval", canvas)

    @property
    def _df(self) -> Floats | int | None:
        """The df of the t tests, or None for z tests."""
        problem, df = self._split.problem, self._split.df
        return problem.df_resid(problem.full_df) if df is None and problem.family.free_scale else df

    def _table(self, alpha: float) -> pd.DataFrame:
        estimate = self._split.estimate
        return wald_table(estimate.params, estimate.variances, self._df, self._labels, alpha)

    def _coefficient_blocks(self) -> list[Block]:
        """The tests, with intervals for the ratios where the family has them, and otherwise for the coefficients."""
        table, problem = self._table(0.05), self._split.problem
        if table.empty:
            return []
        tests = wald_columns(table, uses_t=self._df is not None)
        if problem.family.ratio_name is None or len(table) == problem.layout.n_leading + len(self._curved):
            return [table_of(tests + interval_columns(table, 0.05, table["bse"]))]
        effects = ratios(table, problem)
        return [table_of(tests), table_of(ratio_columns(effects.drop(effects.index[list(self._curved)]), 0.05))]

    def _blocks(self) -> list[Block]:
        return [
            Heading("Inference after a split of the rows"),
            Paragraph(f"On {len(self.selection_rows):,} rows {self._criterion} chose: {model_text(self.selected)}"),
            *self._coefficient_blocks(),
            Paragraph(f"These are estimated on the other {self.nobs:,} rows, which took no part in the selection."),
            *note_blocks(self._split.remarks, self._split.notices),
        ]
