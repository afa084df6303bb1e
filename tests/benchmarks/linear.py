"""The exact linear search beside R's leaps, lmSubsets and bestglm, and beside statsmodels and NumPy."""

import os
import tracemalloc

import numpy as np
import pandas as pd
import workloads
from harness import PeerMissing, Row, require_r, timed, timed_in_r, timed_with_answer

import bestsubset as bs

_MATRICES = "X <- as.matrix(X); y <- y[[1]]"
_CALLS = {
    "leaps": ("leaps", "regsubsets(X, y, nvmax = ncol(X), really.big = TRUE)", "summary(result)$rss"),
    "lmSubsets": ("lmSubsets", "lmSubsets(X, y)", "result$submodel$RSS[!is.na(result$submodel$RSS)]"),
    "lmSelect": ("lmSubsets", 'lmSelect(X, y, penalty = "BIC")', "deviance(result)"),
}


def _fit(X, y, **options):
    results = bs.BestSubset(y, X).fit("BIC", **{"method": "exhaustive", "top": 1, "n_jobs": 1, **options})
    assert results.proven
    return results


def _beside(peer, X, y, settings):
    """Our seconds and the peer's. The peer's models must be no better than ours."""
    package, call, answer = _CALLS[peer]
    options = {"prove": "top"} if peer == "lmSelect" else {}
    seconds, results = timed_with_answer(lambda: _fit(X, y, **options))
    path, patience = results.path, settings.patience_beside(seconds)
    theirs, sums = timed_in_r([package], call, setup=_MATRICES, answer=answer, patience=patience, X=X, y=y)
    if sums is not None:
        ours = [path.deviance[path.criterion.idxmin()]] if options else path.deviance[1 : len(sums) + 1]
        np.testing.assert_allclose(ours, sums, rtol=1e-6)
    return seconds, theirs


def _row(peer, name, p, settings, goal):
    times = [_beside(peer, *workloads.linear(name, p, seed)[:2], settings) for seed in settings.seeds]
    what = "BIC only" if peer == "lmSelect" else "all sizes"
    return Row(f"{name} {p}, {what}", peer, *map(list, zip(*times, strict=True)), at_least=goal)


def leaps(settings):
    for name in ("sparse", "half", "noise", "corr"):
        yield _row("leaps", name, 40, settings, 100)


def lmsubsets(settings):
    small = _row("lmSubsets", "noise", 50, settings, 100)
    yield small
    large = [timed(lambda seed=seed: _fit(*workloads.linear("noise", 100, seed)[:2])) for seed in settings.seeds]
    yield Row("noise 100, all sizes", "lmSubsets on noise 50", large, small.peer, at_least=1)
    for name, p, goal in (("corr", 60, 100), ("half", 50, 30), ("sparse", 40, 30)):
        yield _row("lmSubsets", name, p, settings, goal)


def lmselect(settings):
    for name in ("corr", "sparse"):
        yield _row("lmSelect", name, 60, settings, 30)


def innsbruck(settings):
    """The data come with lmSubsets."""
    require_r("lmSubsets")
    setup = 'data("IbkTemperature"); d <- as.matrix(na.omit(IbkTemperature))'
    _, cells = timed_in_r(["lmSubsets"], "c(ncol(d), t(d))", setup=setup, answer="result", budget=0)
    table = np.reshape(cells[1:], (-1, int(cells[0])))
    ours, theirs = _beside("lmSubsets", table[:, 1:], table[:, 0], settings)
    yield Row("Innsbruck temperatures, 41 predictors", "lmSubsets", [ours], [theirs], at_least=10)


def enumeration(settings):
    import statsmodels.api as sm

    X, y, _ = workloads.linear("noise", 25, settings.seeds[0])
    subsets = np.random.default_rng(0).random((200, 25)) < 0.5
    loop = timed(lambda: [sm.OLS(y, sm.add_constant(X[:, subset])).fit().ssr for subset in subsets]) / len(subsets)
    ours = timed(lambda: _fit(X, y, method="enumerate")) / 2**25
    yield Row("enumeration at p = 25, a subset", "statsmodels OLS", [ours * 1e9], [loop * 1e9], 20_000, unit="ns")


def _pair(name, p, settings, ours, other):
    problems = [workloads.linear(name, p, seed)[:2] for seed in settings.seeds]
    return [[timed(lambda d=d, options=options: _fit(*d, **options)) for d in problems] for options in (ours, other)]


def top_five(settings):
    for name, p in (("noise", 50), ("corr", 60), ("half", 50), ("sparse", 40)):
        yield Row(f"{name} {p}, top=5", "top=1", *_pair(name, p, settings, {"top": 5}, {}), at_most=1.5)


def threads(settings):
    if (os.cpu_count() or 1) < 2:
        raise PeerMissing("a second core")
    for name, p in (("sparse", 50), ("half", 90)):
        yield Row(f"{name} {p}, two threads", "one thread", *_pair(name, p, settings, {"n_jobs": 2}, {}), at_least=1.7)


def prostate(settings):
    data = bs.datasets.load("prostate")
    Xy = data[data.train].drop(columns="train")
    theirs, _ = timed_in_r(["bestglm"], "bestglm(Xy)$Subsets", setup="invisible(bestglm(Xy))", budget=3, Xy=Xy)
    yield Row("bestglm(prostate).Subsets", "bestglm", [timed(lambda: bs.bestglm(Xy).Subsets)], [theirs], at_least=4)


def tall(settings):
    X, y, _ = workloads.linear("corr", 50, settings.seeds[0], n=1_000_000)
    factoring = timed(lambda: np.linalg.qr(X, mode="r"), budget=5)
    yield Row("n = 1,000,000, p = 50", "numpy.linalg.qr", [timed(lambda: _fit(X, y), 5)], [factoring], at_most=1.5)
    for label, data in (("array", X), ("DataFrame", pd.DataFrame(X))):
        tracemalloc.start()
        _fit(data, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield Row(f"the same, extra memory, {label}", "X", [peak / 1e6], [X.nbytes / 1e6], at_most=1, unit="MB")


GOALS = [leaps, enumeration, lmsubsets, lmselect, innsbruck, top_five, threads, prostate, tall]
