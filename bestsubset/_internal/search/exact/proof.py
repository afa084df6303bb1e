"""The loop of an exact search: a warm start, and then each goal in turn until no subtree is open or time is up."""

from __future__ import annotations

import math
import time
from contextlib import ExitStack

from ...kernels.search import whole_tree
from ...kernels.store import Goal, Store
from ...runtime import Runtime
from ...runtime.blas import single_threaded_blas
from ..collect import new_store
from ..request import Findings, Request
from .cases import CaseEngine, can_search_cases, without_proof
from .checking import known_models
from .distributed import explore_remotely
from .engine import EVERYTHING, Engine
from .frontier import Frontier
from .small_sizes import settle_small_sizes, with_time_kept_back
from .spans import circuits_of, first_of_ties, with_ties, without_ties
from .threads import explore_on_threads
from .verdict import judge

_SECONDS_ALONE = 0.02
"""Seconds of work before threads start. Most searches end sooner."""
_REVIEW_AFTER, _REVIEW_BY = 150, 0.2
"""`Engine.review` comes after this many times the warm start's duration, or at this share of the time if sooner."""
_LEAST_BEFORE_REVIEW = 10.0
"""Without a time limit, the review comes after so many seconds at the earliest."""
_SIZES_SHARE, _SIZES_WORK = 1.0, 1.5e9
"""Under prove="auto" the goals after the top models get this share of the work that those took, and so much more."""
_BAR_EDGES = {1: (0, 1), 2: (0, 0.2, 1), 3: (0, 0.1, 0.6, 1)}
"""For each number of goals, how they divide the progress bar."""


def prove(name: str, goals: list[Goal], engine: Engine, request: Request, runtime: Runtime) -> Findings:
    """Prove the goals in their order, as far as time allows. `name` is that of the method, for the findings."""
    problem, overlaps = engine.problem, engine.problem.overlaps
    if not overlaps.are_known:
        problem.least_squares.reduces_in_time(runtime)  # The reduction shows which terms overlap.
    if not overlaps.groups:
        return _prove_with_ties(name, goals, engine, request, runtime)
    if can_search_cases(problem, request) or problem.least_squares.is_abandoned:
        return _prove_with_ties(name, goals, CaseEngine(problem, overlaps.groups, request), request, runtime)
    return without_proof(_prove_with_ties(name, goals, CaseEngine(problem, [], request), request, runtime))


def _prove_with_ties(name: str, goals: list[Goal], engine: Engine, request: Request, runtime: Runtime) -> Findings:
    problem = engine.problem
    if goals == [EVERYTHING] or not (circuits := circuits_of(problem, request)):
        return _prove(name, goals, engine, request, runtime, new_store(problem, request))
    confined = without_ties(request, circuits)
    store, free = new_store(problem, confined), new_store(problem, request)
    # Under the quotas that break ties, a local search cannot reach the largest sizes. So it runs without them.
    with single_threaded_blas():
        engine.warm_start(free, request, runtime)
    for models in free.contents()[1]:
        for terms, _, deviance in models:
            store.add(first_of_ties(terms, circuits), deviance)
    return with_ties(_prove(name, goals, engine, confined, runtime, store), problem, request, circuits)


def _prove(name: str, goals: list[Goal], engine: Engine, request: Request, runtime: Runtime, store: Store) -> Findings:
    open_sizes, whole_time = [whole_tree(store, Goal.SIZES)], runtime
    with single_threaded_blas(), runtime.bar("Searching") as bar, ExitStack() as held:
        began = time.monotonic()
        engine.warm_start(store, request, runtime)
        patience = max(_REVIEW_AFTER * (time.monotonic() - began), _LEAST_BEFORE_REVIEW)
        frontier = Frontier(engine, request, runtime, store, bar, held=held, known=known_models(engine, request, store))
        if not engine.is_ready(runtime):
            return judge(name, frontier, None, open_sizes, stopped=True)
        if engine.steps_are_short:
            runtime = frontier.runtime = with_time_kept_back(runtime, request)
        if goals != [EVERYTHING]:
            frontier.restarts = engine.restarts(store, request, runtime)
        frontier.review_at = time.monotonic() + min(patience, _REVIEW_BY * runtime.seconds_left())
        edges = _BAR_EDGES[len(goals)]
        for number, goal in enumerate(goals):
            frontier.goal, frontier.pending = goal, [whole_tree(store, goal)]
            frontier.span = edges[number], edges[number + 1]
            explore(frontier, runtime)
            if goal & Goal.SIZES:
                open_sizes = frontier.pending
            if frontier.pending:
                break
            frontier.proved, frontier.review_at = frontier.proved | goal, math.inf
            if goal == Goal.TOP and request.prove == "auto":
                frontier.most_work = (1 + _SIZES_SHARE) * frontier.work + _SIZES_WORK
        open_top = frontier.pending if frontier.goal == Goal.TOP else None
        stopped = bool(frontier.pending)
        sizes_untouched = not (frontier.proved | frontier.goal) & Goal.SIZES
        if sizes_untouched and request.prove != "choice" and engine.steps_are_short:
            # The root of the tree, which takes one step, gives a lower bound for every size.
            frontier.goal, frontier.pending = Goal.SIZES, open_sizes
            frontier.step(0)
        if stopped and runtime is not whole_time and runtime.seconds_left() == 0:
            open_sizes = settle_small_sizes(frontier, open_sizes, whole_time)
    return judge(name, frontier, open_top, open_sizes, stopped)


def explore(frontier: Frontier, runtime: Runtime) -> None:
    """Work until nothing is pending or the time is up. What is then pending covers all that is not settled."""
    if frontier.engine.steps_are_short:
        until = time.monotonic() + min(_SECONDS_ALONE, runtime.seconds_left())
        frontier.step(until - time.monotonic())
        while frontier.pending and time.monotonic() < until:
            frontier.step(until - time.monotonic())
    if not frontier.pending or frontier.seconds_allowed() == 0:
        return
    if runtime.executor is not None:
        explore_remotely(frontier, runtime)
    else:
        explore_on_threads(frontier, runtime)
