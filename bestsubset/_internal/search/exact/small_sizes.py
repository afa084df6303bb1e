"""The end of a search that runs out of time: the small sizes, which are quick to prove one by one."""

from __future__ import annotations

import math
from dataclasses import replace

from ...kernels.search import Task, whole_tree
from ...kernels.store import Goal
from ...runtime import Runtime
from ..request import Request
from .frontier import Frontier

_SHARE, _MOST_SECONDS = 0.1, 2.0
"""The share of a time limit that is kept back for the small sizes, and the most that this may be."""
_STEP = 0.05
"""Seconds between two chances to hear Ctrl-C."""


def with_time_kept_back(runtime: Runtime, request: Request) -> Runtime:
    """The runtime for the search itself."""
    if runtime.time_limit is None or request.prove in ("top", "choice") or request.min_size == request.max_size:
        return runtime
    return replace(runtime, time_limit=runtime.time_limit - min(_SHARE * runtime.seconds_left(), _MOST_SECONDS))


def settle_small_sizes(frontier: Frontier, open_sizes: list[Task], runtime: Runtime) -> list[Task]:
    """Prove size after size while time is left. Returns the tasks with those sizes closed."""
    whole, settled = whole_tree(frontier.store, Goal.SIZES), -1
    sizes = {task.lowest + i for task in open_sizes for i, bound in enumerate(task.lower_bounds) if bound < math.inf}
    for size in sorted(sizes):
        pending = [whole._replace(lowest=size, lower_bounds=(0.0,))]
        while pending and (seconds := min(runtime.seconds_left(), _STEP)):
            search = frontier.search(0)
            pending += reversed(search.run(pending.pop(), Goal.SIZES, frontier.proved, seconds))
            frontier.nodes += search.nodes
        if pending:
            break
        settled = size
    return [task._replace(lower_bounds=_closed_up_to(settled, task)) for task in open_sizes]


def _closed_up_to(size: int, task: Task) -> tuple[float, ...]:
    return tuple(math.inf if level <= size else bound for level, bound in enumerate(task.lower_bounds, task.lowest))
