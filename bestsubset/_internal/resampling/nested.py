"""Searches that run as one step of a larger job."""

from __future__ import annotations

import threading
from collections.abc import Iterable

import numpy as np

from ..errors import BestSubsetWarning, NotProvenWarning
from ..runtime import Runtime


def fresh_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def ran_out_of_time(notices: Iterable[BestSubsetWarning]) -> bool:
    return any(isinstance(notice, NotProvenWarning) for notice in notices)


def nested_runtime(runtime: Runtime, seed: int, time_limit: float | None) -> Runtime:
    """A seed and a clock for one search within a job. The search stops with the job, but cannot stop the job."""
    return Runtime(seed=seed, time_limit=time_limit, cancelled=_Inherited(runtime.cancelled))


class _Inherited(threading.Event):
    def __init__(self, parent: threading.Event) -> None:
        super().__init__()
        self._parent = parent

    def is_set(self) -> bool:
        return super().is_set() or self._parent.is_set()
