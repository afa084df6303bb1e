"""The resources of one call."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ..errors import BestSubsetError, real_number, whole_number
from .blas import single_threaded_blas
from .machine import usable_cores
from .progress import Progress

Item = TypeVar("Item")
Answer = TypeVar("Answer")

WAIT_STEP = 0.1
"""Seconds that the main thread sleeps at a time, so that it hears Ctrl-C."""


@dataclass(frozen=True, eq=False)
class Runtime:
    threads: int = 1
    executor: Any = None
    time_limit: float | None = None
    progress: bool | None = False
    seed: int = 0
    started: float = field(default_factory=time.monotonic)
    cancelled: threading.Event = field(default_factory=threading.Event)
    """Set when the caller has given up: workers should return at once."""

    @classmethod
    def checked(cls, *, n_jobs: Any, executor: Any, time_limit: Any, progress: Any, seed: Any) -> Runtime:
        """From the user's arguments. The clock starts now."""
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise BestSubsetError(
                f"executor must be a dask.distributed.Client or a concurrent.futures.Executor, got {executor!r}."
            )
        if progress not in (None, True, False):
            raise BestSubsetError(f"progress must be True, False or None, got {progress!r}.")
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
        elif isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise BestSubsetError(f"seed must be a whole number of at least 0 or a NumPy Generator, got {seed!r}.")
        return cls(
            threads=usable_cores() if n_jobs in (None, -1) else whole_number("n_jobs", n_jobs, 1),
            executor=executor,
            time_limit=None if time_limit is None else real_number("time_limit", time_limit, 0),
            progress=progress,
            seed=int(seed),
        )

    def seconds_used(self) -> float:
        return time.monotonic() - self.started

    def seconds_left(self) -> float:
        if self.cancelled.is_set():
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.seconds_used())

    def with_share(self, share: float) -> Runtime:
        """For a part of the work that may take this share of the time that is left."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=self.seconds_used() + share * self.seconds_left())

    def rng(self, *stream: int) -> np.random.Generator:
        """A generator that depends on the seed and on `stream` alone, so not on which worker asks, or when."""
        return np.random.default_rng([self.seed, *stream])

    def bar(self, description: str) -> Progress:
        return Progress(description, self.progress if description else False, self.seconds_left())

    def for_one_worker(self) -> Runtime:
        """For work inside a worker thread: the same clock, but no threads, executor or bar of its own."""
        return replace(self, threads=1, executor=None, progress=False)

    @contextmanager
    def pool(self) -> Iterator[ThreadPoolExecutor]:
        """Threads for kernels that release the GIL. An error or Ctrl-C leaves at once, without waiting for them."""
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="bestsubset")
        try:
            with single_threaded_blas():
                yield pool
        except BaseException:
            self.cancelled.set()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def map(self, function: Callable[[Item], Answer], items: Sequence[Item], description: str = "") -> list[Answer]:
        """Apply a function to a modest number of items on the threads. A description adds a progress bar."""
        if not description and min(len(items), self.threads) < 2:
            return [function(item) for item in items]
        with self.pool() as pool, self.bar(description) as bar:
            futures = [pool.submit(function, item) for item in items]
            pending = set(futures)
            while pending:
                done, pending = wait(pending, WAIT_STEP, return_when="FIRST_EXCEPTION")
                for future in done:
                    future.result()
                bar.show(1 - len(pending) / len(futures))
            return [future.result() for future in futures]
