"""The compiled fits, against statsmodels and against the likelihoods' definitions."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from likelihood_cases import CASES, GLMS, partial_loglik, simulate
from scipy import optimize, stats

import bestsubset as bs
from bestsubset._internal.kernels.likelihood.newton import FitStatus
from bestsubset._internal.models import resolve_family
from bestsubset._internal.models.base.covariance import covariance_of
from bestsubset._internal.models.base.fit import Fit
from bestsubset._internal.models.base.labels import Labels
from bestsubset._internal.models.results import statsmodels_results

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
ALL = [0, 1, 2, 3]


def refit(problem, terms):
    exog = pd.DataFrame(problem.X).add_prefix("x")
    groups = np.repeat(np.arange(problem.n_terms), np.diff(problem.starts)).astype(str).tolist()
    design = bs.BestSubset(np.arange(problem.n_rows), exog, groups=groups)._design
    response = replace(design.response, names=("time", "status"), values=problem.y, levels=(None, None))
    design = replace(
        design, stratum_names=tuple("abcdefghij"), response=response if problem.y.ndim > 1 else design.response
    )
    fit = Fit.of(problem.on_terms(terms))
    return statsmodels_results(fit, Labels(design, tuple(terms), problem.intercept), covariance_of(fit))


@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize("case", GLMS)
def test_glm_equals_statsmodels(case, extras):
    problem = simulate(case, 1, n=300, extras=extras)
    theirs = sm.GLM(problem.y, sm.add_constant(problem.X), GLMS[case][0], problem.offset, var_weights=problem.weights)
    theirs = theirs.fit(tol=1e-13, tol_criterion="params", maxiter=200)
    [ours] = problem.estimate([ALL])
    assert ours.deviance == pytest.approx(theirs.deviance, rel=1e-9)
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(np.sqrt(ours.variances), theirs.bse, rtol=1e-5)
    mean = problem.family.mean(theirs.predict(which="linear"))
    weights = 1 if problem.weights is None else problem.weights
    assert np.sum(weights * problem.family.unit_deviance(problem.y, mean)) == pytest.approx(ours.deviance)


@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize("case", ["efron", "breslow"])
def test_cox_maximises_the_partial_likelihood(case, extras):
    problem = simulate(case, 2, n=60, extras=extras)
    offset = problem.offset if extras else 0
    [ours] = problem.estimate([ALL])
    best = optimize.minimize(lambda beta: -partial_loglik(problem, problem.X @ beta + offset), np.zeros(4))
    assert problem.family.loglik(problem, ours.deviance) == pytest.approx(-best.fun, rel=1e-9)
    np.testing.assert_allclose(ours.params, best.x, atol=1e-4)
    model = refit(problem, ALL).model
    numeric = sm.tools.numdiff.approx_hess(ours.params, lambda beta: partial_loglik(problem, problem.X @ beta + offset))
    np.testing.assert_allclose(model.hessian(ours.params), numeric, atol=1e-3)
    np.testing.assert_allclose(ours.variances, -np.diag(np.linalg.inv(numeric)), rtol=1e-4)
    np.testing.assert_allclose(model.score(ours.params), 0, atol=1e-6)


@pytest.mark.parametrize("extras", [False, True])
def test_negative_binomial_estimates_its_dispersion(extras):
    problem = simulate("negative-binomial", 3, extras=extras)
    X, w = sm.add_constant(problem.X), problem.weights if extras else np.ones(problem.n_rows)

    def loss(point):
        mean, theta = np.exp(X @ point[1:] + (problem.offset if extras else 0)), np.exp(point[0])
        return -w @ stats.nbinom.logpmf(problem.y, theta, theta / (theta + mean))

    best = optimize.minimize(loss, np.ones(6) / 10)
    [ours] = problem.estimate([ALL])
    assert problem.family.loglik(problem, ours.deviance) == pytest.approx(-best.fun, rel=1e-9)
    assert refit(problem, ALL).family.alpha == pytest.approx(np.exp(-best.x[0]), rel=1e-4)


def test_negative_binomial_without_overdispersion_is_poisson():
    problem = simulate("negative-binomial", 3)
    problem = replace(problem, y=np.random.default_rng(0).binomial(6, 0.5, problem.n_rows).astype(float))
    poisson = replace(problem, family=resolve_family("poisson"))
    assert problem.estimate([ALL])[0].deviance == pytest.approx(poisson.estimate([ALL])[0].deviance, rel=1e-10)
    assert refit(problem, ALL).llf == pytest.approx(refit(poisson, ALL).llf, abs=1e-3)


@pytest.mark.parametrize("terms", [[], [1, 3]])
@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_statsmodels_results_are_the_model_that_was_scored(case, extras, terms):
    problem = simulate(case, 4, extras=extras)
    [ours], results = problem.estimate([terms]), pickle.loads(pickle.dumps(refit(problem, terms)))
    np.testing.assert_allclose(results.params, ours.params, rtol=1e-9)
    np.testing.assert_allclose(results.bse, np.sqrt(ours.variances), rtol=1e-6)
    if problem.family.free_scale:
        assert results.deviance == pytest.approx(ours.deviance)
    else:
        assert results.llf == pytest.approx(problem.family.llf(problem, ours.deviance))
    if terms and case in ("logit", "gamma", "efron"):
        assert results.model.exog_names[-1] in str(results.summary())


@pytest.mark.parametrize(
    ("case", "density"),
    [
        ("gamma-log", lambda y, mu, phi: stats.gamma.logpdf(y, 1 / phi, scale=mu * phi)),
        ("inverse-gaussian", lambda y, mu, phi: stats.invgauss.logpdf(y, mu * phi, scale=1 / phi)),
    ],
)
def test_a_free_dispersion_is_the_mean_deviance(case, density):
    problem = simulate(case, 5, extras=True)
    results = refit(problem, ALL)
    wanted = problem.weights @ density(problem.y, results.mu, results.deviance / problem.weights.sum())
    assert problem.family.loglik(problem, np.array(results.deviance)) == pytest.approx(wanted)


def test_a_model_without_any_column():
    problem = replace(simulate("poisson", 6, extras=True), intercept=False)
    wanted = problem.weights @ stats.poisson.logpmf(problem.y, np.exp(problem.offset))
    assert refit(problem, []).llf == pytest.approx(wanted)
    assert problem.family.loglik(problem, problem.estimate([[]])[0].deviance) == pytest.approx(wanted)


def test_weights_of_a_cox_model_reach_its_baseline_hazard():
    problem = replace(simulate("breslow", 7, extras=True), strata=None)
    repeated = replace(problem.on_rows(np.repeat(np.arange(120), problem.weights.astype(int))), weights=None)
    ours, wanted = (refit(each, ALL).baseline_cumulative_hazard[0] for each in (problem, repeated))
    np.testing.assert_allclose(ours, wanted, rtol=1e-6)


@pytest.mark.parametrize("case", ["logit", "poisson", "gamma", "negative-binomial", "efron"])
def test_scale_and_shift_of_columns_do_not_matter(case):
    problem = simulate(case, 8)
    moved = replace(problem, X=problem.X * [1e9, 1e-9, 1, 1] + [0, 0, 1e6, 0])
    assert moved.estimate([ALL])[0].deviance == pytest.approx(problem.estimate([ALL])[0].deviance, rel=1e-9)
    assert refit(moved, ALL).df_model == 4


@pytest.mark.parametrize("case", ["logit", "gamma-log", "negative-binomial", "efron", "own-link"])
def test_dependent_and_constant_columns_are_no_model(case):
    problem = simulate(case, 9)
    X = np.column_stack([problem.X[:, :2], problem.X[:, 0] - 2 * problem.X[:, 1], np.full(120, 0.1)])
    fitter = problem.family.fitter(replace(problem, X=X))
    assert fitter.deviance([0, 1]) == pytest.approx(fitter.deviance([1, 2]), rel=1e-10)
    assert fitter.deviance([0, 1, 2]) == fitter.deviance([0, 3]) == np.inf
    assert fitter.status == FitStatus.DEPENDENT


def test_a_maximum_on_the_edge_of_the_domain_is_reached_from_inside():
    x = np.arange(12.0)
    y = np.array([0, 0, 0, 0, 0, 1, 0, 3, 4, 6, 9, 12.0])
    problem = replace(simulate("poisson-identity", 0, n=12, widths=(1,)), X=x[:, None], y=y)
    fitter = problem.family.fitter(problem)
    deviance, params, _ = fitter.estimate([0])
    assert fitter.status == FitStatus.BOUNDARY
    assert params[0] > 0
    assert deviance == pytest.approx(problem.family.unit_deviance(y, x * y.sum() / x.sum()).sum(), rel=1e-8)


def test_an_error_in_a_users_link_reaches_the_caller():
    class Broken(sm.families.links.Logit):
        def inverse(self, z):
            raise ZeroDivisionError

    problem = replace(simulate("logit", 0), family=resolve_family(sm.families.Binomial(Broken())))
    with pytest.raises(ZeroDivisionError):
        problem.estimate([ALL])


@pytest.mark.parametrize("n", [40, 400])
def test_one_huge_count_does_not_trap_the_negative_binomial_at_poisson(n):
    problem = simulate("negative-binomial", 10, n=n)
    X, y = problem.X.copy(), problem.y.copy()
    X[:, 0], X[:, 3], y[0] = np.arange(n) == 0, np.log(y + 0.01), 1e6
    fitter = problem.family.fitter(replace(problem, X=X, y=y))
    fitter.deviance([0, 3])
    assert fitter.likelihood.alpha < 1e-10
    rest = problem.on_rows(np.arange(1, n))
    fitter.deviance([0, 1])
    assert fitter.likelihood.alpha == pytest.approx(refit(rest, [1]).family.alpha, rel=0.3)
