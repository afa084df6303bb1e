"""Real, correlated data: the exact linear search beside R's lmSubsets, and beside another build."""

import os
import warnings
from functools import cache

import numpy as np
import pandas as pd
import real_data
import workloads
from harness import PeerMissing, Row, beside_build, timed, timed_in_r, timed_with_answer

import bestsubset as bs

_MINUTE = 60.0
_PROBLEMS = {
    "diabetes64": [("BIC", "top"), ("AIC", "top"), ("AIC", "sizes")],
    "boston103": [("AIC", "top")],
    "crime": [("AIC", "top"), ("BIC", "top"), ("BIC", "sizes")],
    "forestfires": [("AIC", "top")],
    "automobile": [("AIC", "top")],
    "growth": [("BIC", "top")],
    "ames": [("BIC", "top")],
}
"""For each table, the criteria and what is proven."""
_SIMULATED = [
    *((name, 40, "sizes") for name in ("noise", "half", "corr", "sparse")),
    *((name, p, "sizes") for name, p in (("noise", 50), ("noise", 100), ("half", 50), ("half", 90), ("corr", 60))),
    ("sparse", 50, "sizes"),
    *((name, 60, "top") for name in ("corr", "sparse")),
]


def _fit(X, y, criterion, prove, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BestSubsetWarning)
        options = {"method": "exhaustive", "top": 1, "n_jobs": 1, "progress": False, **options}
        return bs.BestSubset(y, X).fit(criterion, prove=prove, **options)


def selection(*arguments):
    """The call that both builds time."""
    return lambda: _fit(*arguments).path.criterion.min()


def _split(table):
    return table.iloc[:, :-1], table.iloc[:, -1]


def _own_files(settings):
    """The folder's other tables whose response is a measurement, and that have more rows than columns."""
    for name in sorted(real_data.files_in(settings.data).keys() - {*_PROBLEMS, "tecator"}):
        X, y = _split(real_data.table(name, settings))
        if pd.api.types.is_numeric_dtype(y) and y.nunique() > 2 and len(X) > X.shape[1]:
            yield name


def _cases(settings):
    for name, table in real_data.tables([*_PROBLEMS, *_own_files(settings)], settings):
        for criterion, prove in _PROBLEMS.get(name, [("BIC", "top")]):
            label = f"{name}, {len(table):,} by {table.shape[1] - 1}, {criterion if prove == 'top' else 'all sizes'}"
            yield label, (*_split(table), criterion, prove), *_ours(name, criterion, prove, settings)


@cache
def _ours(name, criterion, prove, settings):
    """The seconds, the results, and a note if a minute did not complete the proof."""
    data = _split(real_data.table(name, settings))
    seconds, results = timed_with_answer(lambda: _fit(*data, criterion, prove, time_limit=_MINUTE))
    is_proven = results.path.proven.all() if prove == "sizes" else results.proven
    return seconds, results, "" if is_proven else "NOT PROVEN"


def lmsubsets(settings):
    """lmSubsets takes neither factors nor dependent columns, so such tables have no peer."""
    for label, (X, y, criterion, prove), seconds, results, note in _cases(settings):
        is_numeric = all(map(pd.api.types.is_numeric_dtype, X.dtypes))
        if note or not is_numeric or np.linalg.matrix_rank(((X - X.mean()) / X.std()).fillna(0)) < X.shape[1]:
            yield Row(label, "", [seconds], [], note=note or "factors or dependent columns")
            continue
        peer, call, answer = "lmSelect", f'lmSelect(X, y, penalty = "{criterion}")', "deviance(result)"
        ours = [results.path.deviance[results.path.criterion.idxmin()]]
        if prove == "sizes":
            peer, call, answer = "lmSubsets", "lmSubsets(X, y)", "na.omit(result$submodel$RSS)"
            ours = results.path.deviance.iloc[1:]
        setup, patience = "X <- as.matrix(X); y <- y[[1]]", settings.patience_beside(seconds)
        theirs, sums = timed_in_r(["lmSubsets"], call, setup=setup, answer=answer, patience=patience, X=X, y=y)
        if sums is not None:
            np.testing.assert_allclose(ours, sums, rtol=1e-6)
        yield Row(label, peer, [seconds], [theirs])


def build(settings):
    if settings.beside is None:
        raise PeerMissing("another build (--beside)")
    for label, arguments, _, _, note in _cases(settings):
        if not note:
            yield beside_build(label, settings, selection, *arguments)


def simulated(settings):
    """What serves real data must not slow down easier ones."""
    for name, p, prove in _SIMULATED:
        label = f"{name} {p}, {'BIC' if prove == 'top' else 'all sizes'}"
        yield beside_build(label, settings, selection, *workloads.linear(name, p, settings.seeds[0])[:2], "BIC", prove)


def top_five(settings):
    for name, criterion in (("diabetes64", "AIC"), ("boston103", "AIC"), ("crime", "BIC")):
        data = _split(real_data.table(name, settings))
        five = timed(lambda data=data, criterion=criterion: _fit(*data, criterion, "top", top=5))
        yield Row(
            f"{name}, {criterion}, top=5", "top=1", [five], [_ours(name, criterion, "top", settings)[0]], at_most=2
        )


def threads(settings):
    if (os.cpu_count() or 1) < 2:
        raise PeerMissing("a second core")
    for name, criterion, prove in (("boston103", "AIC", "top"), ("growth", "BIC", "top"), ("crime", "BIC", "sizes")):
        data = *_split(real_data.table(name, settings)), criterion, prove
        two = timed(lambda data=data: _fit(*data, n_jobs=2))
        yield Row(
            f"{name}, two threads", "one thread", [two], [_ours(name, criterion, prove, settings)[0]], at_least=1.7
        )


def gap(settings):
    """Spectra of a hundred channels are beyond a proof. The ratio is that of the gaps."""
    data = _split(real_data.table("tecator", settings))
    paths = [_fit(*data, "BIC", "top", time_limit=seconds).path for seconds in (10, 1)]
    late, early = ([path.criterion.min() - path.bound.min()] for path in paths)
    yield Row("tecator, 215 by 100, the gap after 10 s", "after 1 s", late, early, unit="BIC")


GOALS = [lmsubsets, build, simulated, top_five, threads, gap]
