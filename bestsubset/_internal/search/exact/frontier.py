"""The open subtrees of one exact search, which threads and remote workers advance."""

from __future__ import annotations

import math
import time
from bisect import insort
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from ...kernels.search import Search, Task
from ...kernels.store import Goal, Store
from ...runtime import Runtime
from ...runtime.progress import Progress
from ...runtime.workers import Workers
from ..request import Found, Request
from .engine import Engine

_RESTART_SHARE = 0.05
"""The share of the first second that restarts get. Later they get less, since better models grow rare."""
_SPLIT_SHARE = 0.05
"""The share of the time spent on the task with the widest gap. That narrows the gap, but depth first proves sooner."""
_MOST_PENDING = 50_000
"""With so many open tasks the widest is no longer split, which keeps their memory small."""
_REMARKS: dict[int, str] = {
    Goal.TOP: "proving the top models",
    Goal.SIZES: "proving each size",
    Goal.HULL: "proving the q table",
}


@dataclass(eq=False)
class Frontier:
    """What is left of a search, which goes through its goals one at a time."""

    engine: Engine
    request: Request
    runtime: Runtime
    store: Store
    bar: Progress
    searches: list[Search] = field(default_factory=list)
    goal: int = 0
    """The flags of `Goal` that are being proven."""
    proved: int = 0
    """The flags of the goals that are proven already."""
    pending: list[Task] = field(default_factory=list)
    """The open tasks of the current goal. The last is taken first, which keeps the list short: see `_rank`."""
    nodes: int = 0
    work: float = 0.0
    """The sum of `Search.work`, on this machine's threads."""
    most_work: float = math.inf
    """No task is begun once `work` has passed it."""
    span: tuple[float, float] = (0.0, 1.0)
    """The part of the progress bar that belongs to the goal."""
    remote: Workers | None = None
    """An executor's workers, which keep the data from goal to goal."""
    held: ExitStack = field(default_factory=ExitStack)
    """The resources to release when the search ends."""
    known: Sequence[Found] = ()
    """The models against which a checking build verifies each bound."""
    restarts: Iterator[None] | None = None
    restart_seconds: float = 0.01
    """Seconds spent on restarts. It starts above zero, so that a search of under a tenth of a second makes none."""
    review_at: float = math.inf
    """When `Engine.review` is due, by the monotonic clock."""
    split_seconds: float = 0.0
    """Seconds spent on splitting the task with the widest gap."""
    started: float = field(default_factory=time.monotonic)

    def search(self, number: int) -> Search:
        while len(self.searches) <= number:
            self.searches.append(self.engine.search(self.store))
            if self.known:
                self.searches[-1].check_against(self.known)
        return self.searches[number]

    def step(self, seconds: float) -> None:
        """Work on the last pending task in this thread."""
        search = self.search(0)
        self.add(search.run(self.pending.pop(), self.goal, self.proved, seconds))
        self.count(search)

    def count(self, search: Search) -> None:
        self.nodes, self.work = self.nodes + search.nodes, self.work + search.work

    def seconds_allowed(self) -> float:
        """How long the next run may last. Zero if the search must end. A unit of work is about a nanosecond."""
        return max(min(self.runtime.seconds_left(), 1e-9 * (self.most_work - self.work)), 0)

    def widest_is_due(self) -> bool:
        """Whether the next piece of work should be one step on the task with the widest gap."""
        has_room = 0 < len(self.pending) < _MOST_PENDING and self.goal in _REMARKS
        due = _SPLIT_SHARE * (time.monotonic() - self.started - self.engine.patience)
        return has_room and self.split_seconds < due and self.runtime.seconds_left() > 0

    def take_widest(self) -> Task:
        if self.goal != Goal.SIZES:
            return self.pending.pop(0)
        before, gaps = time.monotonic(), [task.gap for task in self.pending]
        self.split_seconds += time.monotonic() - before
        return self.pending.pop(gaps.index(max(gaps)))

    def split_widest(self) -> None:
        before = time.monotonic()
        self.pending.append(self.take_widest())
        self.step(0)
        self.split_seconds += time.monotonic() - before

    def add(self, tasks: Sequence[Task]) -> None:
        """A search hands back its deepest task first. Among tasks of equal rank, the deepest is taken next."""
        for task in reversed(tasks):
            insort(self.pending, task, key=self._rank)

    def _rank(self, task: Task) -> tuple[int, float]:
        """Tasks with narrow gaps are taken first. So are the extreme sizes, which a short search can still prove."""
        if self.goal != Goal.SIZES:
            return 0, -task.gap
        # How many sizes lie above the task's greatest, up to that of the model with all terms.
        beyond = len(task.state) + 1 - task.lowest - len(task.lower_bounds)
        return -min(task.lowest - self.store.min_size, beyond), -task.gap

    def restart(self) -> None:
        """Give the engine's review and restarts the time due to them. Only one thread may be here."""
        if time.monotonic() >= self.review_at:
            self.review_at = math.inf
            self.engine.review(self.store, self.request, self.runtime)
        before = time.monotonic()
        until = before + _RESTART_SHARE * (before - self.started) ** 0.75 - self.restart_seconds
        if self.restarts is not None and until > before:
            for _ in self.restarts:
                if time.monotonic() >= until or self.runtime.seconds_left() == 0:
                    break
            self.restart_seconds += time.monotonic() - before

    def show(self, under_way: Iterable[Task], finished: float = 0.0) -> None:
        """`finished` is the share of the search that is settled within the tasks under way."""
        if not self.bar.visible:
            return
        tasks = [*under_way, *self.pending]
        left, gap = sum(task.share for task in tasks) - finished, max((task.gap for task in tasks), default=0.0)
        if self.goal == Goal.TOP and self.request.objective.ranks_by_deviance and (top := self.store.contents()[0]):
            # A task's gap is measured from the last of the top models, and the user is shown that of the first.
            first, last = (self.store.score(deviance, df) for _, df, deviance in (top[0], top[-1]))
            gap = max(gap - (last - first), 0.0)
        remark = _REMARKS.get(self.goal, "")
        remark += f", gap {gap:.3g}" if remark and gap < math.inf else ""
        self.bar.show(self.span[1] - left * (self.span[1] - self.span[0]), remark)
