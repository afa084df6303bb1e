"""`validate` repeats the whole selection, and its figures are those that fresh rows give."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.special import expit
from scipy.stats import mannwhitneyu

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty.validation import Trials

FAMILIES = ["gaussian", "binomial", "poisson", "gamma", "negative_binomial", "cox", "ordinal", "multinomial"]


def drawn(family, n, p=4, seed=0, size=0.8):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    linear = size * (X[:, 0] - X[:, 1] / 2)
    y = {
        "gaussian": lambda: linear + rng.normal(size=n),
        "binomial": lambda: (rng.random(n) < expit(linear)) * 1,
        "poisson": lambda: rng.poisson(np.exp(linear / 2)),
        "gamma": lambda: rng.gamma(4, np.exp(linear / 3) / 4),
        "negative_binomial": lambda: rng.poisson(rng.gamma(2, np.exp(linear / 2))),
        "cox": lambda: np.column_stack([rng.exponential(np.exp(-linear)), rng.random(n) < 0.8]),
        "ordinal": lambda: np.digitize(linear + rng.logistic(size=n), [-1, 1]),
        "multinomial": lambda: (np.outer(linear, [0, 1, -1]) + rng.gumbel(size=(n, 3))).argmax(axis=1),
    }[family]()
    return y, X


def auc(y, scores):
    return mannwhitneyu(scores[y == 1], scores[y == 0]).statistic / (y.sum() * (1 - y).sum())


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_validated_figures_match_those_on_fresh_rows(family):
    found, (y, X) = [], drawn(family, 4000, 10, seed=999, size=0.6)
    for seed in range(30):
        res = bs.BestSubset(*drawn(family, 100, 10, seed, size=0.6), family=family).fit("AIC", prove="top", n_jobs=1)
        table, predicted = res.validate(repeats=1).table, res.predict(X).to_numpy()
        if family == "gaussian":
            found.append([*table.loc["rmse"], np.sqrt(np.mean((y - predicted) ** 2))])
        else:
            found.append([*table.loc["auc"], auc(y, predicted)])
    apparent, validated, fresh = np.mean(found, axis=0)
    assert validated == approx(fresh, abs=0.03) and abs(apparent - fresh) > 0.07


@pytest.mark.parametrize(("method", "repeats"), [("kfold", 1), ("bootstrap", 15)])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_true_model_of_any_family_is_calibrated(family, method, repeats):
    res = bs.BestSubset(*drawn(family, 600), family=family).fit(n_jobs=1)
    found = res.validate(method, repeats)
    table, groups = found.table, found.calibration
    assert table.apparent["slope"] == approx(1, abs=1e-4) and table.validated["slope"] == approx(0.95, abs=0.13)
    assert table.validated.iloc[:-1].tolist() == approx(table.apparent.iloc[:-1].tolist(), abs=0.06)
    assert np.corrcoef(groups.predicted, groups.observed)[0, 1] > 0.8
    assert groups.predicted.mean() == approx(groups.observed.mean(), abs=0.04)
    for name, value in res.diagnostics().measures.drop("dispersion", errors="ignore").items():
        assert table.apparent[name] == approx(value)


def test_leaving_one_out_gives_press():
    y, X = drawn("gaussian", 10, 2)
    weights = np.arange(1.0, 11)
    table = bs.BestSubset(y, X, weights=weights).fit(min_size=2).validate().table
    fit = sm.WLS(y, sm.add_constant(X), weights).fit()
    press = sm.OLS(fit.model.wendog, fit.model.wexog).fit().get_influence().ess_press
    assert table.loc["R2"].tolist() == approx([fit.rsquared, 1 - press / fit.centered_tss])


def test_a_model_without_terms_is_a_guess_and_has_no_slope():
    table = bs.BestSubset(*drawn("binomial", 95, size=0), family="binomial").fit(max_size=0).validate(repeats=2).table
    assert table.loc["auc"].tolist() == [0.5, 0.5] and table.loc["slope"].isna().all()


def test_copies_of_a_row_flatter_unless_they_are_a_cluster():
    y, X = drawn("gaussian", 30, 8, size=0)
    rows = np.repeat(np.arange(30), 5)
    apart, whole = (bs.BestSubset(y[rows], X[rows], **more).fit("AIC") for more in ({}, {"cluster": rows}))
    assert whole.validate(repeats=2).table.validated["R2"] < 0 < apart.validate(repeats=2).table.validated["R2"]


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_frequencies_stand_for_rows_written_out(family):
    (y, X), counts = drawn(family, 60), np.arange(60) % 3 + 1
    rows = np.repeat(np.arange(60), counts)
    short = bs.BestSubset(y, X, family=family, freq_weights=counts).fit().validate(repeats=1)
    long = bs.BestSubset(y[rows], X[rows], family=family).fit().validate(repeats=1)
    pd.testing.assert_frame_equal(short.table, long.table)


def test_threads_and_executors_change_nothing():
    res = bs.BestSubset(*drawn("binomial", 80), family="binomial").fit()
    alone = res.validate(repeats=2, n_jobs=1)
    with ThreadPoolExecutor(2) as executor:
        assert alone.table.equals(res.validate(repeats=2, executor=executor).table)
    assert alone.table.equals(res.validate(repeats=2, n_jobs=2).table)
    assert not alone.table.equals(res.validate(repeats=2, seed=1).table)
    assert str(pickle.loads(pickle.dumps(alone))) == str(alone) and "2 rounds of" in " ".join(str(alone).split())


def test_a_training_set_without_events_is_left_out():
    y, X = drawn("cox", 40)
    y[:, 1] = np.arange(40) == y[:, 0].argmin()
    with pytest.warns(bs.BestSubsetWarning) as caught:
        bs.BestSubset(y, X, family="cox").fit(max_size=0).validate(repeats=1)
    assert any("1 of the 10 training sets allowed no selection" in str(each.message) for each in caught)


def test_a_level_that_training_rows_lack_is_predicted():
    y, X = drawn("gaussian", 50)
    data = pd.DataFrame({"y": y, "g": ["a", "b"] * 24 + ["c", "d"], "x": X[:, 0]})
    res = bs.BestSubset.from_formula("y ~ g + x", data).fit(force_in="g")
    assert res.validate(repeats=1).table.validated["slope"] == approx(0.8, abs=0.25)
    params = res.bootstrap(30).params
    assert 0 < params.iloc[:, 3].isna().sum() < 30 and params["x"].notna().all()


def test_a_time_series_is_held_out_in_runs(monkeypatch):
    res, held, divided = bs.BestSubset(*drawn("gaussian", 100)).fit(cov_type="HAC", n_jobs=1), [], Trials.divided
    monkeypatch.setattr(Trials, "divided", lambda *given: held.append(given[2].tolist()) or divided(*given))
    res.validate()
    assert held == np.arange(100).reshape(10, 10).tolist()
    with pytest.raises(bs.BestSubsetError, match="serial correlation"):
        res.validate("bootstrap")


def test_a_pick_is_validated_as_the_best_of_its_size():
    model = bs.BestSubset(*drawn("gaussian", 60))
    picked = model.fit().choose(size=3).validate(repeats=1)
    pd.testing.assert_frame_equal(picked.table, model.fit(min_size=3, max_size=3).validate(repeats=1).table)
    assert "best model of 3 terms" in " ".join(str(picked).split())


@pytest.mark.parametrize(("arguments", "words"), [(("loo",), "kfold"), (("kfold", 0), "repeats")])
def test_bad_arguments(arguments, words):
    with pytest.raises(bs.BestSubsetError, match=words):
        bs.BestSubset(*drawn("gaussian", 30)).fit().validate(*arguments)


def test_the_table_of_stability():
    y, X = drawn("gaussian", 80, size=0.4)
    found, full = bs.BestSubset(y, X).fit("AIC").bootstrap(60), sm.OLS(y, sm.add_constant(X)).fit()
    draws, table = found.params.to_numpy(), found.table
    assert table.inclusion.tolist() == approx([1, *found.inclusion]) == (draws != 0).mean(axis=0).tolist()
    assert np.allclose(table[["lower", "median", "upper"]].T, np.quantile(draws, [0.025, 0.5, 0.975], axis=0))
    assert table.rmsd_ratio.tolist() == approx(np.sqrt(((draws - full.params) ** 2).mean(axis=0)) / full.bse)
    assert table.conditional_bias.tolist() == approx(draws.sum(axis=0) / (draws != 0).sum(axis=0) / full.params - 1)


def test_stability_without_a_full_model():
    table = bs.BestSubset(*drawn("gaussian", 20, 25, size=3)).fit(max_size=2).bootstrap(5).table
    assert table.rmsd_ratio.isna().all() and table["median"].iloc[1] > 1


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_a_model_without_terms_has_no_calibration_slope(family):
    """Its training sets sometimes choose a term, and their slope says nothing of this model."""
    fits = (bs.BestSubset(*drawn(family, 60, seed=seed, size=0), family=family).fit("AIC") for seed in range(20))
    res = next(res for res in fits if not res.selected and res.BestModels.Criterion.diff().iloc[1] < 1)
    assert res.validate(repeats=2).table.loc["slope"].isna().all()
    assert "Calibration slope" not in res.summary().as_text()
