"""Forward selection and backward elimination in one, which the default and the exact searches must not lose to."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...problem import Problem
from ...typing import Terms
from ..limits import can_fit_all
from .base import Conclusion, Heuristic
from .explorer import Change, Explorer
from .greedy import Backward, fullest_model
from .saturation import ends_path

_MOST_RIVALS = 16
"""The most changes that a step fits beside the one that the estimates put first."""
_DOUBT, _SLACK = 0.5, 1.0
"""A change is fitted unless its estimate loses to the best fit by this share of that fit's gain or loss, plus this."""


@dataclass(frozen=True)
class BothWays(Heuristic):
    """Where changes are ranked by an estimate, it fits only those that might win, and so takes far fewer fits."""

    _name = "forward and backward"

    def _default_size(self, problem: Problem) -> int:
        return Backward()._default_size(problem)

    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        problem, request = explorer.problem, explorer.request
        explorer.broaden()
        model: Terms | None
        # Backward elimination goes first, since the other starts of a search resemble forward selection.
        if can_fit_all(problem):
            model = yield from fullest_model(explorer)
            while model is not None and len(model) > request.min_size:
                model = _step(explorer, model, "removals")
                yield 0.0
        model = explorer.smallest
        while model is not None and len(model) < request.max_size and not ends_path(explorer, model):
            explorer.widen([model], "additions")
            model = _step(explorer, model, "additions")
            yield 0.5


def _step(explorer: Explorer, model: Terms, change: Change) -> Terms | None:
    best = explorer.best_neighbour(model, change, 1)
    if best is None or explorer.is_exact(model, change):
        return best
    # The change of the deviance is what the estimates can misjudge.
    doubt = math.inf if explorer.is_perfect(model) else _DOUBT * abs(explorer.likelihood_gain(model, best)) + _SLACK
    return explorer.best_of([best, *explorer.neighbours(model, change, _MOST_RIVALS, explorer.score(best) + doubt)])
