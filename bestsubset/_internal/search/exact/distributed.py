"""Shares the open subtrees of one exact search among the workers of an executor.

Workers keep the data and nothing else. Each assignment carries the best models known, which set its thresholds, and is
worked on for a slice of time. What is left of it comes back to be dealt again, so a lost one can simply be rerun.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from ...kernels.search import Task
from ...kernels.store import Store
from ...runtime import Runtime
from ...runtime.executor import workers_for
from ...runtime.workers import Workers
from ...typing import Terms
from ..collect import kept_models, new_store, refuse_overflow
from ..request import Request
from .engine import Engine
from .frontier import Frontier

_MOST_SUBTREES = 256
"""The most subtrees in one assignment. Most are tiny, and would not be worth a round trip each."""
_SHORT_SLICE = 0.1
"""The share of the usual time that an assignment gets while there are too few subtrees to go round."""
_GRACE = 0.25
"""Seconds for which we wait for the workers' last answers after the time limit."""


class _Assignment(NamedTuple):
    subtrees: list[Task]
    goal: int
    proved: int
    seconds: float
    models: dict[Terms, float]


class _Report(NamedTuple):
    left: list[Task]
    models: dict[Terms, float]
    """The good models that the worker found, apart from those that it was sent."""
    nodes: int
    failures: int


@dataclass(frozen=True, eq=False)
class _Subtrees:
    """The job that a worker keeps: it works on one assignment at each call."""

    engine: Engine
    request: Request

    def __call__(self, assignment: _Assignment, runtime: Runtime) -> _Report:
        store: Store = new_store(self.engine.problem, self.request)
        _add(store, assignment.models)
        search = self.engine.search(store)
        pending, nodes = list(assignment.subtrees), 0
        until = time.monotonic() + assignment.seconds
        while pending:
            left = search.run(pending.pop(), assignment.goal, assignment.proved, until - time.monotonic())
            pending.extend(reversed(left))
            nodes += search.nodes
            if time.monotonic() >= until:
                break
        refuse_overflow(store)
        kept = _models(store, with_near=True)
        fresh = {terms: deviance for terms, deviance in kept.items() if terms not in assignment.models}
        return _Report(pending, fresh, nodes, store.failures)


def explore_remotely(frontier: Frontier, runtime: Runtime) -> None:
    """Work until nothing is pending or the time is up. What is then pending covers all that is not settled."""
    if frontier.remote is None:
        job = _Subtrees(frontier.engine, frontier.request)
        frontier.remote = frontier.held.enter_context(workers_for(job, runtime))
    workers = frontier.remote
    while (frontier.pending or workers.under_way) and runtime.seconds_left() > 0:
        until = time.monotonic() + _SHORT_SLICE * workers.task_seconds  # Workers may be waiting.
        while time.monotonic() < until and frontier.engine.steps_are_short and frontier.widest_is_due():
            frontier.split_widest()
        _deal(frontier, workers, runtime.seconds_left())
        frontier.restart()
        _gather(frontier, workers)
    until = time.monotonic() + _GRACE
    while workers.under_way and time.monotonic() < until:
        _gather(frontier, workers)
    frontier.add([subtree for late in workers.under_way for subtree in late.subtrees])


def _deal(frontier: Frontier, workers: Workers, seconds_left: float) -> None:
    pending, capacity = frontier.pending, workers.capacity
    models = _models(frontier.store, with_near=False)
    while pending and len(workers.under_way) < capacity:
        seconds = workers.task_seconds * (_SHORT_SLICE if len(pending) < capacity else 1)
        # Neighbouring subtrees are of like size, so a stride gives each worker large and small ones.
        count = min(math.ceil(len(pending) / capacity), _MOST_SUBTREES)
        share = slice(len(pending) - 1 - (count - 1) * capacity, None, capacity)
        subtrees = pending[share]
        del pending[share]
        workers.submit(_Assignment(subtrees, frontier.goal, frontier.proved, min(seconds, seconds_left), models))


def _gather(frontier: Frontier, workers: Workers) -> None:
    store = frontier.store
    for _, report in workers.collect():
        _add(store, report.models)
        refuse_overflow(store)
        store.failures += report.failures
        frontier.add(report.left[::-1])
        frontier.nodes += report.nodes
    frontier.show(subtree for assignment in workers.under_way for subtree in assignment.subtrees)


def _models(store: Store, with_near: bool) -> dict[Terms, float]:
    return {terms: found.deviance for terms, found in kept_models(*store.contents(with_near)).items()}


def _add(store: Store, models: dict[Terms, float]) -> None:
    for terms, deviance in models.items():
        store.add(terms, deviance)
