"""Runs the tasks of one job on threads. The adapters for other processes build on this."""

from __future__ import annotations

import math
import queue
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from typing import Any

from ..errors import BestSubsetWarning, emit
from .blas import single_threaded_blas
from .runtime import WAIT_STEP, Runtime

Job = Callable[[Any, Runtime], Any]
"""Holds the data, and answers one task at a call. Several threads may call it at once."""

CLOSED = "The executor is closed or broken, so the work runs on threads."
AGAIN = object()
"""In place of an answer: the task did not run, and must be sent again."""


class Workers:
    """Runs a job's tasks on threads of this process, and gives back the answers as they come."""

    task_seconds = 0.1
    """How long a task should take, so that sending it costs little."""

    def __init__(self, executor: Any, job: Job, runtime: Runtime) -> None:
        self._executor = executor
        self._job = job
        self._runtime = runtime
        self._running: dict[Any, Any] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._stand_in: ThreadPoolExecutor | None = None

    @property
    def capacity(self) -> int:
        """How many tasks to keep under way. Executors have no public way to tell their size."""
        return getattr(self._executor, "_max_workers", None) or self._runtime.threads

    @property
    def under_way(self) -> list[Any]:
        return list(self._running.values())

    def submit(self, task: Any) -> None:
        try:
            future = self._send(task) if self._stand_in is None else None
        except RuntimeError:  # Executors raise it once they are shut down or broken.
            future = None
            self._carry_on_here(CLOSED)
        if future is None:
            assert self._stand_in is not None
            future = self._stand_in.submit(self._job, task, self._runtime.for_one_worker())
        self._running[future] = task
        future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[Any, Any]]:
        """The next task that finishes, with its answer, or nothing after a short wait. A task's error is raised."""
        try:
            future = self._finished.get(timeout=WAIT_STEP)
        except queue.Empty:
            self._while_idle()
            return []
        if future not in self._running:
            return []
        task = self._running.pop(future)
        try:
            answer = self._receive(future)
        except (BrokenExecutor, CancelledError):
            self._carry_on_here(CLOSED)
            answer = AGAIN
        if answer is AGAIN:
            self.submit(task)
            return []
        return [(task, answer)]

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        if self._stand_in is not None:
            self._stand_in.shutdown(wait=False, cancel_futures=True)

    def _while_idle(self) -> None:
        """A chance to look whether an answer can still come."""

    def _carry_on_here(self, reason: str) -> None:
        """Give up the executor. Threads run the tasks that it holds, and all later ones."""
        if self._stand_in is None:
            self._stand_in = ThreadPoolExecutor(self._runtime.threads, "bestsubset")
            emit([BestSubsetWarning(reason)])
            stranded, self._running = self._running, {}
            for task in stranded.values():
                self.submit(task)

    def _send(self, task: Any) -> Any:
        """A future; or None, after `_carry_on_here`."""
        return self._executor.submit(self._job, task, self._runtime.for_one_worker())

    def _receive(self, future: Any) -> Any:
        return future.result()

    def _settings(self) -> tuple[int, float]:
        """What another process needs of the runtime."""
        return self._runtime.seed, self._runtime.seconds_left()


def run_elsewhere(job: Job, task: Any, seed: int, seconds: float, cancelled: threading.Event) -> Any:
    """Run a task in a worker process, under the settings that it was sent with."""
    with single_threaded_blas():
        return job(task, Runtime(seed=seed, time_limit=None if math.isinf(seconds) else seconds, cancelled=cancelled))
