"""The compiled ordinal, multinomial and start-stop likelihoods against their definitions."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from family_cases import CASES, loglik, maximum, model, table
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from bestsubset._internal.kernels.likelihood.anchor import Anchor
from bestsubset._internal.models.base.fit import Fit
from bestsubset._internal.models.cox.risk_sets import RiskSets

COMPILED = [case for case in CASES if not case.startswith("quasi")]
BOUNDED = [case for case in COMPILED if (p := model(case, table(0))._problem).family.likelihood(p).dual_size]
SEEDS = st.integers(0, 2**32 - 1)


def problem_of(case, data, terms, extras):
    options = {"weights": "w", "offset": None if case == "multinomial" else "o"} if extras else {}
    strata = ["strata(site)"] if extras and case in ("efron", "breslow") else []
    return model(case, data, terms + strata, **options)._problem


@pytest.mark.parametrize("case", COMPILED)
@settings(max_examples=3)
@given(seed=SEEDS, extras=st.booleans(), classes=st.integers(2, 5))
def test_a_fit_is_the_maximum_with_its_curvature(case, seed, extras, classes):
    problem = problem_of(case, table(seed, classes=classes), ["x0", "x1"], extras)
    fit = Fit.of(problem)
    reached = problem.family.llf(problem, fit.deviance)
    assert reached == approx(loglik(problem, fit.params), abs=1e-8)
    assert reached == approx(maximum(problem), abs=1e-5)
    information = -approx_hess(fit.params, lambda params: loglik(problem, params))
    np.testing.assert_allclose(fit.inverse_information, np.linalg.inv(information), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("case", ["ordinal-logit", "ordinal-loglog", "multinomial"])
def test_scores_are_the_gradients_of_the_rows(case):
    problem = problem_of(case, table(1), ["x0", "g"], extras=True)
    fit = Fit.of(problem)
    for row in range(12):
        one = problem.on_rows(np.array([row]))
        gradient = approx_fprime(fit.params, lambda params, one=one: loglik(one, params), centered=True)
        assert fit.scores[row] == approx(gradient, abs=1e-5)


def test_the_usual_models_have_a_bound():
    assert {"ordinal-logit", "multinomial", "efron", "breslow"} <= set(BOUNDED)


@pytest.mark.parametrize("case", BOUNDED)
@settings(max_examples=12)
@given(seed=SEEDS, extras=st.booleans(), n=st.sampled_from([30, 300]), skewed=st.booleans(), classes=st.integers(2, 6))
def test_a_dual_bound_never_exceeds_the_deviance(case, seed, extras, n, skewed, classes):
    problem = problem_of(case, table(seed, n, classes=classes), ["x0", "x1", "x2", "x3"], extras)
    fitter = problem.family.fitter(replace(problem, X=np.exp(problem.X)) if skewed else problem)
    for subset in itertools.chain.from_iterable(itertools.combinations(range(4), size) for size in range(4)):
        bounds = Anchor(fitter, problem.layout.size(4)).bounds_of(range(4), subset)
        assert max(bounds, default=0) <= fitter.deviance(subset) * (1 + 1e-11)


@pytest.mark.parametrize("case", BOUNDED)
def test_a_dual_bound_is_tight_for_a_small_change(case):
    data = table(2, n=3000).assign(noise=np.random.default_rng(0).standard_normal(3000))
    problem = problem_of(case, data, ["x0", "x1", "x2", "noise"], extras=True)
    fitter = problem.family.fitter(problem)
    bound = max(Anchor(fitter, problem.layout.size(4)).bounds_of(range(4), range(3)))
    full = fitter.deviance(range(4))
    rise = fitter.deviance(range(3)) - full
    assert 0.9 * rise < bound - full <= rise


@pytest.mark.parametrize("case", ["ordinal-logit", "ordinal-probit", "multinomial"])
@pytest.mark.parametrize("absent", range(4))
def test_a_class_that_the_rows_lack_gets_no_probability(case, absent):
    data = table(3)
    problem = problem_of(case, data, ["x0", "x1"], extras=False)
    rows = np.flatnonzero(problem.y != absent)
    part, fewer = problem.on_rows(rows), problem_of(case, data.iloc[rows], ["x0", "x1"], extras=False)
    chances = [p.family.mean(p.family.linear(p.estimate([(0, 1)])[0].params, p.X, None)) for p in (part, fewer)]
    np.testing.assert_allclose(chances[0], np.insert(chances[1], absent, 0, axis=1), atol=1e-7)


@given(seed=SEEDS, n=st.integers(1, 70))
def test_sums_over_intervals_lose_no_small_hazard(seed, n):
    rng, ones = np.random.default_rng(seed), np.ones(n)
    start, strata = rng.integers(0, 40, n).astype(float), rng.integers(0, 2, n)
    stop = start + rng.integers(1, 30, n)
    sets = RiskSets(stop, 1.0 * (rng.random(n) < 0.7), start, strata, ones, ones, "breslow")
    at_risk = (start < sets.times[:, None]) & (sets.times[:, None] <= stop) & (strata == sets.time_strata[:, None])
    hazards, jumps = np.exp(50 * rng.standard_normal(n)), np.exp(50 * rng.standard_normal(len(sets.step_times)))
    np.testing.assert_allclose(sets.at_risk(hazards), at_risk @ hazards, rtol=1e-12)
    np.testing.assert_allclose(sets.while_at_risk(jumps), jumps @ at_risk[sets.step_times], rtol=1e-12)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_hazard_that_drifts_with_the_start_costs_no_digits(ties):
    data = table(4, n=200).assign(start=np.arange(200) // 4)
    data = data.assign(stop=data.start + 1 + data.misses % 3)
    problem = model(ties, data, ["x0", "x1"], offset=2.0 * data.start)._problem
    for sign in (1, -1):
        signed = replace(problem, offset=sign * problem.offset)
        fit = Fit.of(signed)
        assert problem.family.llf(signed, fit.deviance) == approx(loglik(signed, fit.params), abs=1e-8)
        assert fit.hazards.loglik() == approx(loglik(signed, fit.params), abs=1e-8)
        assert fit.scores.sum(axis=0) == approx([0, 0], abs=1e-5)
