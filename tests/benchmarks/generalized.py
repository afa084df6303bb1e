"""Exact searches of generalised linear and Cox models: whole calls, top=1, one thread."""

import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
import real_data
import workloads
from harness import Row, beside_build, timed, timed_in_r, timed_with_answer

import bestsubset as bs

# The table, the criterion and what is proven.
_REAL = [
    ("wdbc", "BIC", "sizes"),
    ("ionosphere", "BIC", "top"),
    ("spectf", "AIC", "top"),
    ("biodeg", "AIC", "top"),
    ("biodeg", "BIC", "top"),
    ("spambase", "AIC", "top"),
]
_PROVEN = {"sizes": "all sizes", "top": 'prove="top"'}
_LINKS = {"binomial": "logit", "poisson": "log"}
_BRANCHGLM = (
    'VariableSelection(y ~ ., data = Xy, family = "{}", link = "{}", metric = "{}", '
    'type = "switch branch and bound", showprogress = FALSE)'
)


def _fit(family, X, y, method="exhaustive", **options):
    results = bs.BestSubset(y, X, family=family).fit("BIC", method=method, top=1, n_jobs=1, **options)
    assert results.proven
    return results


def _ours(family, p, settings, n=1000, **options):
    problems = [workloads.generalized(family, p, seed, n)[:2] for seed in settings.seeds]
    return [timed(partial(_fit, family, X, y, **options)) for X, y in problems]


def _theirs(family, p, settings, package, call, answer=None):
    """The peer's seconds for each seed. `answer` gives its chosen terms as flags, which are compared with ours."""
    times, differing = [], 0
    for seed in settings.seeds:
        X, y, _ = workloads.generalized(family, p, seed)
        Xy = pd.DataFrame(np.c_[X, y], columns=[*(f"x{j + 1}" for j in range(p)), "y", "status"][: p + y.ndim])
        seconds, flags = timed_in_r([package], call, answer=answer or "NULL", patience=settings.patience, Xy=Xy)
        times.append(seconds)
        if flags:
            differing += [f"x{j + 1}" for j in np.flatnonzero(flags)] != _fit(family, X, y, prove="top").selected
    return times, f"ANOTHER MODEL for {differing} seeds" if differing else ""


def _branchglm(family, p, settings):
    call = _BRANCHGLM.format(family, _LINKS[family], "BIC")
    return _theirs(family, p, settings, "BranchGLM", call, "as.numeric(result$bestmodels[-1, 1] != 0)")


def bestglm(settings):
    call = 'suppressMessages(bestglm(Xy, family = binomial, IC = "BIC"))'
    peer, note = _theirs("binomial", 12, settings, "bestglm", call, "as.numeric(unlist(result$BestModels[1, 1:12]))")
    yield Row("logistic, p = 12, all sizes", "bestglm", _ours("binomial", 12, settings), peer, at_least=500, note=note)
    ours = _ours("binomial", 12, settings, method="enumerate")
    yield Row('logistic, p = 12, "enumerate"', "bestglm", ours, peer, at_least=40)


def top_model(settings):
    for family, name in (("binomial", "logistic"), ("poisson", "Poisson")):
        peer, note = _branchglm(family, 40, settings)
        ours = _ours(family, 40, settings, prove="top")
        yield Row(f'{name}, p = 40, prove="top"', "BranchGLM", ours, peer, at_least=30, note=note)


def all_sizes(settings):
    peer, note = _branchglm("binomial", 30, settings)
    ours = _ours("binomial", 30, settings)
    yield Row("logistic, p = 30, all sizes", "BranchGLM, the BIC model alone", ours, peer, at_least=1, note=note)


def cox(settings):
    one_fit, _ = _theirs("cox", 25, settings, "survival", "coxph(Surv(y, status) ~ ., data = Xy)")
    peer = [250 * seconds for seconds in one_fit]
    yield Row("Cox, p = 25, all sizes", "250 fits by coxph", _ours("cox", 25, settings), peer, at_least=1)


def _megabytes(family, n, seed):
    """The peak memory of the process, interpreter and data included."""
    _fit(family, *workloads.generalized(family, 25, seed, n)[:2])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _in_a_fresh_process(function, *arguments):
    # A spawned child would inherit the peak of this process. One that a server forks does not.
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def rows(settings):
    for family, name in (("binomial", "logistic"), ("poisson", "Poisson"), ("cox", "Cox")):
        few, many = (_ours(family, 25, settings, n) for n in (1000, 10_000))
        yield Row(f"{name}, p = 25, all sizes, 10,000 rows", "1,000 rows", many, few, at_most=10)
    few, many = ([_in_a_fresh_process(_megabytes, "binomial", n, settings.seeds[0])] for n in (10_000, 100_000))
    note = f"{(many[0] - few[0]) * 2**20 / (90_000 * 25 * 8):.1f} times the added data"
    yield Row("logistic, p = 25, peak memory, 100,000 rows", "10,000 rows", many, few, at_most=10, unit="MB", note=note)


def _search(family, X, y, criterion, prove):
    """A call that gives the best value of the criterion. Another build runs it too."""

    def call():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = bs.BestSubset(y, X, family=family)
            results = model.fit(criterion, method="exhaustive", top=1, n_jobs=1, prove=prove)
        assert results.proven
        return results.path.criterion.min()

    return call


def proof(name, settings, *arguments):
    return beside_build(f"{name}, {arguments[-2]}, {_PROVEN[arguments[-1]]}", settings, _search, *arguments)


def _logistic(table):
    return "binomial", table.iloc[:, :-1], table.iloc[:, -1]


def real(settings):
    for name, table in real_data.tables(dict.fromkeys(name for name, *_ in _REAL), settings):
        for how in (how for each, *how in _REAL if each == name):
            yield proof(name, settings, *_logistic(table), *how)


def beside_branchglm(name, settings, family, X, y, criterion):
    """BranchGLM finds the best model alone, so ours too is proven that far."""
    ours, best = timed_with_answer(_search(family, X, y, criterion, "top"))
    response = pd.factorize(y, sort=True)[0] if family == "binomial" else y
    Xy = pd.DataFrame(X.to_numpy(float)).add_prefix("x").assign(y=response)
    call = _BRANCHGLM.format(family, _LINKS[family], criterion)
    patience = settings.patience_beside(ours)
    theirs, found = timed_in_r(["BranchGLM"], call, answer="result$bestmetrics[1]", patience=patience, Xy=Xy)
    # Its criterion charges for the intercept too.
    excess = found[0] - best - (2 if criterion == "AIC" else np.log(len(y))) if found else 0
    note = f"its model scores {excess:+.2f}" if abs(excess) > 0.01 else ""
    return Row(f'{name}, {criterion}, prove="top"', "BranchGLM", [ours], [theirs], note=note)


def real_branchglm(settings):
    criteria = {name: criterion for name, criterion, _ in reversed(_REAL)}
    for name, table in real_data.tables(criteria, settings):
        yield beside_branchglm(name, settings, *_logistic(table), criteria[name])


def simulated(settings):
    problems = [("binomial", 30, 100_000, "sizes"), ("binomial", 12, 1000, "sizes"), ("binomial", 30, 1000, "sizes")]
    problems += [("binomial", 40, 1000, "top"), ("poisson", 40, 1000, "top")]
    problems += [(family, 25, n, "sizes") for family in ("binomial", "poisson", "cox") for n in (1000, 10_000)]
    for family, p, n, prove in problems:
        X, y, _ = workloads.generalized(family, p, settings.seeds[0], n)
        yield proof(f"{family}, p = {p}, {n:,} rows", settings, family, X, y, "BIC", prove)


def negative_binomial(settings):
    rng = np.random.default_rng(settings.seeds[0])
    X, _, true = workloads.generalized("poisson", 35, settings.seeds[0])
    y = rng.negative_binomial(2, 2 / (2 + np.exp(1 + 0.15 * X[:, true].sum(axis=1))))
    yield proof("negative binomial, p = 35", settings, "negative_binomial", X, y, "BIC", "sizes")


def real_cox(settings):
    table = real_data.table("wpbc_cox", settings)
    yield proof("wpbc_cox", settings, "cox", table.iloc[:, :-2], table.iloc[:, -2:].to_numpy(), "BIC", "sizes")


GOALS = [real, real_cox, simulated, negative_binomial, real_branchglm, bestglm, top_model, all_sizes, cox, rows]
