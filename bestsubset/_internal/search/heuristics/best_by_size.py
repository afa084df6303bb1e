"""The best model of each size so far, and the moves that improve them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...typing import Terms
from .assembly import assembled
from .explorer import Change, Effort, Explorer
from .saturation import ends_path

_STEPS_PER_SCAN = 8
"""While the first path grows, all the columns are scanned again after this many terms have entered."""


class BestBySize:
    def __init__(self, explorer: Explorer, effort: Effort) -> None:
        self._explorer, self._effort = explorer, effort
        self.max_size = explorer.request.max_size
        self.best = {len(explorer.smallest): explorer.smallest}
        self._changed: set[int] = set()
        self._tried: set[Terms] = set()
        self._confirmed = {explorer.smallest}

    @property
    def _top(self) -> int:
        request, perfect = self._explorer.request, self._explorer.perfect
        return self.max_size if perfect is None else min(self.max_size, max(len(perfect), request.min_size))

    def climb(self) -> Iterator[int]:
        """A first model of each size. Yields the sizes."""
        explorer, model, steps = self._explorer, self._explorer.smallest, 0
        while len(model) < self._top and not ends_path(explorer, model):
            if steps % _STEPS_PER_SCAN == 0:
                explorer.widen([model], None)
            grown = explorer.best_neighbour(model, "additions", self._effort.tries)
            if grown is None and explorer.widen([model], "additions"):
                grown = explorer.best_neighbour(model, "additions", self._effort.tries)
            if grown is None or len(grown) > self._top:
                break
            self.try_start(grown)
            model, steps = self.best[len(grown)], steps + 1
            yield len(model)

    def try_start(self, model: Terms | None) -> None:
        if model is not None and model not in self._tried and len(model) <= self._top:
            self._tried.add(model)
            self._polish(model)

    def try_beam(self, times: float) -> Iterator[None]:
        """Start from the models of a beam search, with so many times its usual work."""
        starts = []
        for models in self._explorer.beam(times, self._top):
            starts += [model for model in models if self._explorer.deviance(model) < math.inf]
            yield
        for model in starts:
            self.try_start(model)
            yield

    def settle(self) -> Iterator[float]:
        """Improve the models until none gains from a swap with any term, or from the model of a size beside it."""
        explorer, confirmed, done = self._explorer, self._confirmed, 0.0
        while models := [model for size, model in self.best.items() if model not in confirmed and size <= self._top]:
            done = max(done, 1 - len(models) / len(self.best))
            doubtful = explorer.widen([model for model in models if not explorer.is_perfect(model)], "swaps")
            for model in models:
                self._polish(model)
                yield done
            confirmed.update(set(models).difference(doubtful))
            while self._changed:
                self._pass_on(self.best[min(self._changed)])
                yield done

    def shake(self, rng: np.random.Generator) -> Iterator[None]:
        """At each size, replace some terms at random and swap again, to leave a local optimum that no one swap can."""
        explorer = self._explorer
        for size in range(max(explorer.request.min_size, len(explorer.smallest) + 2), self.max_size + 1):
            model = self.best.get(size)
            if model is None or size > self._top or explorer.is_perfect(model):
                continue
            # With more df than a third of the rows, local optima are countless, and all of them fit noise.
            if 3 * explorer.df(model) <= explorer.problem.nobs:
                members = rng.permutation(model).tolist()
                kept = members[: size - rng.integers(2, max(size // 2, min(size, 4)) + 1)]
                others = {term for other in self.best.values() for term in other}
                others.update(rng.choice(explorer.pooled_terms(), size).tolist())
                start = assembled(explorer, kept + rng.permutation(sorted(others.difference(model))).tolist(), size)
                if len(start) == size and explorer.deviance(start) < math.inf:
                    self.try_start(start)
            yield

    def _pass_on(self, model: Terms) -> None:
        """Try the models that this one suggests for the sizes beside it."""
        size = len(model)
        self._changed.remove(size)
        if len(self._explorer.smallest) < size <= self._top:
            self._try_neighbour(model, "removals", size - 1, self._effort.follow_all)
        if size < self._top:
            self._try_neighbour(model, "splits", size + 1, False)
            self._try_neighbour(model, "additions", size + 1, self._effort.follow_all)

    def _try_neighbour(self, model: Terms, change: Change, size: int, follow: bool) -> None:
        explorer = self._explorer
        ceiling = (
            math.inf if follow or size not in self.best else explorer.score(self.best[size]) + self._effort.allowance
        )
        self.try_start(explorer.best_neighbour(model, change, self._effort.tries, ceiling))

    def _polish(self, start: Terms) -> None:
        model = self._explorer.descend(start, self._effort.tries, self._effort.allowance)
        self._tried.add(model)
        if self._explorer.beats(model, self.best.get(len(model))):
            self.best[len(model)] = model
            self._changed.add(len(model))
