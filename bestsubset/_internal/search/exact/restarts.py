"""Better incumbents for a proof that lasts: local searches from the known models, each after a random kick."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...kernels.heuristics.round_trip import round_trip
from ...kernels.store import Store
from ...problem import Problem
from ...typing import Terms
from ..heuristics.explorer import moved
from ..heuristics.quadratic import Quadratic
from ..request import Request
from .warm import WarmStart

_ON_THE_BEST = 0.3
"""The share of the kicks that go to the best model. The others go to the best of any size."""
_MOST_KICKED = 12
"""The most terms that a kick takes out of a model. It puts as many others in."""
_BEYOND = 3
"""A local search grows its starting model by this many terms before it shrinks the model again."""


class Restarts(WarmStart):
    def __init__(self, problem: Problem, request: Request, quadratic: Quadratic, total: float) -> None:
        super().__init__(problem, request, quadratic, total)
        self._n_terms = problem.n_terms

    def attempt(self, store: Store, rng: np.random.Generator) -> Iterator[Terms]:
        """The models of one local search that seem to beat the store's of their size."""
        top, by_size, _ = store.contents()
        if not (known := {len(models[0][0]): models[0] for models in by_size if models}):
            return
        start, _, _ = top[0] if rng.random() < _ON_THE_BEST else list(known.values())[rng.integers(len(known))]
        self._kick(start, rng)
        largest = max(min(len(start) + _BEYOND, self._largest), len(self._sweep.model))
        for score, model in round_trip(self._moves, self._sweep, self._total, largest):
            if self._request.min_size <= len(model) <= self._request.max_size:
                terms, df, deviance = known.get(len(model), (None, 0, math.inf))
                if model != terms and score < store.score(deviance, df):
                    yield model

    def _kick(self, model: Terms, rng: np.random.Generator) -> None:
        """Take terms out and put others in, by moves that keep the rules and leave the columns independent."""
        count = int(rng.integers(2, min(len(model) // 2 + 3, _MOST_KICKED + 1)))
        self._sweep.move_to(())  # Rounding builds up in a sweep that is never emptied.
        self._sweep.move_to(model)
        for moves in [self._moves.removals] * count + [self._moves.additions] * count:
            if options := moves(self._sweep, self._total - self._sweep.explained, self._n_terms, math.inf):
                _, *terms = options[rng.integers(len(options))]
                self._sweep.move_to(model := moved(model, *terms))
