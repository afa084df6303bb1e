"""From a ranking of terms to an admissible model of a given size."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...columns import DEPENDENT, Span
from ...typing import Terms
from .explorer import Explorer, Sacrifices

SPARE = 8
"""Outsiders ranked beyond those needed, in case some cannot enter."""


def assembled(explorer: Explorer, ranking: list[int], size: int) -> Terms:
    """The forced terms, then each in turn that keeps the rules and adds new columns, with those that it needs.

    The model is smaller than `size` if the ranking runs out.
    """
    rules = explorer.constraints
    if explorer.df_is_size and size <= explorer.max_df and not (rules.needs or rules.conflicts or rules.quotas):
        model = tuple(sorted([*dict.fromkeys([*explorer.smallest, *ranking])][: max(size, len(explorer.smallest))]))
    else:
        model = _filled(explorer, ranking, size, lambda terms: True)
    if len(model) < size or explorer.deviance(model) < math.inf:
        return model
    span = Span(explorer.candidates.n_rows, explorer.max_df)

    def take(terms: list[int]) -> bool:
        explorer.check_clock()
        # The fit applies the exact rule, to every column against all others. The margin lets it agree.
        return span.take(explorer.candidates.read(terms, orthonormal=False), 100 * DEPENDENT)

    take(list(explorer.smallest))
    return _filled(explorer, ranking, size, take)


def reassembled(explorer: Explorer, model: Terms, size: int, rank: Callable[[Sacrifices], list[int]]) -> Terms | None:
    """A model of exactly this size, from a ranking made of the sacrifices at `model`. None if there is none."""
    count, needs, conflicts = size + SPARE, explorer.constraints.needs, explorer.constraints.conflicts
    while True:
        sacrifices = explorer.sacrifices(model, count)
        built = assembled(explorer, rank(sacrifices), size)
        if len(built) < size and len(sacrifices.outsiders) < count and (needs or conflicts):
            # The best terms may bar so many others that the size is out of reach.
            ranking = sorted(rank(sacrifices), key=lambda t: (len(conflicts.get(t, ())), -len(needs.get(t, ()))))
            built = assembled(explorer, ranking, size)
        if len(built) == size:
            return built if explorer.deviance(built) < math.inf else None
        if len(sacrifices.outsiders) < count:
            return None
        count *= 8


def grown(explorer: Explorer, model: Terms, size: int) -> Terms | None:
    """The model with its best outsiders added or, if it is too large, its most useful members."""
    return reassembled(explorer, model, size, lambda found: members_first(model, found))


def filling_quotas(explorer: Explorer) -> Terms:
    """A smallest model that meets every quota, chosen without regard to its fit."""
    return tuple(sorted(explorer.smallest + explorer.constraints.filling))


def members_first(model: Terms, sacrifices: Sacrifices) -> list[int]:
    return [model[place] for place in np.argsort(-sacrifices.members, kind="stable")] + sacrifices.outsiders


def _quotas_first(explorer: Explorer, ranking: list[int], model: set[int]) -> Iterator[int]:
    """The ranking, after its best terms for each quota while the model, which grows meanwhile, leaves that short."""
    for quota in explorer.constraints.quotas:
        for term in [*filter(set(quota.terms).__contains__, ranking), *quota.terms]:
            if quota.held(model) >= quota.least:
                break
            yield term
    yield from ranking


def _filled(explorer: Explorer, ranking: list[int], size: int, take: Callable[[list[int]], bool]) -> Terms:
    needs, conflicts, widths = explorer.constraints.needs, explorer.constraints.conflicts, explorer.problem.term_df
    model, df = set(explorer.smallest), explorer.df(explorer.smallest)
    for term in _quotas_first(explorer, ranking, model):
        if len(model) >= size:
            break
        if term in model:
            continue
        entering = [term, *sorted(needs[term] - model)] if term in needs else [term]
        width = len(entering) if explorer.df_is_size else int(widths[entering].sum())
        missing = size - len(model) - len(entering)
        if missing < 0 or df + width + missing > explorer.max_df:
            continue
        if term in conflicts and (term in conflicts[term] or not model.isdisjoint(conflicts[term])):
            continue
        if explorer.constraints.has_room_for(model.union(entering)) and take(entering):
            model.update(entering)
            df += width
    return tuple(sorted(model))
