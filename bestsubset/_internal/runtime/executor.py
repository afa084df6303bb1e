"""One way to hand tasks to threads, to any `concurrent.futures.Executor`, or to a Dask cluster."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from ..errors import BestSubsetWarning, emit
from .processes import ProcessWorkers
from .runtime import Runtime
from .workers import CLOSED, Job, Workers


@contextmanager
def workers_for(job: Job, runtime: Runtime) -> Iterator[Workers]:
    """The runtime's executor, or else its threads. On leaving, the tasks that have not started are withdrawn."""
    with ExitStack() as stack:
        # Entered in any case: it holds BLAS to one thread, and tells running tasks when the caller has given up.
        threads = stack.enter_context(runtime.pool())
        executor = threads if runtime.executor is None else runtime.executor
        if executor is not threads and not _takes_tasks(executor):
            # Results outlive the `with` block of the executor that fitted them.
            emit([BestSubsetWarning(CLOSED)])
            executor = threads
        workers = _adapter(executor)(executor, job, runtime)
        stack.callback(workers.close)
        yield workers


def _dask_client(executor: Any) -> Any:
    """The executor if it is a client, or the client whose `get_executor` made it. Otherwise None."""
    # Whoever has a client has imported its package.
    dask = sys.modules.get("distributed")
    client = getattr(executor, "_client", executor)
    return client if dask is not None and isinstance(client, dask.Client) else None


def _takes_tasks(executor: Any) -> bool:
    if (client := _dask_client(executor)) is not None:
        return client.status not in ("closing", "closed") and getattr(executor, "_shutdown", False) is not True
    try:
        executor.submit(int)
    except RuntimeError:
        return False
    return True


def _adapter(executor: Any) -> type[Workers]:
    if _dask_client(executor) is not None:
        from .cluster import ClusterWorkers

        return ClusterWorkers
    return Workers if isinstance(executor, ThreadPoolExecutor) else ProcessWorkers
