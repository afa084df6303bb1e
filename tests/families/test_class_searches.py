"""The searches of the ordinal, multinomial, start-stop and quasi families against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from family_cases import CASES, maximum, model, table
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bestsubset as bs

pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.SeparationWarning")
SEEDS = st.integers(0, 2**32 - 1)
MAIN = ["ordinal-logit", "ordinal-probit", "multinomial", "efron"]


def subsets(count):
    return [terms for size in range(count + 1) for terms in itertools.combinations(range(count), size)]


def brute_force(made, charge, admits=lambda labels: True):
    """For each size, the criteria of all admissible models in ascending order. Each is fitted from scratch."""
    problem, by_size = made._problem, {}
    fitter = problem.family.fitter(problem)
    for terms in subsets(problem.n_terms):
        if admits({made.terms[term] for term in terms}) and (deviance := fitter.estimate(terms)[0]) < math.inf:
            value = -2 * problem.family.loglik(problem, deviance) + charge * problem.term_df[list(terms)].sum()
            by_size.setdefault(len(terms), []).append(float(value))
    return {size: sorted(values) for size, values in by_size.items()}


def check(res, by_size):
    assert res.proven
    best = sorted(itertools.chain(*by_size.values()))[:5]
    assert res.BestModels.Criterion.tolist() == approx(best, abs=1e-5)
    found = dict(zip(res.path.n_terms, res.path.criterion, strict=True))
    assert found == approx({size: values[0] for size, values in by_size.items()}, abs=1e-5)


@pytest.mark.filterwarnings("ignore:The weights are whole numbers")
@pytest.mark.parametrize("case", CASES)
@settings(max_examples=5)
@given(seed=SEEDS, classes=st.integers(2, 5), rho=st.sampled_from([0, 0.6, 0.95]), extras=st.booleans())
def test_the_exact_searches_equal_brute_force(case, seed, classes, rho, extras):
    options = {"weights": "w", "freq_weights": "f", "offset": None if case == "multinomial" else "o"} if extras else {}
    made = model(case, table(seed, p=6, classes=classes, rho=rho), **options)
    by_size = brute_force(made, 2)
    for method in ("exhaustive", "enumerate"):
        check(made.fit("AIC", method=method, n_jobs=1), by_size)


@pytest.mark.parametrize("case", MAIN)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_with_constraints_on_threads(case, seed):
    made = model(case, table(seed, n=300, p=5), ["x0", "x1", "x2", "x3", "x4", "g", "g:x0", "x1:x2"])

    def admits(terms):
        has_margins = all(set(term.split(":")) <= terms for term in terms if ":" in term)
        return has_margins and "x3" in terms and not {"x1", "x4"} <= terms and len(terms) <= 5

    res = made.fit("BIC", force_in=["x3"], exclusive=[["x1", "x4"]], max_size=5, n_jobs=3)
    check(res, brute_force(made, made._problem.log_n, admits))


@pytest.mark.filterwarnings("ignore::bestsubset.CollinearityWarning")
@pytest.mark.parametrize("case", MAIN)
@settings(max_examples=6)
@given(seed=SEEDS, n=st.sampled_from([15, 30, 60]), rare=st.booleans())
def test_few_rows_separation_and_dependent_columns(case, seed, n, rare):
    data = table(seed, n=n, p=6, classes=3)
    data = data.assign(x0=data.x0.rank() > n - 2) if rare else data.assign(x5=data.x1 - data.x2)
    made = model(case, data)
    check(made.fit("AIC", method="exhaustive", n_jobs=1), brute_force(made, 2))


@pytest.mark.parametrize("case", ["ordinal-logit", "multinomial", "efron"])
def test_against_an_optimiser_that_shares_no_code(case):
    made = model(case, table(4, n=80, p=2, classes=3))
    problem, by_size = made._problem, {}
    for terms in subsets(3):
        value = -2 * maximum(problem.on_terms(terms)) + 2 * problem.term_df[list(terms)].sum()
        by_size.setdefault(len(terms), []).append(value)
    check(made.fit("AIC"), {size: sorted(values) for size, values in by_size.items()})


def test_a_multinomial_model_without_intercepts():
    made = model("multinomial", table(5), ["0", "x0", "x1", "x2", "x3"])
    res = made.fit("AIC")
    check(res, brute_force(made, 2))
    assert res.path.llf.iloc[-1] == approx(maximum(made._problem), abs=1e-5)


@pytest.mark.parametrize("case", [*MAIN, "quasipoisson"])
def test_the_q_table_equals_that_of_enumeration(case):
    made = model(case, table(6, p=7))
    searched, listed = (made.fit(method=method, top=1).qTable for method in ("exhaustive", "enumerate"))
    np.testing.assert_allclose(searched, listed, rtol=1e-6)


@pytest.mark.parametrize("case", ["ordinal-logit", "multinomial", "efron"])
@pytest.mark.parametrize("method", ["auto", "forward", "pdas", "splicing"])
def test_wide_data(case, method):
    data = table(7, n=300, p=3, rho=0).assign(g="a")
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 400))
    first, second = 1.5 * X[:, 17] - X[:, 250], 1.5 * X[:, 399]
    y = {
        "ordinal-logit": np.digitize(first + second + rng.logistic(size=300), [-2, 0, 2]),
        "multinomial": (np.c_[0 * first, first, second] * 1.5 + rng.gumbel(size=(300, 3))).argmax(axis=1),
        "efron": np.c_[data.start / 50, data.start / 50 + rng.exponential(np.exp(-first - second)), data.event],
    }[case]
    res = bs.BestSubset(y, X, family=CASES[case][0]).fit("EBIC", method=method, max_size=8, n_jobs=1)
    assert res.selected == ["x18", "x251", "x400"]


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cutting_follow_up_into_intervals_changes_nothing(ties):
    problem = model(ties, table(8))._problem
    start, stop, status = problem.y.T
    middle = start + (stop - start) * np.random.default_rng(0).choice([0.3, 0.5], len(stop))
    halves = np.r_[np.c_[start, middle, 0 * status], np.c_[middle, stop, status]]
    cut = replace(problem, X=np.r_[problem.X, problem.X], y=halves)
    whole, parts = (each.estimate([(0, 1, 4)])[0] for each in (problem, cut))
    assert [parts.deviance, *parts.params, *parts.variances] == approx(
        [whole.deviance, *whole.params, *whole.variances]
    )
