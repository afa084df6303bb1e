"""The default method: a proof where one is within reach, and otherwise the best heuristic."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..problem import Problem
from ..runtime import Runtime
from ..storage import stored
from .exact.engine import Engine
from .exact.methods import Exhaustive
from .heuristics import SwapSearch
from .limits import count_subsets
from .request import Findings, Method, Request

_SECONDS = 60.0
"""How long a proof may last if the user sets no limit."""


@stored("Auto")
@dataclass(frozen=True)
class Auto(Method):
    reaches_as_for_top: bool = False
    """Whether the user asked for prove="top". Searches that repeat the choice then try a proof as far as it did."""

    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        repeats_top = self.reaches_as_for_top and request.prove == "choice"
        if not _within_reach(problem, replace(request, prove="top") if repeats_top else request, runtime):
            return SwapSearch()._search(problem, request, runtime)
        if runtime.time_limit is None:
            runtime = replace(runtime, time_limit=runtime.seconds_used() + _SECONDS)
        return Exhaustive()._search(problem, request, runtime)


def _within_reach(problem: Problem, request: Request, runtime: Runtime) -> bool:
    """No clock decides, so that the same call takes the same way on every machine."""
    engine = Engine.of(problem)
    if count_subsets(problem, request) * engine.subset_cost <= 2e9:
        return True
    if request.max_size - len(request.constraints.forced) <= engine.provable_size:
        return True
    free_terms = problem.n_terms - len(request.constraints.forced)
    most_terms = engine.most_terms_for_top if request.prove == "top" else engine.most_terms
    if problem.n_columns >= problem.nobs - 1:
        return False
    return free_terms <= most_terms or engine.has_strong_bound(request, runtime)
