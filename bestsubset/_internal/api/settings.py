"""What results keep of the `Runtime` of their fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..runtime import Runtime


@dataclass(frozen=True)
class Settings:
    """Later work gets the same resources as the fit, but a clock of its own."""

    threads: int
    executor: Any
    time_limit: float | None
    progress: bool | None
    seed: int

    @classmethod
    def of(cls, runtime: Runtime) -> Settings:
        return cls(runtime.threads, runtime.executor, runtime.time_limit, runtime.progress, runtime.seed)

    def runtime(self, seed: Any = None, n_jobs: Any = None, executor: Any = None) -> Runtime:
        """With the user's changes. Asking for threads drops the fit's executor, which may be closed by now."""
        return Runtime.checked(
            n_jobs=self.threads if n_jobs is None else n_jobs,
            executor=self.executor if executor is None and n_jobs is None else executor,
            time_limit=self.time_limit,
            progress=self.progress,
            seed=self.seed if seed is None else seed,
        )
