"""Separation, the edge of the domain and failed fits, as a user meets them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from likelihood_cases import simulate
from scipy.optimize import linprog

import bestsubset as bs
from bestsubset._internal.kernels.likelihood.newton import FitStatus

links = sm.families.links


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.standard_normal((150, 4)), columns=list("abcd"))
    table["y"] = (table.a + rng.logistic(size=150) > 0).astype(int)
    table["count"] = rng.poisson(np.exp(1 + table.a / 2))
    table["group"] = np.resize(["p", "q", "r"], 150)
    table["time"] = rng.exponential(np.exp(-table.a))
    return table


def fit(formula, table, family=None, **options):
    return bs.BestSubset.from_formula(formula, table, family=family).fit(**options)


@pytest.mark.parametrize("method", ["exhaustive", "enumerate"])
def test_complete_separation_by_a_pair(data, method):
    with pytest.warns(bs.SeparationWarning, match="Separation by b, d: in the chosen model"):
        results = fit("y ~ a + b + c + d", data.assign(y=data.b > data.d), "binomial", method=method)
    assert results.selected == ["b", "d"]
    assert results.proven
    assert results.Subsets.logLikelihood[2] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("response", "family"), [("y", "binomial"), ("count", "poisson")])
def test_quasi_separation_is_scored_by_the_limit(data, response, family):
    data.loc[data.group == "r", response] = 0
    with pytest.warns(bs.SeparationWarning, match="Separation by group:"):
        results = fit(f"{response} ~ a + b + group", data, family)
    limit = fit(f"{response} ~ a + b + group", data[data.group != "r"], family)
    assert results.Subsets.logLikelihood[3] == pytest.approx(limit.Subsets.logLikelihood[3], rel=1e-10)


def test_every_separating_term_is_named_but_only_if_chosen(data):
    data["u"] = data.index == data.index[data.y == 1][0]
    data["v"] = data.index == data.index[data.y == 0][0]
    results = fit("y ~ a + u + b + v", data, "binomial")
    assert results.selected == ["a"]
    with pytest.warns(bs.SeparationWarning, match="Separation by u, v: in the chosen model"):
        results.choose(size=4)


def test_a_monotone_partial_likelihood(data):
    with pytest.warns(bs.SeparationWarning, match="Separation by group:"):
        assert "group" in fit("Surv(time, y) ~ a + b + group", data.assign(y=data.group != "r")).selected


@pytest.mark.parametrize("case", ["logit", "probit", "cloglog"])
def test_separation_is_found_exactly_where_a_linear_programme_finds_it(case):
    verdicts = set()
    for seed in range(40):
        problem = simulate(case, seed, n=20)
        problem = replace(problem, X=np.where(np.arange(4) < seed % 2, problem.X > 1, problem.X))
        signed = sm.add_constant(problem.X, has_constant="add") * (2 * problem.y - 1)[:, None]
        separated = linprog(-signed.sum(axis=0), -signed, np.zeros(20), bounds=(-1, 1)).fun < -1e-7
        fitter = problem.family.fitter(problem)
        if fitter.estimate(range(4))[0] < np.inf:
            assert (fitter.status == FitStatus.DIVERGED) == separated
            verdicts.add(separated)
    assert verdicts == {False, True}


def test_a_fit_on_the_edge_stays_inside_and_says_so(data):
    with pytest.warns(bs.ConvergenceWarning, match=r"the chosen model \(a\) puts means on the edge"):
        results = fit("y ~ a + b", data.assign(y=data.y | (data.a > 0.5)), sm.families.Binomial(links.Log()))
    assert 0.999 < results.BestModel.predict().max() < 1
    assert results.proven


def test_a_fit_that_does_not_converge_is_named_and_not_proven(data):
    class OwnLog(links.Log):
        """Without a kernel there is no known edge to slide along."""

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = fit("y ~ a + b", data.assign(y=data.y | (data.a > 0.5)), sm.families.Binomial(OwnLog()))
    assert any("(a) did not converge" in str(each.message) for each in caught)
    assert results.selected == ["a"]
    assert not results.proven


@pytest.mark.filterwarnings("ignore:.*counts weights as numbers of rows")
def test_a_local_maximum_that_shows_voids_the_proof():
    problem = simulate("gamma-identity", 25, n=30, widths=(1,) * 5, extras=True)
    y = problem.y * np.exp(1.5 * problem.X[:, 0] + np.random.default_rng(25).standard_normal(30))
    fitter = problem.family.fitter(replace(problem, y=y))
    assert fitter.deviance(range(5)) > 1.01 * fitter.deviance(range(3))
    model = bs.BestSubset(y, problem.X, family=problem.family, weights=problem.weights, offset=problem.offset)
    with pytest.warns(bs.ConvergenceWarning, match="not proven"):
        assert not model.fit("BIC").proven


def test_the_smallest_perfect_model_wins(data):
    with pytest.warns(bs.PerfectFitWarning, match="model with a, c fits"):
        results = fit("y ~ a + b + c + d", data.assign(y=np.exp(data.a - data.c)), sm.families.Gamma(links.Log()))
    assert results.selected == ["a", "c"]


def test_an_error_in_a_users_link_stops_the_search(data):
    class Tiring(links.Logit):
        calls = 0

        def inverse(self, z):
            self.calls += 1
            if self.calls > 100:
                raise ZeroDivisionError
            return super().inverse(z)

    link = Tiring()
    with pytest.raises(ZeroDivisionError):
        fit("y ~ (a + b + c + d)**2", data, sm.families.Binomial(link), method="enumerate", n_jobs=1)
    assert link.calls == 101


@pytest.mark.parametrize("family", ["gamma", "inverse_gaussian"])
def test_weights_whose_unit_changes_the_evidence_are_named(family):
    cement, weights = bs.datasets.load("cement"), np.linspace(0.5, 1.5, 13)
    assert bs.bestglm(cement, family, weights=weights).proven
    with pytest.warns(bs.BestSubsetWarning, match="13 rows have the evidence of 1300.*sampling_weights"):
        bs.bestglm(cement, family, weights=100 * weights)


def test_the_unit_of_the_weights_changes_nothing_in_a_gaussian_model_with_another_link():
    cement, family = bs.datasets.load("cement"), sm.families.Gaussian(sm.families.links.Log())
    small, large = (bs.bestglm(cement, family, weights=np.full(13, unit)).BestModels for unit in (0.01, 100))
    pd.testing.assert_frame_equal(small, large)


def test_separation_of_the_inference_rows_alone_is_named():
    x = np.linspace(-1, 1, 60)
    y = (x > 0).astype(int)
    selecting = bs.BestSubset(np.arange(60) % 2, x, family="binomial").fit().split_inference().selection_rows
    y[selecting[[9, 20]]] ^= 1
    res = bs.BestSubset(y, x, family="binomial").fit()
    with pytest.warns(bs.SeparationWarning, match="On the inference rows: Separation by x1"):
        assert "Separation" in str(res.split_inference())


def test_an_overdispersion_that_the_choice_allows_for_gets_no_remark(data):
    data["count"] *= 4
    model = bs.BestSubset.from_formula("count ~ a + b", data, family="poisson", cluster=data.index // 2)
    assert "Overdispersion" not in str(model.fit().diagnostics().remarks)
    with pytest.warns(bs.BestSubsetWarning):
        assert "Overdispersion" in str(model.fit("BIC").diagnostics().remarks)


@pytest.mark.filterwarnings("ignore:.*not all whole numbers")
def test_the_unit_of_amounts_changes_no_default_choice(data):
    amount = np.random.default_rng(0).gamma(4, np.exp(0.3 * data.a) / 4)
    X = data[list("abcd")]
    for fits in (
        [bs.BestSubset(unit * amount, X, family="poisson").fit() for unit in (0.01, 100)],
        [bs.BestSubset(amount / 9, X, family="binomial", weights=np.full(150, unit)).fit() for unit in (0.01, 99)],
    ):
        assert [results.selected for results in fits] == [["a"], ["a"]]
        assert fits[0].bse["a"] == pytest.approx(fits[1].bse["a"])


@pytest.mark.parametrize(
    ("family", "is_assumed"),
    [
        (sm.families.InverseGaussian(links.Log()), True),
        (sm.families.Gaussian(links.Log()), True),
        (sm.families.Gamma(links.Log()), False),
        ("gaussian", False),
    ],
)
def test_a_proof_says_so_if_it_assumes_that_no_fit_stopped_at_a_lower_peak(family, is_assumed):
    res = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"), family=family).fit()
    assert res.proven
    assert [("highest peak" in " ".join(str(text).split())) for text in (res, res.summary())] == [is_assumed] * 2
