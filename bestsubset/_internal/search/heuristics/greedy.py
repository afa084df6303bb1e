"""Forward selection, backward elimination and sequential replacement, as in leaps: a model of every size."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from ...problem import Problem
from ...storage import stored
from ...typing import Terms
from ..limits import can_fit_all, has_room_for_all, size_limits
from .base import Conclusion, Heuristic
from .explorer import Change, Explorer
from .saturation import ends_path

_MOST_FITS = 64
"""How many changes one step fits, where the explorer can rank them only by an estimate."""


class Greedy(Heuristic):
    def _default_size(self, problem: Problem) -> int:
        return problem.n_terms if has_room_for_all(problem) else super()._default_size(problem)


@stored("Forward")
@dataclass(frozen=True)
class Forward(Greedy):
    _name = "forward"

    def _explore(self, explorer: Explorer) -> Iterator[float]:
        explorer.broaden()
        model: Terms | None = explorer.smallest
        while model is not None and len(model) < explorer.request.max_size and not ends_path(explorer, model):
            yield len(model) / explorer.request.max_size
            model = self._grown(explorer, model)

    def _grown(self, explorer: Explorer, model: Terms) -> Terms | None:
        return _step(explorer, model, "additions")


@stored("SequentialReplacement")
@dataclass(frozen=True)
class SequentialReplacement(Forward):
    _name = "seqrep"

    def _grown(self, explorer: Explorer, model: Terms) -> Terms | None:
        grown = _step(explorer, model, "additions")
        while grown is not None and not explorer.is_perfect(grown):
            swapped = _step(explorer, grown, "swaps")
            if swapped is None or not explorer.beats(swapped, grown):
                break
            grown = swapped
        return grown


@stored("Backward")
@dataclass(frozen=True)
class Backward(Greedy):
    _name = "backward"

    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        request, model = explorer.request, (yield from fullest_model(explorer))
        start = len(model)
        while len(model) > request.min_size and (shrunk := _step(explorer, model, "removals")) is not None:
            model = shrunk
            yield (start - len(model)) / (start - request.min_size)


def fullest_model(explorer: Explorer) -> Generator[float | Conclusion, None, Terms]:
    """Where a backward search starts."""
    problem, request = explorer.problem, explorer.request
    _, largest, max_df = size_limits(problem, request.constraints, 0, None, request.test is not None)
    explorer.allow_df(max_df)
    explorer.broaden()
    model = tuple(range(problem.n_terms))
    if request.constraints.admits(model) and explorer.deviance(model) < math.inf:
        return model
    if not can_fit_all(problem):
        largest = min(largest, max(request.max_size, explorer.default_size(problem)))
    model = explorer.smallest
    while len(model) < largest and (grown := _step(explorer, model, "additions")) is not None:
        model = grown
        yield 0.0
    yield Conclusion(
        "The model with every term is not admissible, so the backward search started from "
        f"the {len(model):,} terms that a forward search reached."
    )
    return model


def _step(explorer: Explorer, model: Terms, change: Change) -> Terms | None:
    """The best neighbour. The runners-up are fitted too, as far as the request wants them."""
    if change != "removals":
        explorer.widen([model], change)
    wanted = max(explorer.request.top, explorer.request.per_size)
    if not explorer.is_exact(model, change):
        wanted = max(wanted, _MOST_FITS)
    return explorer.best_neighbour(model, change, wanted)
