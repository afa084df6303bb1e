"""Averages by sampling, against the exact sums of problems that are small enough for both."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty import model_sample, weighing
from bestsubset._internal.kernels.resampling.updating_fitter import UpdatingFitter

pytestmark = pytest.mark.filterwarnings("ignore:.*(collinear|combination|dependent)")


@pytest.fixture
def sampled(monkeypatch):
    """The average that a problem too large for any sum would get."""

    def average(res, **options):
        with monkeypatch.context() as patch:
            patch.setattr(weighing, "_summed", lambda *arguments: None)
            patch.setattr(model_sample, "_MOST_BATCHES", 96)
            return res.average(**options)

    return average


def table(seed=0, n=120):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 7)), columns=list("abcdefg"))
    data["twin"] = data.a + 0.02 * rng.standard_normal(n)
    data["kind"] = rng.choice(["none", "p", "q"], n)
    data["finish"] = np.where(data.kind == "none", "none", rng.choice(["r", "s"], n))
    signal = data.a + 0.3 * data.b + 0.2 * data.c + 0.4 * (data.kind == "none")
    data["y"] = signal + rng.standard_normal(n)
    data["product"] = data.y + 0.3 * data.d * data.e
    return data.assign(event=1 * (data.y > 0), time=np.exp(-data.y), firm=np.arange(n) // 3)


PLAIN = "y ~ a + b + c + d + e + f + g + twin + kind"
CASES = {
    "near copies": (PLAIN, {}, {"criterion": "BIC"}),
    "diffuse": (PLAIN, {}, {"criterion": "AIC", "force_in": ["f"]}),
    "one size": (PLAIN, {}, {"criterion": "AIC", "min_size": 4, "max_size": 4}),
    "exclusive": (PLAIN, {}, {"exclusive": [["a", "twin"], ["b", "c"]]}),
    "quotas": (PLAIN, {}, {"at_least": {("d", "e", "f"): 1}, "at_most": {("d", "e", "f"): 1}}),
    "hierarchy": ("product ~ a + (b + d + e)^2", {}, {"criterion": "AIC"}),
    "together": (PLAIN, {}, {"hierarchy": {"b": ["d"], "d": ["b"]}}),
    "overlap": ("y ~ a + b + c + kind + finish", {}, {"criterion": "AIC"}),
    "logistic": ("event ~ a + b + c + d + twin + kind", {"family": "binomial"}, {"criterion": "BIC"}),
    "cox": ("Surv(time, event) ~ a + b + c + d + twin", {}, {"criterion": "AIC"}),
    "wald": ("event ~ a + b + c + d + kind + finish", {"family": "binomial", "cluster": "firm"}, {}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_sample_agrees_with_the_sum(case, sampled):
    formula, modelling, options = CASES[case]
    res = bs.BestSubset.from_formula(formula, table(), **modelling).fit(**options)
    exact, found = res.average(), sampled(res)
    assert exact.covered == 1 and exact.simulation_error == 0
    assert math.isnan(found.covered) and 0 < found.simulation_error < 0.03
    assert (found.importance - exact.importance).abs().max() < 4 * found.simulation_error
    assert ((found.params - exact.params).abs() <= 0.15 * exact.bse + 1e-9).all()
    likely = exact.params.abs() > 0.3 * exact.bse
    np.testing.assert_allclose(found.bse[likely], exact.bse[likely], rtol=0.1)
    np.testing.assert_allclose(found.weights[:3], exact.weights[:3], rtol=0.05)
    assert set(found.weights.index) <= set(exact.weights.index)
    predicted, wanted = found.get_prediction(), exact.get_prediction()
    assert ((predicted["mean"] - wanted["mean"]).abs() < 0.15 * wanted["se"]).all()
    np.testing.assert_allclose(predicted["se"], wanted["se"], rtol=0.1)


def test_the_stated_error_is_the_spread_over_seeds(sampled):
    model = bs.BestSubset.from_formula(PLAIN, table())
    exact = model.fit("AIC").average().importance
    runs = [sampled(model.fit("AIC", seed=seed)) for seed in range(8)]
    spread = np.sqrt(np.mean([(run.importance - exact) ** 2 for run in runs], axis=0)).max()
    assert 0.5 < spread / np.mean([run.simulation_error for run in runs]) < 1.6


def test_many_terms_have_the_weights_that_orthogonal_columns_imply():
    """With orthogonal columns and a known dispersion, as under Cp, each term is in or out independently."""
    rng = np.random.default_rng(0)
    X = np.linalg.qr(np.column_stack([np.ones(200), rng.standard_normal((200, 60))]))[0][:, 1:]
    y = X[:, :3] @ [5, 4, 3] + rng.standard_normal(200)
    variance = ((y - y.mean()) @ (y - y.mean()) - ((y @ X) ** 2).sum()) / 139
    truth = 1 / (1 + np.exp(1 - (y @ X) ** 2 / variance / 2))
    res = bs.BestSubset(y, X).fit("Cp", prove="top")
    average = res.average()
    np.testing.assert_allclose(average.importance, truth, atol=1e-6)
    assert average.weights.iloc[0] == pytest.approx(np.maximum(truth, 1 - truth).prod(), rel=1e-6)
    assert res.comparison("top").weight.iloc[0] == pytest.approx(average.weights.iloc[0])
    assert "Markov chain" in str(average) and "standard error of an importance" in " ".join(str(average).split())
    with pytest.raises(bs.BestSubsetError, match="takes too many models"):
        res.average(cumulative=0.9)


def test_the_seed_decides_and_the_result_can_be_stored(sampled):
    model = bs.BestSubset.from_formula(PLAIN, table())
    first, again, other = (sampled(model.fit(seed=seed)) for seed in (1, 1, 2))
    assert first.params.equals(again.params) and not first.params.equals(other.params)
    assert str(pickle.loads(pickle.dumps(first))) == str(first)


@pytest.mark.parametrize("method", ["forward", "stepwise", "splicing"])
def test_a_heuristic_gets_the_average_of_the_exact_search(method, sampled):
    model = bs.BestSubset.from_formula(PLAIN, table())
    exact, res = model.fit("BIC"), model.fit("BIC", method=method)
    np.testing.assert_allclose(res.average().params, exact.average().params, rtol=1e-8)
    for options in ({"within": 4}, {"cumulative": 0.5}):
        wanted = exact.average(**options).weights
        assert res.average(**options).weights.to_dict() == pytest.approx(wanted.to_dict())
        assert sampled(res, **options).weights.to_dict() == pytest.approx(wanted.to_dict())


def test_a_conditional_average_of_draws(sampled):
    res = bs.BestSubset.from_formula(PLAIN, table()).fit("AIC")
    found, exact = sampled(res, conditional=True), res.average(conditional=True)
    assert ((found.params - exact.params).abs() < 0.15 * exact.bse).all()


def test_the_posterior_of_the_hybrid_search_is_sampled():
    model = bs.BestSubset.from_formula("y ~ a + b + c + d", table())
    res = model.fit(method="hybrid", max_size=4)
    every = [tuple(np.flatnonzero([number >> bit & 1 for bit in range(4)])) for number in range(16)]
    values = np.array(list(res._outcome.plan.criterion.prior.values(model._problem, every).values()))
    weights = np.exp((values.min() - values) / 2)
    truth = weights @ [np.isin(range(4), terms) for terms in every] / weights.sum()
    np.testing.assert_allclose(res.average().importance, truth, atol=0.015)
    assert res.comparison("top").weight.iloc[0] == pytest.approx(1 / weights.sum(), rel=0.03)


def test_wide_data_are_averaged_over_models_that_leave_rows_to_spare():
    data = bs.simulate(60, 300, 3, seed=1)
    res = bs.BestSubset(data.y, data.X).fit("EBIC")
    average = res.average()
    assert (average.importance[res.selected] > 0.5).all() and average.importance.sum() < len(res.selected) + 2
    assert "do not count" in " ".join(str(average).split())


def test_a_model_has_one_weight_in_every_table():
    res = bs.BestSubset.from_formula("lpsa ~ . - train", bs.datasets.load("prostate")).fit()
    weights = res.average().weights.to_dict()
    for rows in (res.comparison(), res.comparison("top")):
        assert list(rows.weight) == pytest.approx([weights[terms] for terms in rows.terms])
    assert f"{max(weights.values()):.3f}*" in str(res.average(within=4))
    assert "weight" not in res.model.fit("BIC", ridge=0.1).comparison()


def test_updated_fits_agree_with_fresh_ones():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((12, 14))
    X[:, 5], X[:, 6] = X[:, 0] - X[:, 1], X[:, 2] + 1e-5 * X[:, 6]
    problem = bs.BestSubset(X[:, 3] + X[:, 4] + 1e-5 * X[:, 13], X, groups=list("abcdefghhijjkl"))._problem
    exact = problem.family.fitter(problem)
    updating = UpdatingFitter(problem.family.fitter(problem), problem.reduction.matrix, problem.starts)
    for _ in range(2500):
        model = np.flatnonzero(rng.random(12) < rng.random()).tolist()
        assert updating.deviance(model) == pytest.approx(exact.deviance(model), rel=1e-4)
