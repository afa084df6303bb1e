"""The search for wide data beside abess, and how its time and memory grow."""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import workloads
from harness import PeerMissing, Row, timed

import bestsubset as bs

MAX_SIZE = 56
FAMILIES = {
    "gaussian": ("LinearRegression", 5),
    "binomial": ("LogisticRegression", 5),
    "cox": ("CoxPHSurvivalAnalysis", 60),
}
"""abess's class, and the goal for the ratio of times."""


def _ours(family, X, y, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BestSubsetWarning)  # the larger logistic models separate
        return bs.BestSubset(y, X, family=family).fit("EBIC", **{"max_size": MAX_SIZE, "n_jobs": 1} | settings)


def _abess(family, X, y, sizes):
    try:
        import abess
    except ImportError:
        raise PeerMissing("abess") from None
    return getattr(abess, FAMILIES[family][0])(support_size=list(sizes), ic_type="ebic", thread=1).fit(X, y)


def _positives(chosen, true):
    return f"{len(np.intersect1d(chosen, true))}/{len(np.setdiff1d(chosen, true))}"


def speed(settings):
    for family, (_, goal) in FAMILIES.items():
        ours, theirs, positives = [], [], []
        for seed in settings.seeds:
            X, y, true = workloads.wide(family, 10_000, seed)
            _abess(family, X[:100, :5], y[:100], [1])
            started = time.perf_counter()
            peer = _abess(family, X, y, range(MAX_SIZE + 1))
            theirs.append(time.perf_counter() - started)
            ours.append(timed(lambda: _ours(family, X, y), budget=3))  # noqa: B023
            chosen = [int(label[1:]) - 1 for label in _ours(family, X, y).selected]
            positives.append(f"{_positives(chosen, true)} against {_positives(np.flatnonzero(peer.coef_), true)}")
        note = "true/false positives " + ", ".join(positives)
        yield Row(f"{family}, 1,000 x 10,000", "abess", ours, theirs, at_least=goal, note=note)


def fit_at_every_size(settings):
    """abess returns one model per call, so each size is a call. Its models are refitted by us, to convergence."""
    for family in FAMILIES:
        X, y, _ = workloads.wide(family, 10_000, settings.seeds[0])
        deviances = _ours(family, X, y).path.set_index("n_terms")["deviance"]
        if deviances.index[-1] < MAX_SIZE:
            beyond = _ours(family, X, y, min_size=deviances.index[-1] + 1)
            deviances = pd.concat([deviances, beyond.path.set_index("n_terms")["deviance"]])
        pairs, started = [], time.perf_counter()
        # In an order that spreads over the range, should patience end first.
        for size in np.random.default_rng(0).permutation(MAX_SIZE) + 1:
            if time.perf_counter() - started < 3 * settings.patience:
                columns = np.flatnonzero(_abess(family, X, y, [size]).coef_)
                refit = _ours(family, X[:, columns], y, method="backward", min_size=len(columns))
                pairs.append((deviances[size], refit.path["deviance"].iloc[0]))
        ours, theirs = np.round(pairs, 4).T + 1e-4
        worst = np.argmax(ours / theirs)
        note = (
            f"at the worst of {len(pairs)} sizes; better at {np.sum(ours < theirs)}, worse at {np.sum(ours > theirs)}"
        )
        yield Row(
            f"{family}, each size", "abess", [ours[worst]], [theirs[worst]], at_most=1, unit="deviance", note=note
        )


def formula(settings):
    extra = []
    for seed in settings.seeds:
        data = bs.simulate(120, 20_000, 5, seed=seed)
        frame, X, y = data.data, np.ascontiguousarray(data.X), data.y.to_numpy()
        by_formula = timed(lambda: bs.BestSubset.from_formula("y ~ .", frame).fit(n_jobs=1), budget=3)  # noqa: B023
        by_arrays = timed(lambda: bs.BestSubset(y, X).fit(n_jobs=1), budget=3)  # noqa: B023
        extra.append(max(by_formula - by_arrays, 1e-3))
    yield Row("120 x 20,000: formula less arrays", "one second", extra, [1.0] * len(extra), at_most=1)


def peak_bytes():
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would count the parent's peak there
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _in_fresh_process(family, path, y):
    X = np.load(path)
    return timed(lambda: _ours(family, X, y), budget=5), peak_bytes() / 1e6, X.nbytes / 1e6


def growth(settings):
    for family in FAMILIES:
        figures = {10_000: [], 100_000: []}
        for seed in settings.seeds:
            for p, runs in figures.items():
                with tempfile.TemporaryDirectory() as folder:
                    X, y, _ = workloads.wide(family, p, seed)
                    np.save(Path(folder, "X.npy"), X)
                    del X
                    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                        runs.append(pool.submit(_in_fresh_process, family, Path(folder, "X.npy"), y).result())
        (small, _, _), (large, peak, size) = (zip(*runs, strict=True) for runs in figures.values())
        yield Row(f"{family}, p = 100,000", "p = 10,000", list(large), list(small), at_most=12)
        yield Row(f"{family}, p = 100,000: peak memory", "X", list(peak), list(size), at_most=2.5, unit="MB")


GOALS = [speed, fit_at_every_size, formula, growth]
