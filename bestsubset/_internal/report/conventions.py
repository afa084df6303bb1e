"""The constants that books and programs keep in AIC and BIC."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.comparison import information_criteria, resolved_convention
from ..analysis.outcome import Outcome

CONVENTION_WORDS = {
    "textbook": "textbooks, SAS and R's step",
    "R": "R",
    "statsmodels": "statsmodels",
    "bestglm": "R's bestglm",
}


def convention_words(outcome: Outcome, convention: str) -> str:
    """Whose constants the criteria have. Empty where there is nothing to choose."""
    tables = (information_criteria(outcome, [outcome.chosen], each) for each in ("textbook", "R", "bestglm"))
    if len(pd.concat(map(pd.DataFrame, tables)).round(2).drop_duplicates()) < 2:
        return ""
    return f"as in {CONVENTION_WORDS[resolved_convention(outcome, convention)]}; other programs add other constants"


def in_convention(outcome: Outcome, convention: str) -> Outcome:
    """The outcome with its criterion shifted to the convention, so that a report gives one value for each model."""
    name, verdict, models = outcome.criterion_name, outcome.selection.verdict, outcome.best_of_each_size
    if name not in (table := information_criteria(outcome, models, convention)):
        return outcome
    with np.errstate(invalid="ignore"):
        shifts = table[name] - outcome.values(models)
    shifts = shifts[np.isfinite(shifts)]
    if not shifts.size or np.ptp(shifts) > 1e-6:
        return outcome
    values = {terms: value + shifts[0] for terms, value in verdict.values.items()}
    return replace(outcome, selection=replace(outcome.selection, verdict=replace(verdict, values=values)))
