"""Jobs and clusters for the tests of executors. Worker processes import the jobs from here."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bestsubset._internal.models.linear.family import Gaussian

# A fork server does the slow imports once for all workers.
START = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"


@dataclass
class Draws:
    """Answers each repeat with a random number. Notes in a folder which process unpacked it and which ran it."""

    folder: Path
    fatal: int = -1
    """The repeat at which a worker ends its own process, once."""

    def __setstate__(self, state):
        vars(self).update(state)
        _note(self.folder / f"unpacked-{os.getpid()}")

    def __call__(self, batch, runtime):
        (self.folder / f"ran-{os.getpid()}").touch()
        if self.fatal in batch:
            _end_once(self.folder)
        time.sleep(0.005 * len(batch))
        return [runtime.rng(number).random() for number in batch]


def refuse(batch, runtime):
    raise LookupError(f"no {batch.start}")


def whereabouts(task, runtime):
    time.sleep(0.01)
    return os.getpid()


def start_fork_server():
    if START == "forkserver":
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["bestsubset", "distributed"])
        forkserver.ensure_running()


def process_pool(workers):
    start_fork_server()
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context(START))


@contextmanager
def local_cluster(workers):
    """Worker processes of one thread each, on loopback and without a dashboard."""
    import dask
    import distributed

    start_fork_server()
    with (
        dask.config.set(
            {"distributed.worker.multiprocessing-method": START, "distributed.worker.profile.enabled": False}
        ),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@dataclass(frozen=True)
class WatchedGaussian(Gaussian):
    """Notes in a folder each time that another process unpacks the problem, or begins a part of the search."""

    folder: Path
    fatal: int = -1
    """The part at which a worker ends its own process, once."""
    home: int = field(default_factory=os.getpid)

    def __setstate__(self, state):
        vars(self).update(state)
        _note(self.folder / f"unpacked-{os.getpid()}")

    def fitter(self, problem):
        if os.getpid() != self.home and _note(self.folder / f"ran-{os.getpid()}") == self.fatal:
            _end_once(self.folder)
        return super().fitter(problem)


def _note(path):
    with path.open("a") as file:
        file.write("x")
        return file.tell()


def _end_once(folder):
    if not (folder / "ended").exists():
        (folder / "ended").touch()
        os._exit(1)
