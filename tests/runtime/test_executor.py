import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from remote_jobs import Draws, local_cluster, process_pool, refuse, whereabouts

from bestsubset import BestSubsetError, BestSubsetWarning
from bestsubset._internal.resampling.batches import in_batches
from bestsubset._internal.runtime import Runtime, cluster
from bestsubset._internal.runtime.executor import workers_for

COUNT = 120
EXPECTED = [Runtime(seed=7).rng(number).random() for number in range(COUNT)]


def run(job, executor=None, **settings):
    return in_batches(job, COUNT, Runtime(seed=7, executor=executor, **settings), "Test")


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_answer_in_order(tmp_path, threads):
    assert run(Draws(tmp_path), threads=threads) == EXPECTED


def test_a_thread_pool_is_not_sent_copies_and_stays_open(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        assert run(Draws(tmp_path), executor) == EXPECTED
        assert executor.submit(abs, -1).result() == 1
    assert not list(tmp_path.glob("unpacked-*"))


@pytest.mark.parametrize("name", ["pool", "client"])
def test_each_worker_unpacks_the_job_once(request, tmp_path, name):
    assert run(Draws(tmp_path), request.getfixturevalue(name)) == EXPECTED
    workers = {path.name.removeprefix("ran-") for path in tmp_path.glob("ran-*")}
    assert workers
    assert str(os.getpid()) not in workers
    assert {(tmp_path / f"unpacked-{worker}").read_text() for worker in workers} == {"x"}


@pytest.mark.parametrize("name", ["pool", "client"])
def test_a_tasks_error_reaches_the_caller(request, name):
    with pytest.raises(LookupError, match="no "):
        run(refuse, request.getfixturevalue(name))


def test_a_job_that_does_not_pickle_is_refused(pool):
    with pytest.raises(BestSubsetError, match="top level of a module"):
        run(lambda batch, runtime: batch, pool)


def test_a_cluster_survives_the_end_of_a_worker(client, tmp_path):
    assert run(Draws(tmp_path, fatal=40), client) == EXPECTED
    assert (tmp_path / "ended").exists()


def test_a_worker_that_joins_later_gets_the_job(client):
    client.wait_for_workers(2)
    with workers_for(whereabouts, Runtime(executor=client)) as workers:
        before = set(client.run(os.getpid).values())
        client.restart_workers(list(client.nthreads())[:1])
        answers = set()
        for _ in range(200):
            while len(workers.under_way) < workers.capacity:
                workers.submit(None)
            answers.update(answer for _, answer in workers.collect())
            if answers - before:
                break
    assert answers - before


def test_a_closed_executor_is_replaced_by_threads(client, tmp_path):
    closed = [process_pool(1), ThreadPoolExecutor(1), type(client)(client.scheduler.address, set_as_default=False)]
    closed.append(client.get_executor())
    for executor in closed:
        with executor:
            pass
    for executor in [*closed, closed[2].get_executor()]:
        with pytest.warns(BestSubsetWarning, match="closed or broken"):
            assert run(Draws(tmp_path), executor, threads=4) == EXPECTED


def test_a_cluster_without_workers_is_replaced_by_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.2)
    with local_cluster(0) as empty:
        for executor in (empty, empty.get_executor()):
            with pytest.warns(BestSubsetWarning, match="no workers"):
                assert run(Draws(tmp_path), executor) == EXPECTED


def test_a_cluster_keeps_nothing_of_a_finished_or_failed_job(client, tmp_path):
    run(Draws(tmp_path), client)
    with pytest.raises(LookupError):
        run(refuse, client)
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert plugins
    assert not [name for names in plugins.values() for name in names if "bestsubset" in name]


def test_the_time_limit_stops_after_a_whole_group(tmp_path):
    assert in_batches(Draws(tmp_path), COUNT, Runtime(seed=7, time_limit=0), "Test", group=10) == EXPECTED[:10]


@pytest.mark.parametrize("cancel", [False, True])
def test_an_executor_that_is_shut_down_during_a_job_loses_no_task(cancel):
    class Closing(ThreadPoolExecutor):
        calls = 0

        def submit(self, *arguments):
            self.calls += 1
            future = super().submit(*arguments)
            if self.calls == 4:
                self.shutdown(wait=False, cancel_futures=cancel)
            return future

    with pytest.warns(BestSubsetWarning, match="closed or broken"):
        found = in_batches(lambda batch, runtime: list(batch), 50_000, Runtime(executor=Closing(2)), "")
    assert found == list(range(50_000))
