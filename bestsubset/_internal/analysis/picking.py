"""Models that the user names: by size, by rank or by their terms."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..design.labels import TermNumbers
from ..errors import BestSubsetError, listing, whole_number
from ..search.request import Found
from ..typing import Terms
from .outcome import Outcome


def of_size(outcome: Outcome, where: str, size: int) -> Terms:
    by_size = outcome.findings.by_size
    if size not in by_size:
        raise BestSubsetError(f"{where}: no model of size {size} was kept. The sizes are {listing([*by_size], 20)}.")
    return by_size[size][0].terms


def of_rank(outcome: Outcome, rank: int) -> Terms:
    ranking = outcome.selection.verdict.ranking
    if rank > len(ranking):
        raise BestSubsetError(
            f"choose: there is no rank {rank}, because BestModels ends at {len(ranking)}. "
            "If there are more models, fit with a larger top."
        )
    return ranking[rank - 1].terms


def of_labels(outcome: Outcome, where: str, labels: Iterable[str]) -> Terms:
    design = outcome.design
    terms = set(TermNumbers(design).of(where, labels))
    for term in sorted(terms):
        if lacking := [design.terms[other] for other in design.coding_needs.get(term, ()) if other not in terms]:
            raise BestSubsetError(
                f"{where}: the factor in {design.terms[term]} is coded against {listing(lacking)}, "
                "without which the fit would depend on the reference level. Add that, or write another formula."
            )
    return tuple(sorted(terms))


def named(outcome: Outcome, size: Any, rank: Any, terms: Any) -> Terms:
    """The model that is named by the one argument of `choose` that is not None."""
    if size is not None:
        return of_size(outcome, "choose", whole_number("size", size, 0))
    if rank is not None:
        return of_rank(outcome, whole_number("rank", rank, 1))
    if not isinstance(terms, Iterable):
        raise BestSubsetError(f"terms takes a list of term labels, got {terms!r}.")
    return of_labels(outcome, "choose", terms)


def with_pick(outcome: Outcome, terms: Terms) -> Outcome:
    """The same search, with this model in place of the criterion's choice."""
    problem, selection, criterion = outcome.searched, outcome.selection, outcome.plan.criterion
    kept = (found for found in (*selection.verdict.ranking, *selection.findings.models()) if found.terms == terms)
    found = next(kept, None)
    if found is None:
        outcome.fit_of(terms)  # This refuses a model that cannot be fitted.
        found = Found(terms, problem.df_of(terms), problem.estimate([terms])[0].deviance)
    values = dict(selection.verdict.values)
    if terms not in values and not math.isnan(value := criterion._value(problem, found)):
        values[terms] = value
    return replace(outcome, selection=replace(selection, verdict=replace(selection.verdict, values=values)), pick=found)
