"""Both exact searches against brute force, for every family."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import CASES, ask, brute_force, check, rules, simulate

import bestsubset as bs
from bestsubset._internal.kernels.likelihood.anchor import Anchor
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search.exact.methods import Enumerate, Exhaustive

SLOW = ("tweedie", "own-family", "own-link")
BOUNDED = [case for case in CASES if simulate(case, 0).family.fitter(simulate(case, 0)).likelihood.dual_size]
SEEDS = st.integers(0, 2**32 - 1)


def examples(count):
    return settings(max_examples=count, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize("case", CASES)
@examples(5)
@given(seed=SEEDS, extras=st.booleans(), rho=st.sampled_from([0, 0.6, 0.95]), data=st.data())
def test_searches_equal_brute_force(case, seed, extras, rho, data):
    n_terms = 4 if case in SLOW else 7
    widths = data.draw(st.lists(st.sampled_from([1, 1, 1, 2, 3]), min_size=n_terms, max_size=n_terms))
    problem = simulate(case, seed, n=200, widths=widths, extras=extras, rho=rho)
    request = ask(
        problem,
        data.draw(rules(n_terms)),
        penalty=data.draw(st.sampled_from([0.0, 2.0, 6.0])),
        top=data.draw(st.integers(1, 4)),
        per_size=data.draw(st.integers(1, 2)),
        max_size=data.draw(st.sampled_from([None, 4])),
        prove=data.draw(st.sampled_from(["sizes", "top"])),
    )
    check(problem, request)


@pytest.mark.parametrize(
    ("case", "n"),
    [("logit", 150), ("probit", 150), ("poisson", 800), ("gamma", 800), ("efron", 700), ("negative-binomial", 400)],
)
def test_a_deep_tree_on_threads(case, n):
    problem = simulate(case, 11, n=n, widths=(1,) * 10)
    check(problem, ask(problem, top=3, per_size=1), threads=3)


@pytest.mark.parametrize("case", ["logit", "poisson", "gamma-log", "negative-binomial", "efron"])
@examples(8)
@given(seed=SEEDS, noise=st.sampled_from([0, 1e-12, 1e-7, 1e-4]), columns=st.permutations(range(7)))
def test_dependent_and_constant_columns(case, seed, noise, columns):
    problem = simulate(case, seed, widths=(1,) * 7)
    X, (a, b, c, d, *_) = problem.X.copy(), columns
    X[:, a] = X[:, b] - X[:, c] + noise * X[:, a]
    X[:, d] = 3.0 if seed % 2 else X[:, d]
    problem = replace(problem, X=X)
    check(problem, ask(problem))


@pytest.mark.parametrize("case", ["logit", "probit", "cloglog", "poisson", "negative-binomial", "efron"])
@examples(8)
@given(seed=SEEDS, n=st.sampled_from([7, 15, 30]), rare=st.booleans())
def test_few_rows_and_separation(case, seed, n, rare):
    problem = simulate(case, seed, n=n, widths=(1,) * 7)
    if rare:
        X = problem.X.copy()
        X[:, :2] = X[:, :2] > 1.2
        problem = replace(problem, X=X)
    check(problem, ask(problem))


@pytest.mark.parametrize("case", ["binomial-log", "binomial-identity", "poisson-identity", "poisson-sqrt"])
@examples(4)
@given(seed=SEEDS)
def test_maxima_on_the_edge_of_the_domain(case, seed):
    problem = simulate(case, seed, n=40, widths=(1,) * 5)
    y = (problem.X[:, 0] + problem.X[:, 3] > 0.3) * (problem.y if "poisson" in case else problem.X[:, 1] > -1)
    problem = replace(problem, y=y.astype(float))
    check(problem, ask(problem))


@pytest.mark.parametrize("case", ["logit", "poisson", "gamma-log"])
def test_without_an_intercept(case):
    problem = replace(simulate(case, 12, widths=(1, 2, 1, 1, 1, 1), extras=True), intercept=False)
    check(problem, ask(problem))


@pytest.mark.parametrize("case", BOUNDED)
@examples(10)
@given(seed=SEEDS, extras=st.booleans(), n=st.sampled_from([30, 300]), skewed=st.booleans())
def test_a_dual_bound_never_exceeds_the_deviance(case, seed, extras, n, skewed):
    problem = simulate(case, seed, n=n, extras=extras)
    fitter = problem.family.fitter(replace(problem, X=np.exp(problem.X)) if skewed else problem)
    for subset in itertools.chain.from_iterable(itertools.combinations(range(4), size) for size in range(4)):
        bounds = Anchor(fitter, 5).bounds_of(range(4), subset)
        assert max(bounds, default=0) <= fitter.deviance(subset) * (1 + 1e-11)


@pytest.mark.parametrize("case", BOUNDED)
def test_a_dual_bound_is_tight_for_a_small_change(case):
    problem = simulate(case, 13, n=3000, extras=True)
    X = np.column_stack([problem.X, np.random.default_rng(0).standard_normal((3000, 3))])
    fitter = problem.family.fitter(replace(problem, X=X, starts=np.arange(8, dtype=np.int32)))
    (bound, by_leverage, by_steps), full = Anchor(fitter, 8).bounds_of(range(7), range(4)), fitter.deviance(range(7))
    rise = fitter.deviance(range(4)) - full
    assert 0.95 * rise < bound - full <= rise
    assert 0.99 * rise < by_steps - full <= rise * (1 + 1e-9)
    assert 0.6 * rise < by_leverage - full <= rise


@pytest.mark.parametrize("case", ["logit", "efron"])
def test_threads_change_nothing(case):
    problem = simulate(case, 14, n=400, widths=(1,) * 24)
    request = ask(problem, top=10)
    alone, shared = (Exhaustive()._search(problem, request, Runtime(threads=threads)) for threads in (1, 3))
    assert (alone.top, alone.by_size) == (shared.top, shared.by_size)


def test_the_empty_model_outside_the_domain_hides_no_other():
    problem = simulate("gamma", 15)
    problem = replace(problem, X=np.exp(problem.X), intercept=False)
    check(problem, ask(problem))


@pytest.mark.parametrize("method", [Exhaustive, Enumerate])
def test_a_fit_that_fails_voids_the_proof_and_prunes_nothing(method):
    # Without an intercept, only the last column can keep every mean positive.
    problem = simulate("gamma", 16)
    problem = replace(problem, X=np.column_stack([problem.X[:, :3], np.ones(120)]), intercept=False)
    request = ask(problem)
    findings, scores = method()._search(problem, request, Runtime()), brute_force(problem, request)
    assert not findings.top_proven
    assert "failed" in str(findings.notices[0])
    assert [found.terms for found in findings.top] == sorted(scores, key=scores.get)[:4]


@pytest.mark.parametrize("case", ["logit", "gamma-log", "efron"])
def test_the_q_table_of_wide_terms_equals_that_of_enumeration(case):
    problem = simulate(case, 17, n=200, widths=(3, 1, 2, 1, 4, 1, 2, 1, 1))
    groups = np.repeat(np.arange(9), problem.widths)
    model = bs.BestSubset(problem.y, problem.X, family=problem.family, groups=groups)
    searched, listed = (model.fit(method=method, top=1).qTable for method in ("exhaustive", "enumerate"))
    np.testing.assert_allclose(searched, listed, rtol=1e-7)


@pytest.mark.parametrize("case", ["logit", "negative-binomial", "efron"])
def test_without_time_the_bounds_still_hold(case):
    problem = simulate(case, 18, n=300, widths=(1,) * 14)
    model = bs.BestSubset(problem.y, problem.X, family=problem.family)
    with pytest.warns(bs.NotProvenWarning):
        hurried = model.fit(time_limit=0).path.set_index("n_terms")
    best = model.fit().path.set_index("n_terms").criterion[hurried.index]
    assert not (hurried.bound > best + 1e-6).any()
    assert hurried.bound.notna().any()


@pytest.mark.parametrize("seed", range(20))
def test_ties_of_separated_models_fall_as_in_enumeration(seed):
    problem = simulate("logit", seed, n=25, widths=(2, 3, 1, 2, 2, 1, 3, 1), extras=seed % 2, rho=0)
    problem = problem.on_rows(np.random.default_rng(seed).integers(0, 25, 25))
    request = ask(problem, top=3, penalty=2.0)
    searched, listed = (method()._search(problem, request, Runtime()) for method in (Exhaustive, Enumerate))
    for size, models in listed.by_size.items():
        assert [model.terms for model in searched.by_size[size]] == [model.terms for model in models]


def overdispersed(seed, n, mean, alpha):
    """Counts that depend much on two columns, and a little on two others."""
    problem, rng = simulate("negative-binomial", seed, n=n, extras=seed % 2), np.random.default_rng(seed)
    means = mean * np.exp(problem.X @ [0.4, 0.2, 0.05, 0.02] + (problem.offset if seed % 2 else 0))
    return replace(problem, y=rng.poisson(means * rng.gamma(1 / alpha, alpha, n)).astype(float), intercept=seed % 5 > 0)


@examples(40)
@given(
    seed=SEEDS,
    n=st.sampled_from([210, 1500]),
    mean=st.sampled_from([0.3, 3, 200]),
    alpha=st.sampled_from([1e-6, 0.02, 0.5, 4]),
)
def test_a_bound_holds_for_every_dispersion(seed, n, mean, alpha):
    problem = overdispersed(seed, n, mean, alpha)
    fitter = problem.family.fitter(problem)
    for subset in itertools.chain.from_iterable(itertools.combinations(range(4), size) for size in range(1, 4)):
        assert max(Anchor(fitter, 5).bounds_of(range(4), subset)) <= fitter.estimate(subset)[0] * (1 + 1e-11)


@pytest.mark.parametrize("alpha", [1e-6, 0.5])
def test_a_bound_for_every_dispersion_is_tight(alpha):
    problem = overdispersed(1, 3000, 3, alpha)
    fitter = problem.family.fitter(problem)
    bound, full = Anchor(fitter, 5).bounds_of(range(4), [0, 1])[0], fitter.deviance(range(4))
    assert bound - full > 0.9 * (fitter.deviance([0, 1]) - full)
