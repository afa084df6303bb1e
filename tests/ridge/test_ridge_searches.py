"""Under a ridge, the exact searches give what brute force gives, and the heuristics go by the same deviance."""

import itertools
import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_cases import numbers
from ridge_cases import FAMILIES, check, draw, fit, ridge_fit
from scipy.optimize import minimize

import bestsubset as bs
from bestsubset._internal.kernels.bound_check import IS_CHECKING_BUILD
from bestsubset._internal.models.linear import explorer
from bestsubset._internal.models.newton import ridge_engine
from bestsubset._internal.search.exact import proof, threads

links = sm.families.links
seeds = st.integers(0, 2**32 - 1)


@pytest.fixture
def only_the_ridge_bound(monkeypatch):
    """Without a warm start, a bound that is too high loses the best models."""
    monkeypatch.setattr(ridge_engine, "_ALWAYS", True)
    monkeypatch.setattr(ridge_engine.RidgeEngine, "warm_start", lambda *_: None)


@pytest.mark.usefixtures("only_the_ridge_bound")
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=15)
@given(seeds, st.sampled_from([1e-3, 0.05, 0.5, 5]), st.booleans(), st.booleans(), st.integers(1, 6))
def test_the_ridge_bound_against_brute_force(family, seed, ridge, factors, constraints, top):
    check(draw(seed, family, 8, factors, constraints), family, ridge, top, 1 + seed % 3)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=6)
@given(seeds, st.sampled_from([1e-6, 0.01, 1]), st.booleans(), st.booleans(), st.sampled_from(["auto", "enumerate"]))
def test_the_other_bounds_against_brute_force(family, seed, ridge, factors, constraints, method):
    ridge = ridge if family == "gaussian" else max(ridge, 1e-3)
    check(draw(seed, family, 7, factors, constraints), family, ridge, 4, 2, method=method)


@pytest.mark.usefixtures("only_the_ridge_bound")
@pytest.mark.parametrize("n_jobs", [1, 2])
@settings(max_examples=8)
@given(seeds, st.sampled_from(FAMILIES), st.booleans(), st.booleans())
def test_a_search_that_is_handed_over_at_every_step(n_jobs, seed, family, factors, constraints):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_SECONDS_ALONE", 0)
        patch.setattr(threads, "_LONGEST_RUN", 0)
        check(draw(seed, family, 8, factors, constraints), family, 0.3, 4, 2, n_jobs=n_jobs)


@pytest.mark.usefixtures("only_the_ridge_bound")
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=2)
@given(seeds, st.sampled_from([0.1, 1]), st.booleans())
def test_more_columns_than_the_working_set_holds(family, seed, ridge, factors):
    """Enumeration, which has no bound, stands in for brute force."""
    case = draw(seed, family, 110, factors, n_rows=20)
    case.max_size = 2
    found, wanted = (fit(case, family, ridge=ridge, method=name, per_size=3) for name in ("exhaustive", "enumerate"))
    assert found.path.terms.tolist() == wanted.path.terms.tolist()


@pytest.mark.usefixtures("only_the_ridge_bound")
@pytest.mark.parametrize("seed", range(4))
def test_single_columns_behind_a_forced_factor(seed):
    case = draw(seed, "gaussian", 12, n_rows=20)
    case.widths, case.forced = [4] + [1] * 8, [0]
    check(case, "gaussian", 1.0)


def test_a_forced_factor_of_many_levels_is_shrunk_too():
    case = draw(0, "gaussian", 24, n_rows=60)
    case.X[:, :19] = np.arange(60)[:, None] % 20 == np.arange(1, 20)
    case.widths, case.forced, case.intercept = [19] + [1] * 5, [0], True
    check(case, "gaussian", 1.0)


@pytest.mark.parametrize("ridge", [0.03, 0.3, 3])
def test_the_two_bounds_of_linear_models_agree(ridge, monkeypatch):
    case = draw(1, "gaussian", 40, n_rows=25)
    case.max_size, case.forced = 6, [3]
    by_factor = fit(case, "gaussian", ridge=ridge, method="exhaustive").path
    monkeypatch.setattr(ridge_engine, "_ALWAYS", True)
    assert fit(case, "gaussian", ridge=ridge, method="exhaustive").path.terms.tolist() == by_factor.terms.tolist()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", ["forward", "backward", "seqrep", "stepwise", "pdas", "gpdas", "splicing", "hybrid"])
@pytest.mark.parametrize(("n_terms", "factors"), [(6, False), (40, True)])
def test_every_heuristic_scores_by_the_ridge(family, method, n_terms, factors):
    if method == "hybrid" and family != "gaussian":
        return
    case = draw(2, family, n_terms, factors, n_rows=30)
    case.max_size = 4
    path = fit(case, family, ridge=0.2, method=method).path
    assert list(path.deviance) == pytest.approx([ridge_fit(case, family, 0.2, numbers(t))[0] for t in path.terms])


@pytest.mark.parametrize("factors", [False, True])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_forward_selection_on_wide_data_takes_the_best_step(family, factors, monkeypatch):
    monkeypatch.setattr(explorer, "_WHOLE_POOL", 0)
    case = draw(3, family, 90, factors, n_rows=30)
    case.max_size, model = 4, ()
    for terms in fit(case, family, bs.Penalty(lambda df: 0 * df), ridge=0.5, method="forward").path.terms[1:]:
        steps = [tuple(sorted({*model, term})) for term in range(90) if term not in model]
        model = min(steps, key=lambda step: ridge_fit(case, family, 0.5, step)[0])
        assert numbers(terms) == model


def test_auto_proves_wide_data_without_a_matrix_of_all_columns():
    data = bs.simulate(60, 8000, 3, seed=0)
    model = bs.BestSubset(data.y, data.X)
    tracemalloc.start()
    try:
        results = model.fit("EBIC", ridge=1, max_size=4)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert results.proven and results.path.proven.all() and peak < 8000**2


def test_a_stopped_search_gives_true_bounds():
    case = draw(0, "gaussian", 150, n_rows=30)
    case.max_size = 5
    stopped, whole = (fit(case, "gaussian", ridge=0.5, method="exhaustive", time_limit=t).path for t in (0.02, None))
    assert whole.proven.all() and (stopped.bound <= whole.criterion[: len(stopped)] + 1e-9).all()
    assert np.isfinite(whole.bound).all()


def fit_arrays(y, X, family, intercept=True, **options):
    return bs.BestSubset(y, X, family=family, intercept=intercept).fit("AIC", n_jobs=1, **options)


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
@pytest.mark.skipif(IS_CHECKING_BUILD, reason="a bound from a local maximum is wrong, which stops that build")
@pytest.mark.parametrize("law", [sm.families.InverseGaussian, sm.families.Gaussian])
def test_a_local_maximum_proves_nothing_under_a_ridge(law):
    """With the log link and long tails, many of these likelihoods have several maxima."""
    verdicts = set()
    for seed in range(14):
        rng = np.random.default_rng(seed)
        X = rng.standard_t(3, size=(25, 6))
        y = rng.gamma(1, np.exp((X @ rng.normal(size=6) / 2).clip(-3, 3)))
        found, every = (fit_arrays(y, X, law(links.Log()), ridge=1e-4, method=m) for m in ("exhaustive", "enumerate"))
        verdicts.add(found.proven)
        if found.proven:
            np.testing.assert_allclose(found.path.deviance, every.path.deviance, rtol=1e-6)
    assert verdicts == {True, False}


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
@pytest.mark.parametrize(("ridge", "method"), [(1e-3, "exhaustive"), (1e-3, "enumerate"), (1, "exhaustive")])
def test_an_empty_model_outside_the_domain_does_not_bar_the_others(ridge, method):
    """Without an intercept the empty model has means of zero, which the identity link of counts does not allow."""
    rng = np.random.default_rng(0)
    X = rng.uniform(0.5, 2, (40, 4))
    y, family = rng.poisson(X @ [3, 0, 2, 1]), sm.families.Poisson(links.Identity())

    def least(terms):
        Z = X[:, terms] / np.linalg.norm(X[:, terms], axis=0)
        return minimize(
            lambda beta: family.deviance(y, Z @ beta) + ridge * beta @ beta,
            np.ones(len(terms)),
            bounds=[(1e-6, None)] * len(terms),
        ).fun

    results = fit_arrays(y, X, family, intercept=False, ridge=ridge, method=method, max_size=2)
    assert results.proven
    wanted = [min(map(least, itertools.combinations(range(4), size))) for size in (1, 2)]
    np.testing.assert_allclose(results.path.deviance, wanted, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
def test_ctrl_c_inside_a_users_link_ends_a_search_under_a_ridge(monkeypatch):
    class Interrupted(links.Log):
        calls = 0

        def inverse(self, z):
            self.calls += 1
            if self.calls > 200:
                raise KeyboardInterrupt
            return np.exp(z)

    monkeypatch.setattr(ridge_engine.RidgeEngine, "warm_start", lambda *_: None)
    rng, link = np.random.default_rng(0), Interrupted()
    X = rng.standard_normal((40, 8))
    with pytest.raises(KeyboardInterrupt):
        fit_arrays(rng.poisson(np.exp(X[:, 0])), X, sm.families.Poisson(link), ridge=0.01, method="exhaustive")
    assert link.calls == 201
