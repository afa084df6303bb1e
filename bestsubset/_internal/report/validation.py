"""The results of the validation of a selection."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..analysis.diagnostics import Checks
from ..analysis.outcome import Outcome
from ..analysis.uncertainty.validation import Validation
from ..storage import stored
from .blocks import Block, Heading, Paragraph, Table
from .document import Exported
from .formats import fixed, numbers
from .plots.calibration import calibration
from .plots.canvas import Canvas

MEASURES = {
    "R2": ("R-squared", "the share of the squared error explained"),
    "rmse": ("RMSE", "the root of the mean squared error"),
    "auc": ("AUC", "pairs ranked rightly; 0.5 is a guess"),
    "brier": ("Brier score", "the mean squared error; 0 is perfect"),
    "concordance": ("Concordance", "pairs ranked rightly; 0.5 is a guess"),
    "slope": ("Calibration slope", "below 1, the predictions are too extreme"),
}
MEASURES_OF_CLASSES = {
    "auc": ("AUC", "each class against the rest; 0.5 is a guess"),
    "brier": ("Brier score", "the squared error, summed over the classes"),
}


@stored("ValidationResults")
class ValidationResults(Exported):
    """How well the whole selection predicts new rows.

    Attributes
    ----------
    table : DataFrame
        The column `apparent` is for the rows that chose the model, and `validated` is what to expect for new rows.
        There is a row for each of `R2`, `rmse`, `auc`, `brier`, `concordance` and `slope` that applies. The last is the
        calibration slope, which a model without terms does not have.
    calibration : DataFrame
        The mean `predicted` and the `observed` value of held-out rows, in up to ten groups. If the response has several
        classes, each `class` has groups of its own.
    method : str
        The method that was used: "kfold" or "bootstrap".
    repeats : int
        The number of rounds of cross-validation, or of resamples.

    Examples
    --------
    >>> import bestsubset as bs
    >>> table = bs.bestglm(bs.datasets.load("cement")).validate().table
    >>> bool(table.validated["R2"] < table.apparent["R2"])
    True
    """

    def __init__(self, outcome: Outcome, validation: Validation) -> None:
        self.table, self.calibration = validation.table, validation.calibration
        self.method, self.repeats = validation.method, validation.repeats
        self._predicted_name = validation.predicted_name
        self._parts = validation_blocks(outcome, validation)

    def plot(self, ax: Any = None) -> Any:
        """Draw the calibration of the held-out predictions, on `ax` if given, and return the matplotlib Figure."""
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        return calibration(self.calibration, self._predicted_name, True, canvas)

    def _blocks(self) -> list[Block]:
        return [Heading("Validation of the whole selection"), *self._parts]


def validation_blocks(outcome: Outcome, validation: Validation) -> list[Block]:
    words = (
        "Apparent figures are for the rows that chose the model. Validated ones are what to expect for new rows, by "
        f"{validation.description} of the whole selection."
    )
    note = " ".join([words, *validation.remarks, *map(str, validation.notices)])
    return [measure_table(outcome, validation.table), Paragraph(note, "note")]


def accuracy_blocks(outcome: Outcome, checks: Checks) -> list[Block]:
    """For a report: the validation that it can afford, or the apparent figures with the reason."""
    if not isinstance(checks.validation, str):
        return validation_blocks(outcome, checks.validation)
    words = f"Not validated: all figures of fit are apparent, and flatter the model. {checks.validation}"
    return [*([] if checks.accuracy.empty else [measure_table(outcome, checks.accuracy)]), Paragraph(words, "note")]


def measure_table(outcome: Outcome, table: pd.DataFrame) -> Table:
    known = MEASURES | (MEASURES_OF_CLASSES if outcome.problem.family.classes else {})
    rows = [
        (known[str(name)][0], *(numbers(row) if name == "rmse" else fixed(row, 3)), known[str(name)][1])
        for name, row in table.dropna(how="all").iterrows()
    ]
    return Table(["", *map(str.capitalize, table), ""], rows, f"l{'r' * table.shape[1]}p")
