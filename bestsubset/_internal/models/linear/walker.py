"""The hybrid search within one size."""

from __future__ import annotations

import heapq
import threading

import numpy as np

from ...kernels.heuristics.products import CrossProducts
from ...kernels.heuristics.sweep import Sweep
from ...kernels.heuristics.walk import Walk
from ...problem import Problem
from ...runtime import Runtime
from ...search.heuristics.candidates import Candidates
from ...search.heuristics.explorer import RIDGE
from ...search.request import Request
from ...typing import Terms
from .prior import Prior

_TIE = 1e-8
_MOST_COLUMNS_CROSSED = 2000
"""With at most this many columns, all cross-products are computed at once."""


class Walkers:
    """Searches any number of sizes, on any threads. What one finds depends on its start and on the seed alone."""

    def __init__(
        self, problem: Problem, request: Request, runtime: Runtime, prior: Prior, rounds: int, deterministic: bool
    ) -> None:
        self._problem, self._request, self._runtime, self._prior = problem, request, runtime, prior
        self._rounds, self._deterministic = rounds, deterministic
        self._candidates = candidates = Candidates.of(problem, runtime)
        self._labels = np.arange(problem.n_terms, dtype=np.int32)
        self._columns = candidates.read(self._labels, orthonormal=False)
        self._gradient = self._columns @ prior.response(problem, candidates)
        self._rules = request.constraints.compiled(problem.n_terms)
        self._crossed = self._columns @ self._columns.T if problem.n_columns <= _MOST_COLUMNS_CROSSED else None
        self._of_thread = threading.local()

    def search(self, start: Terms) -> dict[Terms, float]:
        """The best models met, with -2 log posterior."""
        if not self._runtime.seconds_left() or len(start) == len(self._request.constraints.forced):
            return self._prior.values(self._problem, [start])
        walk, rng = self._new_walk(len(start)), self._runtime.rng(len(start))
        walk.move_to(start)
        met = {start: walk.value}
        improved = True
        while improved and self._runtime.seconds_left():
            while self._deterministic and self._runtime.seconds_left() and walk.climb():
                met.setdefault(walk.model, walk.value)
            improved = self._wander(walk, rng, met, min(met.values()) - _TIE)
        wanted = max(self._request.top, self._request.per_size)
        return {model: met[model] for model in heapq.nsmallest(wanted, met, key=lambda m: (round(met[m], 7), m))}

    def _wander(self, walk: Walk, rng: np.random.Generator, met: dict[Terms, float], goal: float) -> bool:
        """One stochastic stage. It ends at the first model below the goal, and says whether there was one."""
        heat, left = walk.heat(), self._rounds
        while left and self._runtime.seconds_left():
            left -= walk.wander(rng.random((min(left, 32), 2)), heat)
            if met.setdefault(walk.model, walk.value) < goal:
                return True
        return False

    def _new_walk(self, size: int) -> Walk:
        problem, prior, widest = self._problem, self._prior, self._candidates.widest
        max_df = min(self._request.max_df, size * widest)
        if not hasattr(self._of_thread, "products"):
            self._of_thread.products = self._new_products()
        shrunk, plain = (
            Sweep(
                self._of_thread.products,
                self._gradient,
                problem.starts,
                self._labels,
                problem.n_terms,
                max_df + widest,
                ridge,
            )
            for ridge in (prior.ridge(problem), RIDGE)
        )
        penalty = prior.penalty(problem, max_df)
        return Walk(shrunk, plain, self._rules, penalty, prior.exponent(problem), prior.total(problem))

    def _new_products(self) -> CrossProducts:
        if self._crossed is not None:
            return CrossProducts(self._crossed)
        slots = max(self._problem.n_rows // (4 * self._runtime.threads), 2 * self._candidates.widest, 64)
        return CrossProducts(np.empty((slots, self._problem.n_columns)), self._columns)
