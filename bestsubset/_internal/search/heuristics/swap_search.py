"""The search for wide data: a path of models, each polished by swaps and by the models of the sizes beside it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...problem import Problem
from ...typing import Terms
from ..limits import can_fit_all, n_over_log_n
from .base import Conclusion, Heuristic
from .best_by_size import BestBySize
from .both_ways import BothWays
from .explorer import Change, Explorer, OutOfTime
from .pdas import PDAS
from .splicing import Splicing

_PATIENCE = 20
"""The path goes on for at least this many sizes past the one at which the criterion was best."""
_RESERVE = 0.1
"""The share of the time left that further starts leave for what follows the search."""
_MOST_DOUBLINGS, _MOST_FRUITLESS = 6, 500
"""While time lasts, the beam doubles its work so many times, and so many rounds in a row may find nothing better."""
_MOST_FITS = 500_000
"""Further starts end after so many fits, since the explorer keeps every one in memory."""


@dataclass(frozen=True)
class SwapSearch(Heuristic):
    thorough: bool = True
    """Whether small problems get further starts. An exact search that follows has no need of them."""
    _name = "swap"

    def _default_size(self, problem: Problem) -> int:
        return problem.n_terms if problem.n_columns <= min(problem.nobs // 2, 400) else n_over_log_n(problem.nobs)

    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        small = self.thorough and _is_small(explorer)
        effort = explorer.effort(small)
        by_size = BestBySize(explorer, effort)
        for size in by_size.climb():
            yield 0.3 * size / explorer.request.max_size
            if self.thorough and not small and _is_far_past_the_best(explorer, by_size, size):
                by_size.max_size = size
                remark = (
                    f"The path ends at {size:,} terms, long after the criterion was best. max_size takes it further."
                )
                yield Conclusion(remark, max_size=size)
        # The other searches also bring in an interaction whose main effects are too weak to enter alone.
        if small or (self.thorough and explorer.constraints.needs):
            for search in (PDAS(), Splicing()):
                for model, _ in search._path(explorer, by_size.max_size):
                    by_size.try_start(model)
                    yield 0.3
        if self.thorough and _affords_both_ways(explorer):
            # That search has an explorer of its own, since it passes through models that are too large for this one.
            quiet = replace(explorer.runtime, progress=False)
            for found in BothWays()._search(explorer.problem, explorer.request, quiet).of_all_sizes:
                known = by_size.best.get(len(found.terms))
                if known is not None and found.deviance < explorer.deviance(known):
                    by_size.try_start(found.terms)
                yield 0.3
        rounds, rng = effort.shakes, explorer.runtime.rng()
        for finished in range(rounds + 1):
            if finished:
                yield from (0.3 + 0.7 * finished / (rounds + 1) for _ in by_size.shake(rng))
            yield from (0.3 + 0.7 * (finished + done) / (rounds + 1) for done in by_size.settle())
        if self.thorough:
            yield from (1.0 for _ in itertools.chain(by_size.try_beam(1), by_size.settle()))
            _fit_runners_up(explorer, list(by_size.best.values()))
            is_last = explorer.request.may_use_all_time and explorer.request.prove != "choice"
            if is_last and explorer.runtime.time_limit is not None:
                with suppress(OutOfTime):  # The search itself has finished, so that is no cause for a warning.
                    yield from _while_time_lasts(explorer, by_size, rng)
                    _fit_runners_up(explorer, list(by_size.best.values()))


def _while_time_lasts(explorer: Explorer, by_size: BestBySize, rng: np.random.Generator) -> Iterator[float]:
    """Ever wider beams, and more random changes, until the time is nearly up or they have long found nothing."""
    runtime, fruitless = explorer.runtime, 0
    reserve = _RESERVE * runtime.seconds_left()
    for number in itertools.count(1):
        before = dict(by_size.best)
        beam = by_size.try_beam(2.0**number) if number <= _MOST_DOUBLINGS else ()
        for _ in itertools.chain(beam, by_size.shake(rng), by_size.settle()):
            if runtime.seconds_left() <= reserve:
                return
            yield 1.0
        fruitless = fruitless + 1 if by_size.best == before else 0
        if fruitless >= _MOST_FRUITLESS or len(explorer.deviances) > _MOST_FITS:
            return


def _is_small(explorer: Explorer) -> bool:
    """Whether a more thorough search would still take only moments, both to scan the columns and to fit all sizes."""
    problem, sizes = explorer.problem, explorer.request.max_size
    df = min(explorer.max_df, sizes * problem.full_df / max(problem.n_terms, 1))
    return problem.X.size * sizes < 1e8 and problem.n_rows * sizes * df**2 < explorer.quick_work


def _affords_both_ways(explorer: Explorer) -> bool:
    """Whether the model with all terms can be fitted, and backward elimination from it takes seconds at the most."""
    problem = explorer.problem
    if problem.n_columns > 500 or not can_fit_all(problem):
        return False
    return explorer.is_exact(explorer.smallest, "removals") or problem.n_rows * problem.full_df**3 < 1e10


def _is_far_past_the_best(explorer: Explorer, by_size: BestBySize, size: int) -> bool:
    """The large sizes cost most of the time, and are of no use unless the user asked for them."""
    request = explorer.request
    if request.max_size_given or not request.min_size <= size < request.max_size:
        return False
    best = len(min((model for model in by_size.best.values() if len(model) >= request.min_size), key=explorer.score))
    return size >= best + max(_PATIENCE, best // 2)


def _fit_runners_up(explorer: Explorer, winners: list[Terms]) -> None:
    """Fill `BestModels` and the further places of each size with the best neighbours of the winners."""
    request = explorer.request
    winners = [model for model in winners if len(model) >= request.min_size and not explorer.is_perfect(model)]
    for model in winners if request.per_size > 1 else ():
        explorer.best_of(explorer.neighbours(model, "swaps", request.per_size))
    best = explorer.best_of(winners)
    if request.top > 1 and best is not None:
        explorer.widen([best], "additions")
        changes: tuple[Change, ...] = ("additions", "removals", "swaps")
        for change in changes:
            scores = sorted(map(explorer.score, winners))
            ceiling = scores[request.top - 1] if len(scores) >= request.top else math.inf
            explorer.best_of(explorer.neighbours(best, change, request.top, ceiling))
