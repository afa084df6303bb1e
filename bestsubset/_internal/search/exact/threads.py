"""Shares the open subtrees of one exact search among threads."""

from __future__ import annotations

import threading
import time
from concurrent.futures import wait

from ...kernels.search import Search, Task
from ...runtime import Runtime
from ...runtime.runtime import WAIT_STEP
from .frontier import Frontier

_LONGEST_RUN = 1.0
"""Seconds after which a thread hands back what is left of its task."""
_SHORTEST_RUN = 0.002
"""Seconds before an idle thread may interrupt a busy one, so that handing work over never costs more than doing it."""
_GRACE = 0.25
"""Seconds for which we wait for the threads after the time limit."""


def explore_on_threads(frontier: Frontier, runtime: Runtime) -> None:
    _Threads(frontier, runtime).work()


class _Threads:
    def __init__(self, frontier: Frontier, runtime: Runtime) -> None:
        self._frontier = frontier
        self._runtime = runtime
        self._changed = threading.Condition()
        self._running: dict[Search, tuple[Task, float]] = {}
        self._over = False

    def work(self) -> None:
        frontier, runtime = self._frontier, self._runtime
        searches = [frontier.search(number) for number in range(runtime.threads)]
        with runtime.pool() as pool:
            try:
                workers = [pool.submit(self._serve, search, search is searches[0]) for search in searches]
                while runtime.seconds_left() > 0:
                    done, busy = wait(workers, min(WAIT_STEP, runtime.seconds_left()), return_when="FIRST_EXCEPTION")
                    for worker in done:
                        worker.result()
                    if not busy:
                        return
                    with self._changed:
                        tasks = [task for task, _ in self._running.values()]
                        frontier.show(tasks, sum(search.finished for search in self._running))
                wait(workers, _GRACE)
            finally:
                self._stop()

    def _stop(self) -> None:
        """A thread that is still inside a long fit is left to end by itself, and its task counts as not done."""
        with self._changed:
            self._over = True
            for search, (task, _) in self._running.items():
                search.interrupt()
                self._frontier.add([task])
                self._frontier.searches.remove(search)
            self._changed.notify_all()

    def _serve(self, search: Search, restarts: bool) -> None:
        frontier = self._frontier
        while True:
            if restarts:
                frontier.restart()
            if (work := self._take(search)) is None:
                return
            task, is_widest = work
            before = time.monotonic()
            # Runs start short, so that the first restarts come early.
            seconds = max(before - frontier.started, frontier.engine.patience, _SHORTEST_RUN)
            seconds = min(seconds, _LONGEST_RUN, frontier.seconds_allowed())
            if restarts:
                seconds = min(seconds, frontier.review_at - before)
            left = search.run(task, frontier.goal, frontier.proved, 0 if is_widest else seconds)
            with self._changed:
                if self._over:
                    return
                del self._running[search]
                frontier.add(left)
                frontier.split_seconds += (time.monotonic() - before) * is_widest
                frontier.count(search)
                self._changed.notify_all()

    def _take(self, search: Search) -> tuple[Task, bool] | None:
        """A task, and whether it is the one with the widest gap."""
        pending = self._frontier.pending
        with self._changed:
            while not self._over and self._frontier.seconds_allowed() > 0 and (pending or self._running):
                if pending:
                    is_widest = self._frontier.widest_is_due()
                    task = self._frontier.take_widest() if is_widest else pending.pop()
                    self._running[search] = task, time.monotonic()
                    return task, is_widest
                busiest, (_, since) = min(self._running.items(), key=lambda item: item[1][1])
                if time.monotonic() - since >= _SHORTEST_RUN:
                    busiest.interrupt()
                self._changed.wait(_SHORTEST_RUN)
        return None
