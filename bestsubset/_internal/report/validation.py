"""The results of the validation of a selection."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.diagnostics import Checks
from ..analysis.outcome import Outcome
from ..analysis.uncertainty.validation import Validation, apparent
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
MEASURES_WITHIN = {"R2": ("Within R-squared", "the share explained of what the effects leave")}
GUESSES = {"R2": 0.0, "auc": 0.5, "concordance": 0.5}
"""What a prediction scores that knows nothing of the row."""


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


def own_validation(outcome: Outcome, sections: Iterable[object]) -> ValidationResults | None:
    """The validation that a report includes. One of another model has other apparent figures."""
    for section in sections:
        if isinstance(section, ValidationResults):
            own = pd.Series(apparent(outcome.fit)).reindex(section.table.index)
            if np.allclose(own, section.table["apparent"], equal_nan=True):
                return section
    return None


def judgement(outcome: Outcome, checks: Checks, included: ValidationResults | None) -> tuple[list[Block], list[Block]]:
    """Any caution for the verdict, and the figures of accuracy. A validation that is included gives both."""
    if included is not None:
        return _overfitting(outcome, included.table), included._parts
    return _overfitting(outcome, checks.accuracy), accuracy_blocks(outcome, checks)


def _overfitting(outcome: Outcome, table: pd.DataFrame) -> list[Block]:
    """A caution if most of the apparent fit is lost on held-out rows."""
    if "validated" not in table or not outcome.chosen.terms:
        return []
    for name in table.index.intersection(list(GUESSES)):
        seeming, validated = table.loc[name, ["apparent", "validated"]]
        if validated - GUESSES[name] < (seeming - GUESSES[name]) / 2:
            own, held_out = fixed([seeming, validated], 3)
            words = (
                f"Much of this fit may be chance. {_measures(outcome)[name][0]} is {own} on the rows that chose the "
                f"model, but {held_out} on rows that were held out of the selection."
            )
            return [Paragraph(words + " That is no better than a guess." * bool(validated <= GUESSES[name]), "caution")]
    return []


def _measures(outcome: Outcome) -> dict[str, tuple[str, str]]:
    """The name and the meaning of each measure."""
    if outcome.problem.absorbed is not None:
        return MEASURES | MEASURES_WITHIN
    return MEASURES | (MEASURES_OF_CLASSES if outcome.problem.family.classes else {})


def measure_table(outcome: Outcome, table: pd.DataFrame) -> Table:
    known = _measures(outcome)
    rows = [
        (known[str(name)][0], *(numbers(row) if name == "rmse" else fixed(row, 3)), known[str(name)][1])
        for name, row in table.dropna(how="all").iterrows()
    ]
    return Table(["", *map(str.capitalize, table), ""], rows, f"l{'r' * table.shape[1]}p")
