"""Runs a job on any `concurrent.futures.Executor` whose workers are other processes."""

from __future__ import annotations

import pickle
import threading
import uuid
from typing import Any

from ..errors import BestSubsetError
from .runtime import Runtime
from .workers import AGAIN, Job, Workers, run_elsewhere


class ProcessWorkers(Workers):
    """An executor has no way to address a worker, so workers keep the job and say when they lack it."""

    task_seconds = 0.25

    def __init__(self, executor: Any, job: Job, runtime: Runtime) -> None:
        super().__init__(executor, job, runtime)
        self._name = uuid.uuid4().hex
        self._parcel = _pickled(job)
        self._parcels_owed = self.capacity

    def _send(self, task: Any) -> Any:
        parcel = self._parcel if self._parcels_owed else None
        self._parcels_owed = max(0, self._parcels_owed - 1)
        return self._executor.submit(_run_from_parcel, self._name, parcel, task, *self._settings())

    def _receive(self, future: Any) -> Any:
        try:
            return future.result()
        except _LacksJob:
            self._parcels_owed += 1
        return AGAIN


def _pickled(job: Job) -> bytes:
    try:
        return pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise BestSubsetError(
            f"executor: the job cannot be sent to another process ({error}). Define your own functions and classes "
            "at the top level of a module, or use threads or a Dask client."
        ) from error


class _LacksJob(Exception):
    """A worker was given a task of a job that it has not been sent."""


_jobs: dict[str, Job] = {}
"""In a worker process, the latest jobs by name."""
_JOBS_KEPT = 2
"""A job holds its data, and a worker is never told that one has ended. So only the latest few are kept."""


def _run_from_parcel(name: str, parcel: bytes | None, task: Any, seed: int, seconds: float) -> Any:
    job = _jobs.get(name)
    if job is None:
        if parcel is None:
            raise _LacksJob
        job = _jobs[name] = pickle.loads(parcel)
        for old in list(_jobs)[:-_JOBS_KEPT]:
            _jobs.pop(old, None)
    return run_elsewhere(job, task, seed, seconds, threading.Event())
