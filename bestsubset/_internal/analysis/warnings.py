"""What the user should be warned of once a selection is made."""

from __future__ import annotations

from dataclasses import replace

from ..design.design import Design
from ..errors import BestSubsetWarning, NotProvenWarning
from ..problem.weighting import Weighting
from ..runtime import Runtime
from ..search.exact.verdict import left_open
from ..search.limits import used_up_rows
from ..selection.default import Decision
from ..selection.plan import Selection
from .collinearity import collinearity
from .outcome import Outcome


def with_warnings(decision: Decision, design: Design, runtime: Runtime) -> Selection:
    """The selection with the warnings about the columns, the weights, and the chosen model's fit."""
    plan, problem, selection = decision
    family, chosen = problem.family, selection.chosen
    notices = [*collinearity(problem, design.terms, runtime), *_about_whole_weights(decision)]
    if plan.chooses_ridge and plan.ridge_was_hurried:
        words = "The time limit left only some of the splits for choosing the ridge. Raise time_limit to finish."
        notices.append(NotProvenWarning(words))
    notices += family.diagnose(problem, chosen.terms, design.terms)
    if selection.stand_in is not None:  # The likelihood took no part in the choice.
        return replace(selection, diagnosis=tuple(notices))
    if plan.criterion._is_objective:
        notices += family.cautions(problem.unshrunk, chosen.terms)
    return replace(selection, diagnosis=(*notices, *used_up_rows(problem, selection.request, chosen)))


def unproven_rows(outcome: Outcome, of_q_table: bool) -> list[BestSubsetWarning]:
    """The default search may leave sizes unproven in silence. The warning comes when a table by size is read."""
    findings = outcome.findings
    if outcome.selection.request.prove != "auto" or not findings.top_proven:
        return []
    sizes = sorted(findings.by_size.keys() - findings.sizes_proven)
    return [NotProvenWarning(left_open(sizes))] if (not findings.q_proven if of_q_table else sizes) else []


def _about_whole_weights(decision: Decision) -> list[BestSubsetWarning]:
    weighting = decision.problem.weighting
    if weighting not in (Weighting.COUNTS, Weighting.UNCLEAR):
        return []
    reading = "counts"
    if decision.plan.is_default and weighting is Weighting.UNCLEAR:
        reading = "sampling weights, which is the safer reading"
    elif not decision.plan.is_default:
        reading = "counts in the likelihood, though not in the n of a penalty"
    message = (
        f"The weights are whole numbers, which may count rows or come from a survey. They are taken as {reading}. "
        "Give them as freq_weights or as sampling_weights to say which they are."
    )
    return [BestSubsetWarning(message)]
