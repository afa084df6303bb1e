"""Finds the models that carry the weight exp(-score / 2), and bounds the weight of all the others.

The terms are taken or left in a fixed order. No model of a node has less deviance than the one with every term still to
come, so together they weigh at most what they would with that deviance and their own penalties.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...kernels.store import Store
from ...problem import Problem, RankFitter
from ...runtime import Runtime
from ...search.request import Found, Request
from ...typing import Floats, Ints, Terms
from .model_space import ModelSpace

ENOUGH = 0.99
"""Where a sum cannot be proven to cover so much of the weight, the models are sampled instead."""
STRETCH = 4
"""A sum that has nearly covered enough may take so many times the usual work."""


def nearly_enough(missed: float) -> bool:
    """Whether a sum covers most of the weight, but not enough. `missed` is a multiple of the weight summed."""
    return 0.5 < 1 / (1 + missed) < ENOUGH


@dataclass(frozen=True, eq=False)
class SummationTree:
    problem: Problem
    request: Request
    store: Store
    """This store only scores models, and keeps none."""
    best: Terms
    order: Ints
    """The forced terms, the best model's others, then the rest. The bound is tight if the weakest come last."""
    log_priors: Floats
    """By level and df: the log of the sum of exp(-penalty / 2) over all ways to add some of `order[level:]`."""
    reference: float
    """The best model's score. Weights are relative to it."""

    @classmethod
    def of(cls, space: ModelSpace) -> SummationTree:
        problem, request, store, best = space.problem, space.request, space.store, space.known[0]
        uses = Counter(term for found in space.known for term in found.terms)
        forced, chosen = set(request.constraints.forced), set(best.terms)
        order = sorted(range(problem.n_terms), key=lambda term: (term not in forced, term not in chosen, -uses[term]))
        alone = -request.objective.penalty / 2
        alone[: request.min_size] = -np.inf
        log_priors = np.full((len(order) + 1, len(alone)), -np.inf)
        least_df = problem.least_term_df
        for level, term in reversed(list(enumerate(order))):
            after, taken = np.logaddexp(alone, log_priors[level + 1]), np.full(len(alone), -np.inf)
            # A term that overlaps with others can add fewer df than it has. The heaviest outcome bounds all.
            for df in range(least_df[term], min(problem.term_df[term] + 1, len(alone))):
                taken[:-df] = np.maximum(taken[:-df], after[df:])
            log_priors[level] = np.logaddexp(log_priors[level + 1], taken)
        reference = store.score(best.deviance, best.df)
        return cls(problem, request, store, best.terms, np.array(order, dtype=np.int32), log_priors, reference)

    @property
    def forced(self) -> Terms:
        return self.request.constraints.forced


class WeightSum:
    """Fits models one by one, so it serves any family. It always opens the node that might weigh most."""

    def __init__(self, tree: SummationTree, known: list[Found]) -> None:
        self._tree, self._request, self._order = tree, tree.request, tree.order.tolist()
        self._fitter, self._widths = RankFitter(tree.problem), tree.problem.term_df.tolist()
        self._deviances: dict[Terms, float] = {}
        self.log_weights: dict[Terms, float] = {}
        """The log weights of the admissible models that were fitted."""
        self._log_total = -math.inf
        self._open: list[tuple[float, int, Terms, float]] = []
        """For each node: minus the log of its bound, its level, the terms taken, and a lower bound on its deviance."""
        self._unfitted: list[float] = []
        """Bounds on the log weights of models whose fit failed."""
        for found in known:
            self._record(found.terms, found.deviance)
        self._enter(len(tree.forced), tree.forced, self._least_deviance(0, (), 0.0))

    @property
    def log_missed(self) -> float:
        """A bound on the log weight of the admissible models that are not in `log_weights`."""
        return float(np.logaddexp.reduce([-math.inf, *self._unfitted, *(-node[0] for node in self._open)]))

    @property
    def missed(self) -> float:
        """The bound on the weight missed, as a multiple of the weight found."""
        return math.exp(min(self.log_missed - self._log_total, 700))

    def count(self, aim: float, most_fits: float, runtime: Runtime) -> None:
        """Go on until the weight missed is at most `aim` times the weight found, or the fits or the time are spent."""
        with runtime.bar("Averaging") as bar:
            steps = 0
            while self._open and max(len(self._deviances), steps / 8) < most_fits and runtime.seconds_left():
                if self.log_missed <= self._log_total + (math.log(aim) if aim else -math.inf):
                    return
                for _ in range(1 + min(len(self._open) // 8, 1 + steps // 8, 5000)):
                    if self._open and runtime.seconds_left():
                        self._branch(*heapq.heappop(self._open)[1:])
                        steps += 1
                bar.show(min(len(self._deviances) / most_fits, 1))

    def _branch(self, level: int, taken: Terms, least: float) -> None:
        term, rules = self._order[level], self._request.constraints
        to_come = set(self._order[level:]) if term in rules.needs else set()
        if (
            rules.conflicts.get(term, frozenset()).isdisjoint((*taken, term))
            and rules.has_room_for((*taken, term))
            and all(other in taken or other in to_come for other in rules.needs.get(term, ()))
        ):
            self._enter(level + 1, tuple(sorted((*taken, term))), least)
        is_needed = any(term in rules.needs.get(other, ()) for other in taken)
        if not (is_needed or (rules.quotas and rules.shortfall((*taken, *self._order[level + 1 :])))):
            self._push(level + 1, taken, self._least_deviance(level + 1, taken, least))

    def _enter(self, level: int, taken: Terms, least: float) -> None:
        if self._admits(taken):
            deviance = self._deviance(taken)
            if deviance == math.inf:
                return  # One of the terms adds nothing to the others, here or in any larger model.
            if math.isnan(deviance):
                self._unfitted.append(self._log_weight(least, self._df(taken)))
        self._push(level, taken, least)

    def _push(self, level: int, taken: Terms, least: float) -> None:
        df = self._df(taken)
        if df <= self._request.max_df and len(taken) < self._request.max_size:
            log_prior = self._tree.log_priors[level, df] + self._request.objective.penalty[0] / 2
            if log_prior > -math.inf:
                heapq.heappush(self._open, (-self._log_weight(least, 0) - log_prior, level, taken, least))

    def _least_deviance(self, level: int, taken: Terms, known: float) -> float:
        # A model far beyond the largest allowed is slow to fit, and bounds little.
        if len(taken) + len(self._order) - level > 2 * self._request.max_size + 30 or level == len(self._order):
            return known
        largest = tuple(sorted((*taken, *self._order[level:])))
        if (deviance := self._deviance(largest)) == math.inf and not self._tree.problem.overlaps.admits(largest):
            deviance = self._fitter.span_deviance(largest)
        return deviance if deviance < math.inf else known

    def _deviance(self, model: Terms) -> float:
        if model not in self._deviances:
            self._record(model, self._fitter.deviance(model))
        return self._deviances[model]

    def _record(self, model: Terms, deviance: float) -> None:
        if model not in self._deviances and deviance < math.inf and self._admits(model):
            self.log_weights[model] = self._log_weight(deviance, self._df(model))
            self._log_total = np.logaddexp(self._log_total, self.log_weights[model])
        self._deviances[model] = deviance

    def _log_weight(self, deviance: float, df: int) -> float:
        return (self._tree.reference - self._tree.store.score(deviance, df)) / 2

    def _df(self, model: Terms) -> int:
        problem = self._tree.problem
        return sum(map(self._widths.__getitem__, model)) - len(problem.redundant_in(model)) * problem.layout.per_column

    def _admits(self, model: Terms) -> bool:
        request = self._request
        fits_in = request.min_size <= len(model) <= request.max_size and self._df(model) <= request.max_df
        return fits_in and request.constraints.admits(model)
