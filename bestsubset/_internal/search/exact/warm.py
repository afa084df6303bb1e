"""The incumbents that a proof starts from. Until the store is full of good models, few subtrees can be pruned."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from ...kernels.heuristics.moves import Moves
from ...kernels.heuristics.round_trip import round_trip
from ...problem import Problem
from ...runtime import Runtime
from ...typing import Terms
from ..heuristics.explorer import moved
from ..heuristics.quadratic import Quadratic
from ..request import Request

_LEAST_PIVOT = 1e-10
"""A column counts as dependent, and cannot enter, if the model leaves less than this of its sum of squares."""
_PLACES_PER_SCAN = 16
"""The swaps of one model are expected to fill this many places among the top models."""

Scored = tuple[float, Terms]


class WarmStart:
    """Finds good models on a quadratic whose constant is `total`.

    The search has no guard against rounding, so each model that it finds must be fitted afresh.
    """

    def __init__(self, problem: Problem, request: Request, quadratic: Quadratic, total: float) -> None:
        self._request, self._total = request, total
        # Coming down from a larger model finds terms that only help together.
        self._largest = min(2 * request.max_size + 4, problem.n_terms)
        capacity = min(problem.full_df, max((problem.n_rows - 2) * problem.layout.per_column, request.max_df))
        penalty = request.objective.penalty.take(np.arange(capacity + 1), mode="clip")
        rules = request.constraints.compiled(problem.n_terms)
        self._moves = Moves(rules, request.objective.scale, penalty, problem.precision.perfect, _LEAST_PIVOT)
        self._sweep = quadratic.sweep(range(problem.n_terms), problem.param_starts, problem.n_terms, capacity)

    def models(self, runtime: Runtime) -> Iterator[Terms]:
        """The likeliest winner comes first, in case time runs out."""
        request = self._request
        if request.constraints.forced:
            self._sweep.move_to(request.constraints.forced)
        met = round_trip(self._moves, self._sweep, self._total, self._largest)
        winners = sorted(each for each in met if request.min_size <= len(each[1]) <= request.max_size)
        if request.prove == "choice":
            winners = winners[: request.top]
            yield request.constraints.forced
        yield from (model for _, model in winners)
        kept = list(winners)
        for winner in winners if request.per_size > 1 else ():
            runners_up = self._best_near([winner], request.per_size, runtime)[1:]
            kept += runners_up
            yield from (model for _, model in runners_up)
        if request.top > 1:
            known = {model for _, model in kept}
            yield from (model for _, model in self._best_near(kept, request.top, runtime) if model not in known)

    def _best_near(self, seeds: list[Scored], count: int, runtime: Runtime) -> list[Scored]:
        """The best `count` among the seeds and the models that swaps lead to from the best so far."""
        waiting = heapq.nsmallest(count, seeds)
        scores = {model: score for score, model in waiting}
        worst_first = sorted(-score for score in scores.values())
        for _ in range(2 + count // _PLACES_PER_SCAN):
            ceiling = -worst_first[0] if len(worst_first) == count else math.inf
            if not waiting or waiting[0][0] > ceiling or not runtime.seconds_left():
                break
            _, model = heapq.heappop(waiting)
            self._sweep.move_to(model)
            for score, *terms in self._moves.swaps(self._sweep, self._total - self._sweep.explained, count, ceiling):
                if (other := moved(model, *terms)) not in scores:
                    scores[other] = score
                    heapq.heappush(waiting, (score, other))
                    (heapq.heappushpop if len(worst_first) == count else heapq.heappush)(worst_first, -score)
        return heapq.nsmallest(count, zip(scores.values(), scores, strict=True))
