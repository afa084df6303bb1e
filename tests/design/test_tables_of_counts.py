"""A factor with one row for each level is no identifier if a row holds many trials or events."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

import bestsubset as bs

TABLE = pd.DataFrame(
    {"g": list("abcde"), "x": [3.0, 1, 4, 1, 5], "s": [10, 40, 60, 22, 90], "n": [100, 90, 80, 95, 120]}
)
SHARES = (TABLE.s / TABLE.n).tolist()


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("cbind(s, n - s) ~ g + x", {}),
        ("cbind(s, n - s) ~ .", {"family": "binomial"}),
        ("cbind(s, n - s) ~ factor(g)", {}),
        ("I(s / n) ~ g + x", {"family": "binomial", "weights": "n"}),
        ("s ~ g + x + offset(log(n))", {"family": "poisson"}),
    ],
)
def test_the_factor_of_a_table_is_chosen(formula, options):
    res = bs.BestSubset.from_formula(formula, TABLE, **options).fit()
    assert res.selected in (["g"], ["factor(g)"]) and res.proven
    assert res.predict(TABLE.assign(n=1)).tolist() == approx(SHARES)
    assert "g" in res.summary().as_text()


def test_arrays_and_a_given_model_keep_it_too():
    assert bs.BestSubset(TABLE.s, TABLE[["g"]], family="poisson").fit().selected == ["g"]
    given = sm.GLM.from_formula("s + f ~ g", TABLE.assign(f=TABLE.n - TABLE.s), family=sm.families.Binomial())
    assert bs.BestSubset.from_model(given).fit().predict(TABLE).tolist() == approx(SHARES)


def test_frequencies_keep_it():
    assert bs.BestSubset.from_formula("x ~ g", TABLE, freq_weights="n").terms == ["g"]


@pytest.mark.parametrize(
    ("response", "family"),
    [("s", "gaussian"), ("s", "quasipoisson"), ("s", "negative_binomial"), ("I(s > 30)", "binomial")],
)
def test_it_stays_an_identifier_for_single_outcomes_or_a_free_dispersion(response, family):
    with pytest.warns(bs.SetAsideWarning, match="identifier"):
        assert bs.BestSubset.from_formula(f"{response} ~ g + x", TABLE, family=family).terms == ["x"]


def test_the_names_of_a_long_table_do_not_take_up_its_overdispersion():
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"site": [f"site {row}" for row in range(40)], "x": rng.standard_normal(40)})
    d["y"] = rng.poisson(np.exp(5 + d.x + rng.normal(0, 0.4, 40)))
    with pytest.warns(bs.SetAsideWarning, match="name it in a formula"):
        assert bs.BestSubset.from_formula("y ~ .", d, family="poisson").fit().selected == ["x"]
    assert bs.BestSubset.from_formula("y ~ site + x", d, family="poisson").terms == ["site", "x"]
    assert bs.BestSubset.from_formula("y ~ . - x", d.astype({"site": "category"}), family="poisson").terms == ["site"]


@pytest.mark.parametrize(("counts", "has_interaction"), [([90, 10, 20, 80], True), ([90, 30, 31, 10], False)])
@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_the_saturated_model_of_a_contingency_table_competes(counts, has_interaction, method):
    d = pd.DataFrame({"a": list("ppqq"), "b": list("rsrs"), "y": counts})
    res = bs.BestSubset.from_formula("y ~ a * b", d, family="poisson").fit(method=method)
    plain = sm.GLM.from_formula("y ~ a + b", d, family=sm.families.Poisson()).fit()
    saturated = -2 * stats.poisson.logpmf(counts, counts).sum() + 3 * np.log(4)
    additive = -2 * plain.llf + 2 * np.log(4)
    assert ("a:b" in res.selected) == has_interaction
    assert res.BestModels.Criterion.iloc[0] == approx(min(saturated, additive))


@pytest.mark.filterwarnings("ignore:The response is overdispersed")
def test_robust_errors_rule_out_the_saturated_model_whose_residuals_are_zero():
    res = bs.BestSubset.from_formula("cbind(s, n - s) ~ g + x", TABLE).fit("BIC", cov_type="HC1")
    assert "g" not in res.selected and (res.bse > 0.01).all()


def cube(counts):
    cells = pd.MultiIndex.from_product([[*"ab"], [*"cd"], [*"ef"]], names=[*"ABC"])
    return bs.BestSubset.from_formula("n ~ A * B * C", cells.to_frame(index=False).assign(n=counts), family="poisson")


def test_a_saturated_model_is_reported_with_a_deviance_of_zero():
    summary = str(cube([900, 100, 200, 700, 150, 800, 600, 90]).fit().summary())
    assert re.search(r"Residual deviance +0\.0 on 0 df", summary) and re.search(r"Null deviance +2006\.6 ", summary)
    assert "e+03" not in summary


def test_an_average_after_a_stepwise_search_covers_the_large_models_of_a_table():
    model = cube([104, 96, 97, 103, 95, 105, 108, 92])
    stepped, exact = model.fit("AIC", method=bs.Stepwise()).average(), model.fit("AIC").average()
    pd.testing.assert_series_equal(stepped.importance, exact.importance, atol=1e-3)


def tabulated_counts(shape):
    """How often each count occurred in each group of 2,000 people. A small `shape` overdisperses them."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame(rng.integers(0, 2, (2000, 3)), columns=list("abc"))
    mean = np.exp(0.4 * people.a + 0.3 * people.b)
    return people.assign(y=rng.poisson(mean * rng.gamma(shape, 1 / shape, 2000))).value_counts().reset_index(name="n")


@pytest.mark.parametrize(
    ("family", "shape", "criterion"), [("poisson", 1e6, "BIC"), ("poisson", 1, "QBIC"), ("negative_binomial", 1, "BIC")]
)
def test_the_default_takes_the_weights_of_tabulated_counts_for_frequencies(family, shape, criterion):
    table = tabulated_counts(shape)
    with pytest.warns(bs.BestSubsetWarning, match="taken as counts"):
        res = bs.BestSubset.from_formula("y ~ a + b + c", table, family=family, weights="n").fit()
    declared = bs.BestSubset.from_formula("y ~ a + b + c", table, family=family, freq_weights="n").fit()
    assert (res.selected, res.nobs, res.Title.split()[0]) == (["a", "b"], 2000, criterion)
    pd.testing.assert_series_equal(res.bse, declared.bse)
    pd.testing.assert_frame_equal(res.Subsets, declared.Subsets)
    pd.testing.assert_series_equal(res.bootstrap(10).inclusion, declared.bootstrap(10).inclusion)


def test_a_named_criterion_counts_the_rows_of_tabulated_counts_and_sees_no_overdispersion():
    table = tabulated_counts(1e6)
    model = bs.BestSubset.from_formula("y ~ a + b + c", table, family="poisson", weights="n")
    with pytest.warns(bs.BestSubsetWarning, match="taken as counts") as caught:
        named, chosen = model.fit("BIC"), model.fit().choose("BIC")
    assert not any("overdispersed" in str(each.message) for each in caught)
    assert named.nobs == chosen.nobs == len(table)
    pd.testing.assert_frame_equal(named.Subsets, chosen.Subsets)


def test_large_counts_that_differ_by_chance_are_not_taken_for_a_tabulation():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"a": np.arange(20) % 2, "y": rng.poisson(1e6, 20), "w": rng.integers(1, 4, 20)})
    assert bs.BestSubset.from_formula("y ~ a", rows, family="poisson", weights="w").fit().nobs == 20
