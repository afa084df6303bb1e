"""The results of the bootstrap of a selection."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ...analysis.outcome import Outcome, term_labels
from ...analysis.uncertainty.bootstrap import Bootstrap, stability
from ...errors import counted
from ...storage import stored
from ..blocks import Block, Heading, Paragraph
from ..document import Displayed
from ..formats import fixed, leading, number_cell, numbers, table_of
from ..plots.canvas import Canvas
from ..plots.terms import shares
from .shares import MOST_TERMS, by_model, by_term, model_blocks, note_blocks, term_blocks


@stored("BootstrapResults")
class BootstrapResults(Displayed):
    """How often each term and each model is chosen when the selection is repeated on resampled rows.

    Attributes
    ----------
    inclusion : Series
        For each term, the share of the resamples whose chosen model has it.
    frequencies : Series
        The share of the resamples that chose each model, with the most frequent first. A model is a tuple of terms.
    sizes : Series
        The share of the resamples that chose each size.
    params : DataFrame
        The coefficients, with a row for each resample. A term that was left out has 0, and a level that the resample
        lacks has NaN. If there are over 1,000 columns, those that were never chosen are left out.
    table : DataFrame
        A row for each coefficient gives its `inclusion`, its `median`, and the `lower` and `upper` ends of the central
        95% of `params`. Two more columns compare it with its estimate in the model with all terms. `rmsd_ratio` is the
        root mean squared distance from that estimate, divided by that estimate's standard error. `conditional_bias` is
        the share by which the coefficient exceeds that estimate, on average, when its term is chosen.
    repeats : int
        The number of resamples.

    Examples
    --------
    >>> import bestsubset as bs
    >>> res = bs.bestglm(bs.datasets.load("cement"))
    >>> res.bootstrap(100).inclusion.idxmax()
    'x1'
    """

    # Results that were stored without the estimates have none.
    params = table = pd.DataFrame()

    def __init__(self, outcome: Outcome, bootstrap: Bootstrap) -> None:
        self.inclusion = by_term(outcome.design, bootstrap.inclusion, "inclusion")
        self.frequencies = by_model(outcome.design, bootstrap.models, bootstrap.frequencies, "frequency")
        self.sizes = (
            pd.Series(bootstrap.sizes, name="size").value_counts(normalize=True).sort_index().rename("frequency")
        )
        self.params, self.table = stability(outcome, bootstrap)
        self.repeats = bootstrap.repeats
        self._selected = term_labels(outcome.design, outcome.chosen.terms)
        self._criterion = outcome.selection.verdict.title
        self._notes = note_blocks(bootstrap.remarks, bootstrap.notices)

    def plot(self, ax: Any = None) -> Any:
        """Draw how often each term was chosen, on `ax` if given, and return the matplotlib Figure."""
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        name = f"Share of {counted(self.repeats, 'resample')} that chose the term"
        return shares(self.inclusion, self._selected, name, canvas)

    def _blocks(self) -> list[Block]:
        again = self.frequencies[[model == tuple(self._selected) for model in self.frequencies.index]].sum()
        return [
            Heading(f"Bootstrap of the selection by {self._criterion}, {counted(self.repeats, 'resample')}"),
            *term_blocks(self.inclusion, self._selected),
            *model_blocks(self.frequencies, self._selected),
            Paragraph(
                f"* marks the model chosen on all rows, and its terms. {again:.1%} of the resamples chose it; "
                f"they chose {counted(len(self.frequencies), 'model')} in all."
            ),
            *self._stability_blocks(),
            *self._notes,
        ]

    def _stability_blocks(self) -> list[Block]:
        if self.table.empty:
            return []
        table = self.table.loc[leading(self.table["inclusion"], MOST_TERMS).index]
        width = table["upper"] - table["lower"]
        headings = {"median": "median", "lower": "2.5%", "upper": "97.5%"}
        columns = [("coefficient", list(table.index))]
        columns += [(heading, numbers(table[name], 3, like=width)) for name, heading in headings.items()]
        note = "A coefficient counts as 0 where its term was left out."
        if table["rmsd_ratio"].notna().any():
            bias = [number_cell(100 * value, ".0f") for value in table["conditional_bias"]]
            columns += [("RMSD ratio", fixed(table["rmsd_ratio"], 2)), ("bias, %", bias)]
            note += (
                " The RMSD ratio is its spread about the estimate in the model with all terms, over the standard error"
                " there. The bias is how much larger than that estimate it is when the term is chosen."
            )
        return [table_of(columns), Paragraph(note, "note")]
