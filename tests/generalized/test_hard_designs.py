"""The exact search and its bounds against brute force, on designs whose fits are perfect, nearly so, or not unique."""

import itertools
from dataclasses import replace

import family_cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import ask, check, simulate

from bestsubset._internal.kernels.likelihood.anchor import Anchor
from bestsubset._internal.models.newton.engine import NewtonEngine
from bestsubset._internal.search.exact.methods import Exhaustive

GLMS = ["logit", "probit", "cloglog", "poisson", "gamma-log", "negative-binomial-fixed", "negative-binomial", "efron"]
CASES = [*GLMS, "ordinal-logit", "ordinal-probit", "multinomial", "start-stop"]
FAULTS = ["separated", "nearly separated", "rare dummies", "long tails", "dependent", "full set of dummies"]
DESIGNS = {"seed": st.integers(0, 2**32 - 1), "faults": st.sets(st.sampled_from(FAULTS), max_size=1)}


def hard_problem(case, seed, faults, p):
    rng = np.random.default_rng(seed)
    n = rng.choice([40, 90, 250])
    if case in GLMS:
        problem = simulate(case, seed, n=n, widths=(1,) * p, extras=seed % 3 == 0)
    else:
        table = family_cases.table(seed, n=n, p=p, classes=3).drop(columns="g")
        problem = family_cases.model("efron" if case == "start-stop" else case, table)._problem
    X, (a, b, c, d, e, *_) = problem.X.copy(), rng.permutation(p)
    outcome = -problem.y[:, -2] if problem.y.ndim == 2 else problem.y
    lowest = outcome <= np.quantile(outcome, 0.1)
    if "long tails" in faults:
        X = np.exp(1.5 * X) * (rng.random(X.shape) < 0.6)
    if "rare dummies" in faults:
        X[:, a] = lowest & (rng.random(n) < 0.3)
        X[:, [b, e]] = rng.random((n, 2)) < 3 / n
    if "full set of dummies" in faults:
        X[:, [c, d, e]] = np.eye(3)[np.digitize(X[:, c], np.quantile(X[:, c], [0.3, 0.8]))]
    if faults & {"separated", "nearly separated"}:
        # Three columns together tell the outcome.
        told = outcome + rng.uniform(-0.4, 0.4, n) if outcome.max() < 3 else np.where(lowest, -1.0, 0.0)
        if "nearly separated" in faults:
            told[:2] = told[rng.permutation(n)[:2]] + rng.normal(0, 0.5, 2)
        X[:, a] = 3 * told - X[:, b] + X[:, c]
    if "dependent" in faults:
        # Beside separation, coefficients would grow until the least noise counted as a predictor.
        noise = rng.choice([0, 1e-11, 1e-4]) if len(faults) == 1 else 0
        X[:, d] = X[:, b] - 2 * X[:, e] + noise * rng.standard_normal(n)
    return replace(problem, X=X)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("case", CASES)
@settings(max_examples=2)
@given(**DESIGNS)
def test_the_search_alone_equals_brute_force(case, fault, seed, faults):
    widths = np.random.default_rng(seed).choice([1, 1, 2, 3] if seed % 4 == 0 else [1], 8)
    problem = hard_problem(case, seed, faults | {fault}, widths.sum())
    problem = replace(problem, starts=np.cumsum([0, *widths], dtype=np.int32))
    request = ask(problem, penalty=seed % 7, top=1 + seed % 2, per_size=1, prove="top" if seed % 5 < 2 else "sizes")
    with pytest.MonkeyPatch.context() as patch:
        # A warm start finds most optima, and so would hide a wrong bound.
        patch.setattr(NewtonEngine, "warm_start", lambda *_: None)
        check(problem, request, [Exhaustive])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("case", [case for case in CASES if case != "ordinal-probit"])
@settings(max_examples=2)
@given(**DESIGNS)
def test_no_bound_exceeds_the_deviance(case, fault, seed, faults):
    problem = hard_problem(case, seed, faults | {fault}, p=6)
    fitter = problem.family.fitter(problem)
    for subset in itertools.chain(*(itertools.combinations(range(6), size) for size in (2, 4, 5))):
        bounds = Anchor(fitter, problem.layout.size(6) + 1).bounds_of(range(6), subset)
        assert max(bounds, default=0) <= fitter.estimate(subset)[0] * (1 + 1e-8) + fitter.likelihood.perfect
