"""Cross-validation and the bootstrap beside R's bestglm, and two Dask workers beside one."""

import importlib.util
import math
from contextlib import contextmanager

import numpy as np
import workloads
from harness import PeerMissing, Row, timed, timed_in_r

import bestsubset as bs

LONG_JOB = 20.0
"""Seconds that a job must take on one worker."""


def _delete_d(name, Xy, family, goal, settings):
    call = f'bestglm(Xy, family = {family}, IC = "CV")'
    peer, _ = timed_in_r(["bestglm"], call, patience=settings.patience, Xy=Xy)
    ours = [
        timed(lambda seed=seed: bs.bestglm(Xy, family, "CV", n_jobs=1, seed=seed).Subsets) for seed in settings.seeds
    ]
    yield Row(f"delete-d, 1,000 repeats, {name}", "bestglm", ours, [peer] * len(ours), at_least=goal)
    ours = _reselected(bs.BestSubset(Xy.iloc[:, -1], Xy.iloc[:, :-1], family=family), settings)
    yield Row(f"delete-d with reselection, {name}", "bestglm without it", ours, [peer] * len(ours), at_least=50)


def _reselected(model, settings):
    return [timed(lambda seed=seed: model.fit("CV", n_jobs=1, seed=seed).Subsets) for seed in settings.seeds]


def prostate(settings):
    data = bs.datasets.load("prostate")
    yield from _delete_d("prostate", data[data.train].drop(columns="train"), "gaussian", 300, settings)


def heart(settings):
    data = bs.datasets.load("saheart")
    yield from _delete_d(
        "logistic heart data", data.assign(famhist=1 * (data.famhist == "Present")), "binomial", 50, settings
    )


def _hitters():
    data = bs.datasets.load("hitters").dropna()
    return data[[*data.columns.drop("Salary"), "Salary"]]


def noise(settings):
    """Each training set has more columns than rows, so no bound prunes."""
    rng = np.random.default_rng(settings.seeds[0])
    ours = _reselected(bs.BestSubset(rng.standard_normal(50), rng.standard_normal((50, 24))), settings)
    peer = _reselected(bs.BestSubset.from_formula("Salary ~ .", _hitters()), settings)
    yield Row("delete-d with reselection, 50 x 24 of noise", "the same on Hitters", ours, peer, at_most=10)


def bootstrap(settings):
    Xy = _hitters()
    peer, _ = timed_in_r(["bestglm"], "for (call in 1:100) bestglm(Xy)", patience=settings.patience, Xy=Xy)
    ours = [timed(lambda seed=seed: bs.bestglm(Xy, n_jobs=1).bootstrap(1000, seed=seed)) for seed in settings.seeds]
    yield Row("1,000 bootstrap searches, Hitters", "100 calls of bestglm", ours, [peer] * len(ours), at_least=1)


@contextmanager
def _cluster(workers):
    if importlib.util.find_spec("distributed") is None:
        raise PeerMissing("Dask")
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        # The workers import the package before the clock starts.
        bs.bestglm(_hitters()).bootstrap(20, executor=client)
        yield client


def _two_beside_one(describe, job, size, larger):
    """Enlarge the job until it is long enough on one worker, then give it to two."""
    answers = []
    with _cluster(1) as client:
        while (one := timed(lambda: answers.append(job(size, client)), 0)) < LONG_JOB:  # noqa: B023
            size = larger(size, one)
    with _cluster(2) as client:
        two = timed(lambda: answers.append(job(size, client)), 0)
    if answers[-1] != answers[-2]:
        raise AssertionError(f"{describe(size)}: one worker and two disagree")
    return Row(f"{describe(size)}, two Dask workers", "one worker", [two], [one], at_least=1.6)


def cluster_bootstrap(settings):
    res = bs.bestglm(_hitters())
    yield _two_beside_one(
        lambda repeats: f"{repeats:,} bootstrap searches",
        lambda repeats, client: res.bootstrap(repeats, executor=client).inclusion.tolist(),
        2000,
        lambda repeats, seconds: 1000 * math.ceil(1.3 * LONG_JOB / seconds * repeats / 1000),
    )


def cluster_search(settings):
    def search(p, client):
        X, y, _ = workloads.linear("half", p, settings.seeds[0])
        return bs.BestSubset(y, X).fit(method="exhaustive", top=1, executor=client).path.terms.tolist()

    yield _two_beside_one(
        lambda p: f"all sizes: half {p}", search, 70, lambda p, seconds: p + (6 if seconds < 4 else 2)
    )


GOALS = [prostate, heart, noise, bootstrap, cluster_bootstrap, cluster_search]
