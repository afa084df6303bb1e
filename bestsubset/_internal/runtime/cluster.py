"""Runs a job on a Dask cluster. This module is imported only when a client is given."""

from __future__ import annotations

import pickle
import threading
import time
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import KilledWorker, WorkerPlugin, get_worker

from ..errors import BestSubsetError
from .runtime import Runtime
from .workers import AGAIN, Job, Workers, run_elsewhere

_RECOUNT_SECONDS = 2.0
"""How often to count the workers, which may come and go."""
PATIENCE_SECONDS = 10.0
"""How long to wait for a worker when there is none."""
_GONE = "The Dask client has lost its cluster, so the work runs on threads."


class ClusterWorkers(Workers):
    """The scheduler reruns a lost worker's tasks by itself.

    The job travels as a worker plugin, which reaches each worker once, also one that joins or restarts later. Scattered
    data would be lost with their last holder, and the memory manager would drop and resend their copies.
    """

    task_seconds = 0.5

    def __init__(self, executor: Any, job: Job, runtime: Runtime) -> None:
        client = getattr(executor, "_client", executor)
        super().__init__(client, job, runtime)
        if client.asynchronous:
            raise BestSubsetError("executor: the Dask client is asynchronous. Give a synchronous client.")
        # What `get_executor` was told, such as which workers to use.
        self._placement = getattr(executor, "_kwargs", {})
        self._name = f"bestsubset-{uuid.uuid4().hex}"
        self._threads, self._counted, self._last_staffed = 0, -float("inf"), time.monotonic()
        try:
            if self._is_connected():
                client.register_plugin(_Holder(job), name=self._name)
        except BaseException:
            self.close()
            raise

    @property
    def capacity(self) -> int:
        # A second task for each thread hides the round trip to the scheduler.
        return 2 * max(1, self._count_threads()) if self._stand_in is None else self._runtime.threads

    def close(self) -> None:
        # Whatever fails here must not hide the answer, or the error that ended the job.
        with suppress(Exception):
            if self._executor.status == "running":
                self._executor.cancel(list(self._running) if self._stand_in is None else [])
                self._executor.unregister_worker_plugin(self._name)
        if self._stand_in is not None:
            super().close()

    def _is_connected(self) -> bool:
        if self._executor.status != "running":
            self._carry_on_here(_GONE)
        return self._stand_in is None

    def _count_threads(self) -> int:
        """The number of threads on all workers."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS or not self._threads:
            self._threads, self._counted = 0, time.monotonic()
            with suppress(OSError, RuntimeError):
                self._threads = sum(self._executor.nthreads().values()) if self._executor.status == "running" else 0
        return self._threads

    def _while_idle(self) -> None:
        if not self._is_connected() or self._count_threads():
            self._last_staffed = time.monotonic()
        elif time.monotonic() - self._last_staffed > PATIENCE_SECONDS or not self._runtime.seconds_left():
            self._executor.cancel(list(self._running))
            self._carry_on_here(
                "The Dask cluster has no workers, so the work runs on threads. If they are still to start, call "
                "client.wait_for_workers(1) first."
            )

    def _send(self, task: Any) -> Any:
        if not self._is_connected():
            return None
        # Pickled, because Dask would look for its own keys and calls in tuples, and rebuild them.
        arguments = self._name, pickle.dumps(task), *self._settings()
        return self._executor.submit(_run, *arguments, key=f"bestsubset-{uuid.uuid4().hex}", **self._placement)

    def _receive(self, future: Any) -> Any:
        try:
            answer = future.result()
        except CancelledError:
            self._carry_on_here(_GONE)
            return AGAIN
        except KilledWorker as error:
            raise BestSubsetError(
                "executor: several Dask workers ended while they ran the same task. See their logs; "
                "they may need more memory."
            ) from error
        self._last_staffed = time.monotonic()
        return answer


class _Holder(WorkerPlugin):
    def __init__(self, job: Job) -> None:
        self.job = job

    def setup(self, worker: Any) -> None:
        self.cancelled = threading.Event()

    def teardown(self, worker: Any) -> None:
        self.cancelled.set()


def _run(name: str, task: bytes, seed: int, seconds: float) -> Any:
    holder = get_worker().plugins[name]
    assert isinstance(holder, _Holder)
    return run_elsewhere(holder.job, pickle.loads(task), seed, seconds, holder.cancelled)
