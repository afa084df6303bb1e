"""Exact searches of generalised linear and Cox models: whole calls, top=1, one thread."""

import resource
import statistics
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
import real_data
import workloads
from harness import Row, Stopped, timed, timed_in_build, timed_in_r

import bestsubset as bs

# The table, the criterion and what is proven.
_REAL = [
    ("wdbc", "BIC", "sizes"),
    ("ionosphere", "BIC", "top"),
    ("spectf", "AIC", "top"),
    ("biodeg", "AIC", "top"),
    ("spambase", "AIC", "top"),
]
_PROVEN = {"sizes": "all sizes", "top": 'prove="top"'}
_OTHER_BUILD = "the other build"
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
    link = "logit" if family == "binomial" else "log"
    call = _BRANCHGLM.format(family, link, "BIC")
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


def _timed_with_answer(call):
    answers = []
    return timed(lambda: answers.append(call()), budget=0.3), answers[-1]


def beside_build(name, settings, goal, *arguments):
    theirs, answer = timed_in_build(settings, _search, *arguments, budget=0.3)
    ours, best = _timed_with_answer(_search(*arguments))
    assert answer is None or abs(answer - best) < 1e-4 + 1e-8 * abs(best), f"{name}: {best} and {answer}"
    return Row(f"{name}, {arguments[-2]}, {_PROVEN[arguments[-1]]}", _OTHER_BUILD, [ours], [theirs], at_least=goal)


def _logistic(table):
    return "binomial", table.iloc[:, :-1], table.iloc[:, -1]


def real(settings):
    asked, found = {name: how for name, *how in _REAL}, []
    for name, table in real_data.tables(asked, settings):
        found.append(beside_build(name, settings, 1, *_logistic(table), *asked[name]))
        yield found[-1]
    ours, theirs = (statistics.geometric_mean(getattr(row, side)[0] for row in found) for side in ("ours", "peer"))
    theirs = Stopped(theirs) if any(isinstance(row.peer[0], Stopped) for row in found) else theirs
    yield Row("the geometric mean of these", _OTHER_BUILD, [ours], [theirs], at_least=5)


def biodeg(settings):
    ours, best = _timed_with_answer(_search(*_logistic(real_data.table("biodeg", settings)), "BIC", "top"))
    yield Row('biodeg, BIC, prove="top"', "a minute", [ours], [60], at_least=1, note=f"BIC {best:.3f}")


def real_branchglm(settings):
    """BranchGLM finds the best model alone, so wdbc too is proven that far."""
    asked = {name: criterion for name, criterion, _ in _REAL}
    for name, table in real_data.tables(asked, settings):
        family, X, y = _logistic(table)
        Xy = pd.DataFrame(X.to_numpy(float)).add_prefix("x").assign(y=pd.factorize(y, sort=True)[0])
        call, answer = _BRANCHGLM.format(family, "logit", asked[name]), "result$bestmetrics[1]"
        theirs, found = timed_in_r(["BranchGLM"], call, answer=answer, patience=settings.patience, Xy=Xy)
        ours, best = _timed_with_answer(_search(family, X, y, asked[name], "top"))
        # Its criterion charges for the intercept too.
        excess = found[0] - best - (2 if asked[name] == "AIC" else np.log(len(y))) if found else 0
        note = f"its model scores {excess:+.2f}" if abs(excess) > 0.01 else ""
        yield Row(f'{name}, {asked[name]}, prove="top"', "BranchGLM", [ours], [theirs], note=note)


def simulated(settings):
    problems = [("binomial", 30, 100_000, "sizes", 5), ("binomial", 12, 1000, "sizes", 1)]
    problems += [("binomial", 30, 1000, "sizes", 1), ("binomial", 40, 1000, "top", 1), ("poisson", 40, 1000, "top", 1)]
    problems += [(family, 25, n, "sizes", 1) for family in ("binomial", "poisson", "cox") for n in (1000, 10_000)]
    for family, p, n, prove, goal in problems:
        X, y, _ = workloads.generalized(family, p, settings.seeds[0], n)
        yield beside_build(f"{family}, p = {p}, {n:,} rows", settings, goal, family, X, y, "BIC", prove)


def negative_binomial(settings):
    rng = np.random.default_rng(settings.seeds[0])
    X, _, true = workloads.generalized("poisson", 35, settings.seeds[0])
    y = rng.negative_binomial(2, 2 / (2 + np.exp(1 + 0.15 * X[:, true].sum(axis=1))))
    yield beside_build("negative binomial, p = 35", settings, 1, "negative_binomial", X, y, "BIC", "sizes")


def real_cox(settings):
    table = real_data.table("wpbc_cox", settings)
    yield beside_build(
        "wpbc_cox", settings, 1, "cox", table.iloc[:, :-2], table.iloc[:, -2:].to_numpy(), "BIC", "sizes"
    )


GOALS = [real, biodeg, real_cox, simulated, negative_binomial, real_branchglm, bestglm, top_model, all_sizes, cox, rows]
