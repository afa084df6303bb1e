"""The whole report as one document. A summary is that document without its figures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from ..analysis.outcome import Outcome
from ..errors import error_rate
from ..storage import stored
from .blocks import Block, Bullets, Figure, Heading, Paragraph
from .chosen import chosen_blocks
from .conventions import convention_words, in_convention
from .diagnostics import Diagnostics
from .document import Exported
from .facts import fact_blocks
from .plots import KINDS
from .plots.criteria import lacks_cp
from .proof import q_words
from .rivals import by_size_blocks, ranking_blocks, step_blocks
from .validation import ValidationResults, judgement

CAPTIONS = {
    "criterion": "The criterion of the best model of each size.",
    "cp": "Mallows' Cp. A model that lacks no important term lies near the line or below it.",
    "runners-up": "The lack of fit of every model kept. The line joins the best of each size.",
    "subsets": "The terms in the best models kept. The chosen model is starred.",
    "coefficients": "The coefficients of the best model of each size, each times its column's standard deviation.",
}


@stored("Summary")
class Summary(Exported):
    """The report without its plots. Print it, show it in a notebook, or take it as a string."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._parts = tuple(blocks)

    def _blocks(self) -> Sequence[Block]:
        return self._parts


def document(
    outcome: Outcome,
    alpha: float,
    convention: str,
    *,
    figures: bool,
    additions: Sequence[Block] = (),
    validation: ValidationResults | None = None,
    source: str | None = None,
    notices: Sequence[Warning | str] = (),
    reword: Callable[[str], str] = str,
) -> list[Block]:
    """`source` says where the data came from, and `notices` are the warnings from reading it.

    `validation` is one that the user asked for. Its figures take the place of those that the report could afford.

    `reword` respells the options that warnings and remarks name, for a reader who gave them on the command line.
    """
    alpha, outcome = error_rate(alpha), in_convention(outcome, convention)
    diagnostics = Diagnostics(outcome)
    said = {outcome.response_remark, *outcome.fit.remarks, *outcome.on_wider_errors}
    remarks = [each for each in (*outcome.design.remarks, *outcome.remarks) if each not in said]
    warnings = [reword(str(notice)) for notice in (*notices, *outcome.notices)]
    has_aic = outcome.selection.stand_in is None or bool(additions)
    blocks = [
        *chosen_blocks(outcome, alpha, warnings, *judgement(outcome, diagnostics._found, validation), figures),
        *diagnostics._report_blocks(),
        *(diagnostics._figures() if figures else ()),
        Heading("Other models"),
        *step_blocks(outcome),
        *ranking_blocks(outcome),
        *_figures(outcome, "subsets"),
        *by_size_blocks(outcome, convention),
        *(_size_figures(outcome) if figures else ()),
        *(() if outcome.problem.ridge else _q_blocks(outcome)),
        *additions,
        *fact_blocks(outcome, source, convention_words(outcome, convention) if has_aic else ""),
        *([Bullets([*map(reword, remarks)])] if remarks else ()),
    ]
    return [block for block in blocks if figures or not isinstance(block, Figure)]


def _figures(outcome: Outcome, *kinds: str) -> list[Block]:
    return [Figure(kind, CAPTIONS[kind], [partial(KINDS[kind], outcome)]) for kind in kinds]


def _q_blocks(outcome: Outcome) -> list[Block]:
    return [Heading("How much the criterion matters", minor=True), Paragraph(q_words(outcome))]


def _size_figures(outcome: Outcome) -> list[Block]:
    if len(outcome.findings.by_size) < 2:
        return []
    # Cp takes each row for independent evidence, which a Wald criterion was chosen not to do.
    has_cp = outcome.selection.stand_in is None and lacks_cp(outcome) is None
    return [
        *_figures(outcome, "criterion"),
        *_figures(outcome, *["cp"] * has_cp, *["runners-up"] * (outcome.plan.per_size > 1)),
        *_figures(outcome, "coefficients"),
    ]
