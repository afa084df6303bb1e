"""The tables of the models kept. Figures from R were printed by bestglm on the same data."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bestsubset as bs
from bestsubset._internal.analysis import tables
from bestsubset._internal.api.results import OF_ONE_MODEL


def test_subsets_has_the_vignettes_residual_sums(linear, prostate):
    table = linear.Subsets
    assert list(table.columns) == ["Intercept", *prostate.columns[:-1], "logLikelihood", "BIC"]
    assert list(table.index) == list(range(9))
    assert (table.dtypes.iloc[:9] == "bool").all()
    assert table[linear.model.terms].sum(axis=1).tolist() == list(range(9))
    rss = 67 * np.exp(-2 * table.logLikelihood / 67)
    assert_allclose(rss[1:], [44.529, 37.092, 34.908, 32.815, 32.069, 30.540, 29.437, 29.426], atol=5e-4)
    assert_allclose(table.BIC, -2 * table.logLikelihood + np.arange(9) * np.log(67))


def test_subsets_is_an_ordinary_frame_with_either_constructor(prostate, monkeypatch):
    quick = bs.bestglm(prostate).Subsets
    monkeypatch.setattr(tables, "create_dataframe_from_blocks", None)
    pd.testing.assert_frame_equal(quick, bs.bestglm(prostate).Subsets)
    quick.loc[0, "BIC"] = 0.0
    assert quick.assign(extra=1).sort_values("BIC").loc[0, "BIC"] == 0


def test_changing_a_table_leaves_the_results_alone(prostate):
    res = bs.bestglm(prostate)
    before = res.to_dict()
    params = res.params
    params[:] = 0
    res.selected.clear()
    res.Subsets.iloc[:, -1] = 0.0
    res.Subsets.columns.name = "mine"
    assert res.to_dict() == before
    assert bs.bestglm(prostate).Subsets.columns.name is None


def test_the_first_of_the_best_models_is_the_chosen_one(any_results):
    res = any_results
    first = res.BestModels.iloc[0]
    assert [term for term in res.model.terms if first[term]] == res.selected
    assert tuple(res.selected) in set(res.path.terms)


def test_terms_named_like_our_columns_keep_their_own():
    rng = np.random.default_rng(0)
    exog = pd.DataFrame(rng.normal(size=(30, 3)), columns=["BIC", "logLikelihood", "Criterion"])
    res = bs.BestSubset(exog.BIC * 5 + rng.normal(size=30), exog).fit()
    assert list(res.Subsets.columns) == ["Intercept", *exog.columns, "logLikelihood_", "BIC_"]
    assert list(res.BestModels.columns) == [*exog.columns, "Criterion_"]


def test_q_tables_and_title_are_rs(linear):
    ends = [0, 4.940403642e-11, 1.764933556e-02, 0.5125668780, 0.7087642034, 0.8899197502, 1]
    assert linear.qTable.k.tolist() == [0, 1, 2, 4, 7, 8]
    assert_allclose(linear.qTable[["q1", "q2"]].T, [ends[:-1], ends[1:]], atol=1e-15)
    assert_allclose(linear.Bestq, [[ends[2], ends[3], 2]] * 2, rtol=1e-7)
    assert linear.Title == "BIC\nBICq equivalent for q in (0.01764934, 0.5125669)"


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_each_q_of_the_table_chooses_its_df(seed):
    rng = np.random.default_rng(seed)
    exog = pd.DataFrame(rng.normal(size=(40, 4)), columns=list("abcd")).assign(g=rng.permutation(list("uvwx") * 10))
    model = bs.BestSubset(exog.a * 0.6 + (exog.g == "u") + rng.normal(size=40), exog)
    for row in model.fit().qTable.itertuples():
        res = model.fit(bs.BICq((row.q1 + row.q2) / 2))
        assert len(res.params) - 1 == row.k
        assert_allclose(res.q_interval, (row.q1, row.q2))


def test_a_model_off_the_hull_has_no_q(linear):
    res = linear.choose(bs.Penalty(lambda df: 0 if df == 3 else 1000))
    assert len(res.selected) == 3
    assert res.q_interval is None
    assert res.Title.endswith("No BICq equivalent")


def test_q_level_moves_bestq_and_outlives_choose(prostate):
    res = bs.bestglm(prostate, qLevel=0.5).choose("AIC")
    assert res.Bestq.loc["BICq1", "selected k"] == 7


def test_model_report(linear, with_factor, logistic):
    report = linear.ModelReport
    assert report.NullModel == (pytest.approx(96.28144543), 66)
    flags = {"LEAPSQ": True, "glmQ": False, "gaussianQ": True, "CategoricalQ": False, "IncludeInterceptQ": True}
    assert dict(report) == flags | {"NullModel": report.NullModel, "NumDF": (1,) * 8, "Bestk": 2}
    assert with_factor.ModelReport.NumDF == (1, 1, 1, 4, 1)
    assert with_factor.ModelReport["CategoricalQ"]
    assert logistic.ModelReport.glmQ


def test_path_agrees_with_refits(prostate):
    res = bs.bestglm(prostate, per_size=2)
    assert res.path.place.tolist() == [1, *[1, 2] * 7, 1]
    variance = res.refit(8).scale
    for row in res.path.itertuples():
        fit = sm.OLS(prostate.lpsa, sm.add_constant(prostate)[["const", *row.terms]]).fit()
        cp = fit.ssr / variance + 2 * (row.df + 1) - 67
        got = [row.deviance, row.llf, row.rsquared, row.rsquared_adj, row.cp]
        assert_allclose(got, [fit.ssr, fit.llf, fit.rsquared, fit.rsquared_adj, cp], atol=1e-9)
    assert res.path.proven.all()
    assert_allclose(res.path.bound, res.path.groupby("n_terms").criterion.transform("min"))


def test_cp_in_the_path_is_the_criterion_also_with_dependent_columns(prostate):
    with pytest.warns(bs.CollinearityWarning):
        res = bs.BestSubset.from_formula("lpsa ~ . + I(age + lcp)", prostate).fit("Cp")
    assert np.isfinite(res.path.cp).all()
    assert_allclose(res.path.cp, res.path.criterion)


def test_bounds_hold_when_sizes_are_not_proven(prostate, linear):
    for options in ({"prove": "top", "TopModels": 1}, {"method": "backward"}):
        path = bs.bestglm(prostate, **options).path.set_index("n_terms")
        assert (path.bound <= linear.Subsets.BIC[path.index] + 1e-9).all()


@pytest.mark.parametrize("name", ["with_factor", "poisson", "cox"])
def test_coef_path_agrees_with_refits(name, request):
    res = request.getfixturevalue(name)
    for size, row in res.coef_path.iterrows():
        fit = res.refit(size)
        wanted = pd.Series(np.asarray(fit.params), fit.model.exog_names).reindex(row.index, fill_value=0.0)
        assert_allclose(row, wanted, rtol=1e-5)


def test_coef_path_stays_small_on_wide_data(wide):
    assert wide.selected == ["x5", "x10000", "x20000"]
    assert wide.coef_path.shape[1] < 500
    assert_allclose(wide.coef_path.loc[3, wide.params.index], wide.params)


def test_posterior_probabilities_are_in_proportion_to_the_weights_of_the_average(hybrid, linear):
    weights, best = hybrid.average().weights, hybrid.BestModels
    assert_allclose(best.Probability / best.Probability.iloc[0], weights.iloc[: len(best)] / weights.iloc[0])
    assert_allclose(np.log(best.Probability).diff()[1:], -best.Criterion.diff()[1:] / 2)
    assert weights.iloc[0] < hybrid.path.probability.max() == best.Probability.iloc[0]
    assert hybrid.to_dict()["best_models"][0]["probability"] == pytest.approx(best.Probability.iloc[0])
    assert "probability" not in linear.path


def test_to_dict_is_strict_json(any_results):
    res, content = any_results, any_results.to_dict()
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    assert [content[key] for key in ("format", "selected", "nobs", "proven")] == [1, res.selected, res.nobs, res.proven]
    assert content["params"] == res.params.to_dict()


@pytest.mark.parametrize("criterion", ["AIC", "adjR2", "Cp", "LOOCV", bs.BICq(0.01)])
def test_choose_equals_a_new_fit(linear, criterion):
    chosen, fresh = linear.choose(criterion), linear.model.fit(criterion)
    pd.testing.assert_frame_equal(chosen.Subsets, fresh.Subsets)
    pd.testing.assert_frame_equal(chosen.BestModels, fresh.BestModels)
    assert chosen.proven


def test_statsmodels_names_point_to_the_best_model(linear):
    for name in OF_ONE_MODEL - {"deviance"}:
        assert hasattr(linear.BestModel, name)
        with pytest.raises(AttributeError, match=f"use BestModel.{name}"):
            getattr(linear, name)
    with pytest.raises(AttributeError, match="no attribute 'subsets'"):
        _ = linear.subsets


def test_refit_takes_a_size_or_labels(linear):
    assert list(linear.refit(np.int64(1)).params.index) == ["Intercept", "lcavol"]
    assert list(linear.refit(["svi", "age"]).params.index) == ["Intercept", "age", "svi"]
    assert list(linear.refit("svi").params.index) == ["Intercept", "svi"]


@pytest.mark.parametrize(
    ("model", "message"),
    [(9, "no model of size 9"), (["lcavl"], "Did you mean 'lcavol'"), (2.5, "a size or a list"), (True, "a size or a")],
)
def test_refit_refuses(linear, model, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        linear.refit(model)


def test_a_criterion_may_have_the_name_of_another_column(linear):
    table = linear.choose(bs.Penalty(lambda df: df, "logLikelihood")).Subsets
    assert (table["logLikelihood_"] + 2 * table["logLikelihood"]).tolist() == pytest.approx(list(table.index))
