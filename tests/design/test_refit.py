"""The statsmodels results are of the very model that was scored."""

import copy
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bestsubset as bs


@pytest.fixture
def data(frame):
    rng = np.random.default_rng(2)
    return frame.assign(n=rng.poisson(frame.c), event=rng.random(60) < 0.7)


def _refit(model, labels=None):
    return model.fit(max_size=1).refit(model.terms if labels is None else labels)


def test_least_squares_equals_the_formula_fit(data):
    formula = "y ~ g + g:h + a + g:a + np.log(c)"
    ours, theirs = _refit(bs.BestSubset.from_formula(formula, data)), smf.ols(formula, data).fit()
    assert type(ours) is type(theirs) and isinstance(ours.model, sm.OLS)
    pd.testing.assert_series_equal(ours.params, theirs.params)
    pd.testing.assert_series_equal(ours.predict(data.tail()), theirs.predict(data.tail()))
    assert_allclose(ours.get_prediction(data).summary_frame(), theirs.get_prediction(data).summary_frame())
    for kind in (1, 2, 3):
        pd.testing.assert_frame_equal(sm.stats.anova_lm(ours, typ=kind), sm.stats.anova_lm(theirs, typ=kind))
    assert_allclose(ours.wald_test_terms(scalar=True).pvalues, theirs.wald_test_terms(scalar=True).pvalues)
    assert ours.t_test("a = 1").pvalue == pytest.approx(theirs.t_test("a = 1").pvalue)
    assert_allclose(ours.get_influence().cooks_distance, theirs.get_influence().cooks_distance)


def test_nested_models_can_be_compared(data):
    model = bs.BestSubset.from_formula("y ~ a + g", data, weights="c")
    wanted = sm.stats.anova_lm(*(smf.wls(formula, data, weights=data.c).fit() for formula in ("y ~ 1", "y ~ a + g")))
    assert_allclose(sm.stats.anova_lm(_refit(model, []), _refit(model)), wanted)


@pytest.mark.parametrize(("formula", "term", "width"), [("y ~ g + h - 1", "h", 1), ("y ~ g:a + h:a", "h:a", 1)])
def test_the_columns_are_those_scored_not_those_of_a_shorter_formula(data, formula, term, width):
    model = bs.BestSubset.from_formula(formula, data)
    results = _refit(model, [term])
    assert len(results.params) == width + model._problem.intercept
    assert results.ssr == pytest.approx(model._problem.estimate([(1,)])[0].deviance)
    assert_allclose(results.predict(data), results.fittedvalues)


@pytest.mark.parametrize("labels", [["a", "g"], []])
@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("y ~ .", "gaussian"),
        ("y ~ . - 1", "gaussian"),
        ("n ~ .", "poisson"),
        ("n ~ . - 1", "poisson"),
        ("n ~ .", "negative_binomial"),
        ("event ~ .", "binomial"),
        ("cbind(n, 20 - n) ~ .", None),
    ],
)
def test_likelihood_and_predictions_with_an_offset(data, formula, family, labels):
    model = bs.BestSubset.from_formula(f"{formula} + offset(log(c) / 4)", data, family=family)
    problem, terms = model._problem, tuple(map(model.terms.index, labels))
    results, (estimate,) = _refit(model, labels), problem.estimate([terms])
    X = np.c_[np.ones((60, int(problem.intercept))), problem.X[:, problem.columns_of(terms)]]
    mean = problem.family.mean(X @ estimate.params + problem.offset)
    assert results.llf == pytest.approx(problem.family.llf(problem, np.array(estimate.deviance)), rel=1e-6)
    assert_allclose(results.predict(), mean, rtol=1e-6)
    assert_allclose(results.predict(exog=data[[*labels, "c"]]), mean, rtol=1e-6)
    if labels:
        assert_allclose(results.get_prediction(data).predicted_mean, mean, rtol=1e-6)


def test_cox(data):
    results = _refit(bs.BestSubset.from_formula("Surv(c, event) ~ a + g + offset(b) + strata(h)", data))
    linear = np.c_[data.a, data.g == "q", data.g == "r"] @ results.params + data.b
    assert isinstance(results.model, sm.PHReg)
    for copied in (results, pickle.loads(pickle.dumps(results))):
        assert_allclose(copied.predict(data).predicted_values, linear)
        assert_allclose(copied.predict(exog=data, pred_type="hr").predicted_values, np.exp(linear))
        assert_allclose(copied.predict().predicted_values, linear)
    assert "g[T.q]" in str(results.summary())


def test_new_rows_may_be_raw_or_coded(data):
    exog = data[["a", "b", "c"]].to_numpy()
    results = _refit(bs.BestSubset(data.y, exog), ["x1", "x3"])
    for new in (exog, results.model.exog, results.model.data.orig_exog, {"x1": data.a, "x3": data.c}):
        assert_allclose(results.predict(new), results.fittedvalues)
    assert_allclose(results.predict(results.model.exog, transform=False), results.fittedvalues)


def test_a_gap_predicts_nan_on_the_callers_index(data):
    results = _refit(bs.BestSubset.from_formula("n ~ a + g", data, family="poisson"))
    predicted = results.predict(pd.DataFrame({"a": [0, np.nan], "g": "p"}, index=["one", "two"]))
    assert predicted.isna().to_dict() == {"one": False, "two": True}


def test_a_column_called_intercept(data):
    results = _refit(bs.BestSubset.from_formula("y ~ Intercept", data.rename(columns={"a": "Intercept"})))
    assert list(results.params.index) == ["Intercept_", "Intercept"]
    assert sm.stats.anova_lm(results).sum_sq.iloc[0] == pytest.approx(results.ess)


def test_a_group_named_after_a_column(data):
    results = _refit(bs.BestSubset(data.y, data[["a", "b", "c"]], groups=["b", "b", "a"]))
    assert sm.stats.anova_lm(results).df.to_dict() == {"b": 2, "a": 1, "Residual": 56}


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_columns_of_very_different_scales(data, family):
    scaled = data.assign(a=data.a * 1e9, b=data.b * 1e-9, c=data.c + 1e6)
    plain, awkward = (_refit(bs.BestSubset.from_formula("n ~ a + b + c", d, family=family)) for d in (data, scaled))
    assert_allclose(awkward.tvalues[1:], plain.tvalues[1:], rtol=1e-6)
    assert (awkward.llf, awkward.df_resid) == pytest.approx((plain.llf, plain.df_resid))


def test_dependent_columns_are_refused(data):
    with pytest.warns(bs.BestSubsetWarning):
        model = bs.BestSubset.from_formula("y ~ a + b + I(a + b)", data)
        res = model.fit()
    with pytest.raises(bs.BestSubsetError, match="linearly dependent"):
        res.refit(model.terms)


def test_copies_and_results_without_data_predict(data, tmp_path):
    results = _refit(bs.BestSubset.from_formula("y ~ scale(a) + g", data))
    wanted = results.fittedvalues
    assert_allclose(copy.deepcopy(results).predict(data), wanted)
    results.save(tmp_path / "model.pickle", remove_data=True)
    assert_allclose(sm.load(tmp_path / "model.pickle").predict(data), wanted)


WRITER = """
import pickle, numpy as np, bestsubset as bs
POWER = 0.5
def root(x):
    return np.abs(x) ** POWER
half = lambda x: x / 2
air = bs.datasets.load("airquality").dropna()
formula = "Ozone ~ root(Wind) + bs(Temp, df=4) + factor(Month) + scale(half(Solar.R))"
fits = [bs.BestSubset.from_formula(formula, air, family=family) for family in ("gaussian", "poisson")]
fits = [model.fit(force_in=model.terms) for model in fits]
pickle.dump((air, [(fit, fit.BestModel, fit.predict()) for fit in fits]), open("fits.pickle", "wb"))
"""
READER = """
import pickle, numpy as np
air, fits = pickle.load(open("fits.pickle", "rb"))
for fit, best, wanted in fits:
    np.testing.assert_allclose(fit.predict(air[:9]), wanted[:9])
    np.testing.assert_allclose(best.predict(air[:9]), wanted[:9], rtol=1e-6)
from statsmodels.stats.anova import anova_lm
print(*anova_lm(fits[0][1]).index, sep="; ")
"""


def test_pickles_load_at_the_top_level_of_a_fresh_process(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(bs.__file__).parents[1]), *sys.path])}
    for script in (WRITER, READER):
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == "root(Wind); bs(Temp, df=4); factor(Month); scale(half(Solar.R)); Residual"
