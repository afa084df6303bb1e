"""What the search has shown, and what it has not."""

from __future__ import annotations

import math

import numpy as np

from ..analysis.outcome import Outcome
from ..analysis.qtable import q_interval
from ..analysis.tables import bound
from ..errors import counted
from .blocks import Paragraph
from .formats import criterion_cells

CLOSE = 2.0
"""On the scale of -2 log-likelihood, the data hardly tell models apart that differ by less."""

OPTIMISM = (
    "The p-values and intervals take no account of the selection, so they are optimistic: the same rows chose the "
    "model and test it."
)


def verdict(outcome: Outcome) -> Paragraph:
    words = " ".join([_finding(outcome), *outcome.presentation.assumptions(), *_wald_words(outcome)])
    return Paragraph(words, "verdict" if outcome.picked or outcome.proven else "caution")


def search_words(outcome: Outcome) -> str:
    """The search that gave no proof. To call it exhaustive would say that it had seen every model."""
    findings = outcome.findings
    return "an unfinished exact search" if findings.exact else f"the {findings.method} search"


def _wald_words(outcome: Outcome) -> list[str]:
    if outcome.selection.stand_in is None:
        return []
    return [
        f"{outcome.criterion_name} is the Wald statistic of the terms left out, from the model with all terms, plus a "
        "penalty. The chosen model was then fitted on its own in the ordinary way, and the tables show that fit.",
        *outcome.on_wider_errors,
    ]


def _finding(outcome: Outcome) -> str:
    if outcome.picked:
        return f"Picked by the user. {_standing(outcome)}"
    if outcome.findings.steps is not None:
        return f"Not proven: the stepwise search stopped here, and better models may exist.{_close_rivals(outcome)}"
    if not outcome.proven:
        words = f"Not proven: this is the best model that {search_words(outcome)} found, and better ones "
        return f"{words}may exist.{_gap(outcome)}{_close_rivals(outcome)}"
    if outcome.plan.criterion._is_objective:
        claim = f"no admissible model has a better {outcome.criterion_name} on these rows"
    else:
        claim = f"each model that {outcome.criterion_name} compared fits these rows best among those of its size"
    limits = "That does not show that the model is true, that its terms are causes, or that new data would choose it."
    return f"Proven: {claim}. {limits}{_close_rivals(outcome)}"


def _standing(outcome: Outcome) -> str:
    """How a model that the user picked compares with the criterion's own choice."""
    name, best = outcome.criterion_name, outcome.selection.verdict.ranking[0]
    if best.terms == outcome.chosen.terms:
        return f"It is also the model that {name if outcome.findings.steps is None else 'the search'} chooses."
    own, other = criterion_cells(outcome, outcome.values([outcome.chosen, best]))
    words = f"{name} chooses another model, of {counted(len(best.terms), 'term')}"
    if outcome.findings.steps is not None:
        words = f"The stepwise search stopped at another model, of {counted(len(best.terms), 'term')}"
    if not outcome.selection.admits(outcome.chosen.terms):
        words = f"It breaks the search's rules on terms or sizes. {words}"
    return f"{words}: its {name} is {other}, and this one's is {own}." if own else f"{words}."


def _close_rivals(outcome: Outcome) -> str:
    if not outcome.plan.criterion._gives_weights:
        return ""
    best = outcome.values([outcome.chosen])[0]
    near = [terms for terms, value in outcome.selection.verdict.values.items() if value <= best + CLOSE]
    if not math.isfinite(best) or (close := sum(map(outcome.selection.admits, near)) - 1) < 1:
        return ""
    ranking = outcome.selection.verdict.ranking
    all_known = outcome.proven and outcome.values(ranking[-1:])[0] > best + CLOSE
    count = counted(close, "other model") if all_known else f"At least {counted(close, 'other model')}"
    return f" {count} {'is' if close == 1 else 'are'} about as good, within {CLOSE:g} of its {outcome.criterion_name}."


def _gap(outcome: Outcome) -> str:
    """How much better than the chosen model another can be, where a stopped search has a bound for every size."""
    request, larger = outcome.selection.request, outcome.plan.criterion._larger_is_better
    sizes = range(request.min_size, request.max_size + 1)
    if any(size not in outcome.findings.by_size for size in sizes):
        return ""
    best = (np.max if larger else np.min)([bound(outcome, size) for size in sizes])
    if not math.isfinite(best):
        return ""
    value = outcome.values([outcome.chosen])[0]
    own, limit, gap = criterion_cells(outcome, [value, best, abs(value - best)])
    side = "above" if larger else "below"
    return f" Its {outcome.criterion_name} is {own}, and no model's is {side} {limit}: a gap of {gap}."


def q_words(outcome: Outcome) -> str:
    base = "BIC" if outcome.selection.stand_in is None else "WaldBIC"
    meaning = (
        f"BICq is {base} with a prior probability q that a term belongs in the model: 0.5 gives {base} itself, and a "
        "larger q gives larger models."
    )
    if (interval := q_interval(outcome)) is None:
        return f"{meaning} No q chooses this model."
    digits = next((n for n in range(3, 8) if f"{interval[0]:.{n}g}" != f"{interval[1]:.{n}g}"), 8)
    among = "" if outcome.findings.q_proven else ", among the models found"
    return f"{meaning} Every q from {interval[0]:.{digits}g} to {interval[1]:.{digits}g} chooses this model{among}."
