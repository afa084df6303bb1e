"""What a heuristic search may ask about a model: its fit, and which changes to it look best."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...kernels.heuristics.moves import Moves
from ...kernels.heuristics.sweep import Sweep
from ...problem import PerFamily, Problem
from ...runtime import Runtime
from ...typing import Floats, Terms
from ..limits import n_over_log_n
from ..request import Found, Request
from .candidates import Candidates

Change = Literal["additions", "removals", "swaps", "splits"]

RIDGE = 1e-13
"""Added to the cross-products of unit columns, so that a dependent column gains nothing instead of 0 / 0."""


class OutOfTime(Exception):
    """The time limit has passed."""


class Sacrifices(NamedTuple):
    """Per df, the deviance that each term is worth if all other coefficients stay as they are."""

    members: Floats
    """The worth of each term in the model."""
    outsiders: list[int]
    """The most useful terms outside the model, best first."""
    gains: Floats
    """The worth of each of `outsiders`."""


class Effort(NamedTuple):
    """How hard the swap search tries."""

    tries: int
    """How many of the most promising changes are fitted."""
    allowance: float
    """A change is still fitted if it is expected to score at most this much worse than the model to beat."""
    follow_all: bool
    """Whether a neighbour that is expected to be worse than the best of its size is polished all the same."""
    shakes: int
    """How often every size starts again from a model changed by chance."""


class Explorer(PerFamily, ABC):
    """An explorer remembers the deviance of every model that it fits.

    Changes are ranked among a pool of terms, which on wide data is a small part of them. `widen` looks at them all.
    """

    candidates: Candidates
    quick_work = 2e7
    """If rows times sizes times squared df is below this, the fits of a thorough search take only moments."""

    @staticmethod
    def default_size(problem: Problem) -> int:
        """The largest size of a path, as in the BeSS paper."""
        return n_over_log_n(problem.nobs)

    def __init__(self, problem: Problem, request: Request, runtime: Runtime) -> None:
        self.problem, self.request, self.runtime = problem, request, runtime
        self.constraints = request.constraints
        self.smallest: Terms = request.constraints.forced
        self.precision = problem.precision
        self.df_is_size = problem.full_df == problem.n_terms
        self.timed = False
        self.deviances: dict[Terms, float] = {}
        self.perfect: Terms | None = None
        """The smallest perfect fit so far."""
        self._rules = request.constraints.compiled(problem.n_terms)
        self.allow_df(request.max_df)

    @abstractmethod
    def _fit(self, model: Terms) -> float:
        """The deviance; infinity if a term adds nothing to the others."""

    @abstractmethod
    def _changed(self, model: Terms, change: Change, count: int, ceiling: float) -> list[Terms]:
        """As `neighbours`, for changes of single terms."""

    @abstractmethod
    def is_exact(self, model: Terms, change: Change) -> bool:
        """Whether `neighbours` come in their true order."""

    @abstractmethod
    def sacrifices(self, model: Terms, count: int) -> Sacrifices:
        """The worth of the model's terms, and of the best `count` among all other terms."""

    @abstractmethod
    def widen(self, models: Sequence[Terms], change: Change | None) -> list[Terms]:
        """Bring into the pool the terms that promise most for this change; with None, those of greatest gradient.

        Returns the models that may have gained a better neighbour.
        """

    @abstractmethod
    def pooled_terms(self) -> list[int]:
        """The terms in the pool."""

    def effort(self, small: bool) -> Effort:
        """What the default search spends on a problem that is small, or is not."""
        return Effort(4, 4, follow_all=True, shakes=4) if small else Effort(2, 1.5, follow_all=False, shakes=0)

    def beam(self, times: float, max_size: int) -> Iterator[list[Terms]]:
        """Starts of each size from a beam search, with so many times its usual work. None where that does not pay."""
        return iter(())

    def dispersion(self, model: Terms) -> float:
        """What an F test within this model divides by."""
        return 1.0

    def broaden(self) -> None:
        """Rank changes among more terms than usual. A greedy search needs that, since it never revisits a step."""

    def allow_df(self, max_df: int) -> None:
        """Let the search pass through models of this df. The penalty is extended to them along its last slope."""
        given = self.request.objective.penalty
        known = np.flatnonzero(np.isfinite(given))
        penalty = np.zeros(max_df + 1)
        if len(known) > 1:
            df, step = np.arange(max_df + 1), (given[known[-1]] - given[known[-2]]) / (known[-1] - known[-2])
            penalty = np.interp(df, known, given[known]) + step * np.maximum(df - known[-1], 0)
        self.max_df, self._penalty = max_df, penalty
        self._moves = Moves(self._rules, self.request.objective.scale, penalty, self.precision.perfect)

    def check_clock(self) -> None:
        if self.timed and not self.runtime.seconds_left():
            raise OutOfTime

    def df(self, model: Terms) -> int:
        return len(model) if self.df_is_size else int(self.problem.term_df[list(model)].sum())

    def deviance(self, model: Terms) -> float:
        deviance = self.deviances.get(model)
        if deviance is None:
            self.check_clock()
            deviance = self._fit(model) if self.df(model) <= self.max_df else math.inf
            deviance = self.deviances[model] = math.inf if math.isnan(deviance) else deviance
            if deviance <= self.precision.perfect and (self.perfect is None or len(model) < len(self.perfect)):
                self.perfect = model
        return deviance

    def found(self, model: Terms) -> Found:
        return Found(model, self.df(model), self.deviance(model))

    def is_perfect(self, model: Terms) -> bool:
        return self.deviance(model) <= self.precision.perfect

    def score(self, model: Terms) -> float:
        """The model's value of the objective."""
        deviance = self.deviance(model)
        return deviance if deviance == math.inf else self._moves.score(deviance, self.df(model))

    def likelihood_gain(self, model: Terms, better: Terms) -> float:
        """The fall in -2 log-likelihood from one model to the other."""
        logliks = self.problem.family.loglik(self.problem, np.array([self.deviance(model), self.deviance(better)]))
        return float(2 * (logliks[1] - logliks[0]))

    def beats(self, model: Terms, rival: Terms | None) -> bool:
        """Whether the model scores lower by more than rounding."""
        deviance = self.deviance(model)
        if deviance == math.inf or rival is None:
            return deviance < math.inf
        if self.constraints.quotas and (lead := self.constraints.shortfall(rival) - self.constraints.shortfall(model)):
            return lead > 0 or self.deviance(rival) == math.inf
        deviance += self.precision.relative * deviance + 2 * self.precision.root * math.sqrt(deviance)
        return self._moves.score(deviance, self.df(model)) < self.score(rival)

    def best_of(self, models: Iterable[Terms]) -> Terms | None:
        """Ties go to fewer df, then to the earlier terms. None if all have dependent columns."""
        best = None
        for model in sorted(models, key=lambda model: (self.df(model), model)):
            if self.beats(model, best):
                best = model
        return best

    def best_of_each_size(self) -> list[Terms]:
        by_size: dict[int, list[Terms]] = {}
        for model in self.deviances:
            by_size.setdefault(len(model), []).append(model)
        return [best for size in sorted(by_size) if (best := self.best_of(by_size[size])) is not None]

    def neighbours(self, model: Terms, change: Change, count: int, ceiling: float = math.inf) -> list[Terms]:
        """The `count` admissible models, one change away, that are expected to score lowest, and below the ceiling."""
        self.check_clock()
        changed = self._changed(model, change, count, ceiling)
        if change == "splits":
            return [other for other in changed if self.constraints.admits(other)]
        return changed + self._with_bundles(model, change)

    def _swept(self, sweep: Sweep, model: Terms, change: Change, count: int, ceiling: float) -> list[Terms]:
        """The changes as they rank on a quadratic in the coefficients of the pool."""
        moves = getattr(self._moves, change)(sweep, self.deviance(model), count, ceiling)
        return [moved(model, *terms) for _, *terms in moves]

    def best_neighbour(self, model: Terms, change: Change, count: int, ceiling: float = math.inf) -> Terms | None:
        """Fit the `count` most promising, or more if those have dependent columns, and return the best."""
        while True:
            models = self.neighbours(model, change, count, ceiling)
            best = self.best_of(models)
            if best is not None or len(models) < count:
                return best
            count *= 8

    def descend(self, model: Terms, count: int, allowance: float) -> Terms:
        """Make the best swap until none helps. Of those expected to lose less than `allowance`, `count` are fitted."""
        while not self.is_perfect(model):
            swapped = self.best_neighbour(model, "swaps", count, self.score(model) + allowance)
            if swapped is None or not self.beats(swapped, model):
                break
            model = swapped
        return model

    def barred(self, model: Terms, change: Change | None) -> list[int]:
        """The terms that the rules keep from entering by one such change."""
        members, allowed = set(model), int(change == "swaps")
        unready = [term for term, needed in self.constraints.needs.items() if not needed <= members]
        rivals = self.constraints.conflicts.items()
        for quota in self.constraints.quotas:
            unready += quota.terms if quota.held(members) >= quota.most + allowed else ()
        if change != "swaps" and (wanted := self.wanted_by_quotas(model)):
            unready += set(range(self.problem.n_terms)).difference(wanted)
        return unready + [term for term, others in rivals if len(others & members) > allowed or term in others]

    def wanted_by_quotas(self, model: Iterable[int]) -> set[int]:
        """The terms of the quotas that the model leaves short, with those that they need."""
        short = {term for quota in self.constraints.quotas if quota.held(model) < quota.least for term in quota.terms}
        return short.union(*(self.constraints.needs.get(term, ()) for term in short))

    @cached_property
    def _bundles(self) -> list[frozenset[int]]:
        """Sets of terms that need each other, so that no single step moves any of them."""
        needs = self.constraints.needs
        cycles = {frozenset({term, *(t for t in needs[term] if term in needs.get(t, ()))}) for term in needs}
        return sorted((cycle for cycle in cycles if len(cycle) > 1), key=min)

    def _with_bundles(self, model: Terms, change: Change) -> list[Terms]:
        if change == "swaps" or not self._bundles:
            return []
        bundles = [bundle for bundle in self._bundles if bundle.isdisjoint(model) == (change == "additions")]
        changed = [tuple(sorted(bundle.symmetric_difference(model))) for bundle in bundles]
        return [other for other in changed if self.constraints.admits(other)]


def moved(model: Terms, leaving: int, *entering: int) -> Terms:
    """The model after one of the kernels' moves, in which -1 stands for no term."""
    return tuple(sorted({*model, *entering} - {leaving, -1}))
