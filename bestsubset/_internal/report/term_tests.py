"""The table in which each chosen term is tested as a whole, after all the others."""

from __future__ import annotations

from ..analysis.inference import anova
from ..analysis.outcome import Outcome
from .blocks import Block, Paragraph
from .formats import anova_block
from .parameters import forced_groups

MOST_TESTED = 60
"""Each test of a term costs a fit."""


def term_test_blocks(outcome: Outcome) -> list[Block]:
    if not 0 < len(outcome.chosen.terms) <= MOST_TESTED:
        return []
    table = anova(outcome, "drop")
    hidden = [group.terms for group in forced_groups(outcome, outcome.chosen.terms) if len(group.terms) > 1]
    table = table.drop([outcome.design.terms[term] for terms in hidden for term in terms])
    notes = []
    if any(outcome.design.margins.get(term) for term in outcome.chosen.terms):
        notes.append("A term is tested without the interactions that contain it.")
    if outcome.has_robust_errors:
        # A reader would take the statistic for a ratio of the sums of squares or for the fall in deviance beside it.
        table = table.filter(["df", "Wald", "F", "PR(>F)", "PR(>Chi)"])
        table = table[table.index.isin(outcome.design.terms)]
        notes.append("These are Wald tests, with the same standard errors as the coefficients.")
    return [anova_block(table), *([Paragraph(" ".join(notes), "note")] if notes else [])]
