"""The constants that books and programs keep in AIC and BIC."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.comparison import CONVENTIONS, information_criteria
from ..analysis.outcome import Outcome
from .blocks import Block, Heading, Paragraph
from .formats import Column, measure_cells, table_of

CONVENTION_WORDS = {
    "textbook": "textbooks, SAS, R's step",
    "R": "R's AIC and BIC, MuMIn",
    "statsmodels": "statsmodels",
    "bestglm": "R's bestglm, and this search",
}


def convention_blocks(outcome: Outcome, convention: str) -> list[Block]:
    """The chosen model's criteria as each source would print them."""
    table = pd.concat(pd.DataFrame(information_criteria(outcome, [outcome.chosen], each)) for each in CONVENTIONS)
    table, used = table.dropna(axis=1, how="all"), convention.casefold()
    if len(table.round(2).drop_duplicates()) < 2:
        return []
    names, place = list(table), [each.casefold() for each in CONVENTIONS].index(used)
    columns: list[Column] = [("convention", [each + "*" * (each.casefold() == used) for each in CONVENTIONS])]
    columns += [(name, measure_cells(name, table[name])) for name in names]
    columns.append(("as in", [CONVENTION_WORDS[each] for each in CONVENTIONS]))
    words = (
        "Books and programs keep different constants in the likelihood, and count different parameters. That shifts "
        "AIC and BIC alike for all models, and changes no ranking by them. These are the chosen model's values, and * "
        "marks those of this report."
    )
    if outcome.presentation.differs_in_statsmodels:
        words += " Only statsmodels can rank otherwise, since its likelihood takes Pearson's dispersion."
    shown = replace(table_of(columns, f"l{'r' * len(names)}p"), chosen=place)
    return [Heading("Why another source's AIC may differ", minor=True), Paragraph(words), shown]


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
