"""Multiple imputation beside R's mice, and the growth of its cost with the rows."""

import tracemalloc

import numpy as np
import pandas as pd
from harness import Row, timed, timed_in_r

import bestsubset as bs

ROWS = (10_000, 100_000)
SLACK = 1.5
"""Sorting, and arrays that outgrow the caches, cost a little more than their share."""


def pbc(settings):
    table = bs.datasets.load("pbc")

    def fit():
        model = bs.BestSubset.from_formula("Surv(time, status == 2) ~ .", table, missing="impute")
        return model.fit(n_jobs=1).bse

    call = "mice(pbc, m = 20, printFlag = FALSE, seed = 1)"
    theirs, _ = timed_in_r(["mice"], call, patience=settings.patience, pbc=table)
    problem = "pbc: 20 imputations, the search and the pooled fit"
    yield Row(problem, "mice, the imputations alone", [timed(fit, 2)], [theirs], at_least=1)


def _cost(n):
    """The seconds and the peak megabytes, with a fifth missing from each of three numbers and a factor."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 8)) + rng.normal(size=(n, 1)), columns=list("abcdefgh"))
    y = X.a - X.e / 2 + rng.normal(size=n)
    X["d"] = pd.cut(X.d, [-np.inf, -0.5, 0.5, np.inf], labels=list("pqr"))
    X = X.assign(**{name: X[name].mask(rng.random(n) < 0.2) for name in "abcd"})
    tracemalloc.start()
    seconds = timed(lambda: bs.BestSubset(y, X, missing="impute").fit(imputations=5, n_jobs=1).bse, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def rows(settings):
    few, many = ROWS
    small, large, goal = _cost(few), _cost(many), SLACK * many / few
    problem = f"5 imputations and the search, {many:,} rows"
    yield Row(problem, f"{few:,} rows", [large[0]], [small[0]], at_most=goal)
    yield Row(f"{problem}: memory", f"{few:,} rows", [large[1]], [small[1]], at_most=goal, unit="MB")


GOALS = [pbc, rows]
