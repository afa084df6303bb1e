"""Tell the user which rows the gaps cost, and which variables are to blame."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import BestSubsetError, BestSubsetWarning, listing
from ..formula.table import row_name
from ..typing import Rows

_FEWEST_VALUES = 5


@dataclass(frozen=True)
class Gaps:
    cells: NDArray[np.bool_]
    """A column for each variable."""
    labels: list[str]
    index: pd.Index
    can_impute: bool
    """Whether imputation is a way out that the user has not taken yet."""

    @property
    def incomplete(self) -> NDArray[np.bool_]:
        return np.asarray(self.cells.any(axis=1))

    def refusal(self) -> BestSubsetError:
        """The error for missing="raise"."""
        row = int(np.argmax(self.incomplete))
        return BestSubsetError(
            f"{self.labels[int(np.argmax(self.cells[row]))]!r} has a missing value in {row_name(self.index, row)}. "
            f'Use missing="impute", or missing="drop" to leave out the {self.incomplete.sum():,} incomplete rows.'
        )

    def too_few_rows(self) -> BestSubsetError:
        counts, total = self.cells.sum(axis=0), len(self.cells)
        worst = int(np.argmax(counts))
        lost = (
            f"No rows are left: all {total:,}"
            if self.incomplete.all()
            else f"Only 1 row is left: the other {total - 1:,}"
        )
        return BestSubsetError(
            f"{lost} have a missing value. {self.labels[worst]!r} has its first in "
            f"{self._first(self.cells[:, worst])}. To keep more, {self._ways_out(counts)}."
        )

    def heavy_loss(self, indispensable: Collection[str]) -> list[BestSubsetWarning]:
        """Warn if a tenth of the rows with a response and weights are lost. No choice of columns saves the others."""
        left = int((~self.incomplete).sum())
        usable = self.cells[~self.cells[:, [label in indispensable for label in self.labels]].any(axis=1)]
        if 10 * left > 9 * len(usable):
            return []
        ways = self._ways_out(usable.sum(axis=0))
        return [BestSubsetWarning(f"Missing values leave {left:,} of {len(self.cells):,} rows. To keep more, {ways}.")]

    def undefined(self, expected: Mapping[int, NDArray[np.bool_]]) -> list[BestSubsetWarning]:
        """Rows that are lost only because code made a gap out of values, as `log(-1)` does.

        `expected` gives, for the columns that are code, the rows where an input has a gap.
        """
        made = {column: self.cells[:, column] & ~rows for column, rows in expected.items()}
        lost = self.incomplete & (self.cells.sum(axis=1) == sum(made.values(), np.zeros(len(self.cells), dtype=int)))
        if not lost.any():
            return []
        culprits = {self.labels[column]: rows & lost for column, rows in made.items()}
        places = [f"{label} (first in {self._first(rows)})" for label, rows in culprits.items() if rows.any()]
        dropped = "1 row was" if lost.sum() == 1 else f"{lost.sum():,} rows were"
        message = f"{dropped} dropped as missing, because a transform is undefined there: {listing(places)}."
        return [BestSubsetWarning(message)]

    def _first(self, rows: NDArray[np.bool_]) -> str:
        return row_name(self.index, int(np.argmax(rows)))

    def _ways_out(self, counts: Rows) -> str:
        worst = [column for column in np.argsort(-counts, kind="stable") if counts[column]]
        ranking = listing([f"{self.labels[column]} ({counts[column]:,})" for column in worst], 5)
        return 'use missing="impute", or ' * self.can_impute + f"leave out the columns with most gaps: {ranking}"


def why_too_sparse(gaps: NDArray[np.bool_]) -> str | None:
    """Why a variable is not imputed, if its few values could tell next to nothing of the others."""
    observed = int((~gaps).sum())
    if observed < len(gaps) and (observed < _FEWEST_VALUES or 10 * observed < len(gaps)):
        return f"has a value in {observed:,} of {len(gaps):,} rows, too few to impute the others from"
    return None
