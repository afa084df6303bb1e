"""Rubin's rules, and the one model that is chosen for all imputations."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from gappy_tables import RESPONSES, complete, completed_tables, full_fit, model_of, with_gaps
from pytest import approx
from scipy import stats

import bestsubset as bs
from bestsubset import BestSubsetError


def by_hand(fits, complete_df):
    """The pooled estimates, covariance and df."""
    estimates, m = np.array([fit.params for fit in fits]), len(fits)
    added = (1 + 1 / m) * np.cov(estimates.T)
    total = np.mean([fit.cov_params() for fit in fits], axis=0) + added
    share = np.diag(added) / np.diag(total)
    old, observed = (m - 1) / share**2, (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
    return estimates.mean(axis=0), total, old * observed / (old + observed)


@pytest.mark.parametrize("family", RESPONSES)
@pytest.mark.parametrize("options", [{}, {"cluster": "site"}, {"sampling_weights": "w"}], ids=str)
def test_every_family_is_pooled_by_rubins_rules(family, options):
    tables, formula = completed_tables(), f"{RESPONSES[family]} ~ x + z + g"
    res = full_fit(formula, tables, family=family, **options)
    fits = [full_fit(formula, table, family=family, **options) for table in tables]
    complete_df = tables[0].site.nunique() - 1 if "cluster" in options else fits[0]._outcome.fit.df_resid
    params, total, df = by_hand(fits, complete_df)
    errors = np.sqrt(np.diag(total))
    assert res.params.to_numpy() == approx(params) and res.cov_params().to_numpy() == approx(total)
    assert res.pvalues.to_numpy() == approx(2 * stats.t.sf(np.abs(params / errors), df))
    assert res.conf_int()[1].to_numpy() == approx(params + stats.t.ppf(0.975, df) * errors)
    # statsmodels orders the parameters otherwise, and has other ones for the thresholds.
    theirs = np.ravel(res.BestModel.pvalues)
    assert all(np.isclose(theirs, each, rtol=1e-6, atol=0).any() for each in res.pvalues.filter(regex="x|z|g"))
    assert "Rubin" in str(res) and str(res.BestModel.summary())


def test_transforms_and_products_of_completed_tables():
    tables = completed_tables()
    res = full_fit("y ~ x * g + I(x ** 2) + lag(x)", tables)
    fits = [full_fit("y ~ x * g + I(x ** 2) + lag(x)", table) for table in tables]
    assert res.params.to_numpy() == approx(by_hand(fits, 1)[0])
    # All tables take the first one's mean and SD, or their coefficients could not be averaged.
    scaled, plain = full_fit("y ~ scale(x)", tables), full_fit("y ~ x", tables)
    assert scaled.predict({"x": [0, 2]}).tolist() == approx(plain.predict({"x": [0, 2]}).tolist())


def test_an_imputed_response_is_pooled_too():
    tables = [table.assign(y=table.y.mask(table.u > 1, table.x)) for table in completed_tables()]
    res = full_fit("y ~ x + z", tables)
    params, total, _ = by_hand([full_fit("y ~ x + z", table) for table in tables], 197)
    assert res.params.to_numpy() == approx(params) and res.cov_params().to_numpy() == approx(total)
    assert "y (" in res.summary().as_text()
    with pytest.raises(BestSubsetError, match="differ in the response"):
        res.validate()


def test_tests_and_predictions_of_the_statsmodels_results():
    tables, new = completed_tables(), pd.DataFrame({"x": [2.0, 0], "z": [0, 3.0], "g": ["a", "a"]})
    res, drop = (fit := full_fit("y ~ x + z + g", tables)).BestModel, fit.anova("drop")
    assert res.conf_int().to_numpy() == approx(fit.conf_int().to_numpy())
    assert float(res.t_test("x = 0").pvalue) == approx(fit.pvalues["x"]) == approx(drop.loc["x", "PR(>F)"])
    joint = res.f_test(np.eye(5)[res.params.index.str.startswith("g")])
    assert [joint.fvalue, joint.pvalue] == approx(drop.loc["g", ["F", "PR(>F)"]].tolist())
    assert f"{res.fvalue:.2f}" in fit.summary().as_text()
    # A prediction is the intercept of the model whose columns are centred on its row.
    for place, row in new.iterrows():
        moved = [table.assign(x=table.x - row.x, z=table.z - row.z) for table in tables]
        wanted = full_fit("y ~ x + z + g", moved).conf_int().iloc[0]
        assert res.get_prediction(new).conf_int()[place] == approx(wanted.to_numpy())
        wanted = full_fit("event ~ x + z + g", moved, family="binomial").conf_int().iloc[0]
        logistic = full_fit("event ~ x + z + g", tables, family="binomial").BestModel
        assert logistic.get_prediction(new).conf_int()[place] == approx(stats.logistic.cdf(wanted))


def test_the_joint_test_is_d1():
    tables = completed_tables()
    fits = [full_fit("y ~ x + g", table) for table in tables]
    estimates = np.array([fit.params.filter(like="g[") for fit in fits])
    within = np.mean([fit.cov_params().filter(like="g[").filter(like="g[", axis=0) for fit in fits], axis=0)
    increase, mean = 7 / 6 * np.trace(np.cov(estimates.T) @ np.linalg.inv(within)) / 2, estimates.mean(axis=0)
    found = full_fit("y ~ x + g", tables).anova("drop").loc["g", "F"]
    assert found == approx(mean @ np.linalg.solve(within, mean) / 2 / (1 + increase))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_agrees_with_brute_force(seed):
    model = model_of("event ~ x + z + g + u + v", with_gaps(complete(150, seed), seed), family="binomial")
    res = model.fit(top=50, exclusive=[["x", "u"]], imputations=8)
    fits = [bs.BestSubset(each.y, each.X, family="binomial") for each in res._outcome.problem.completed()]
    fits = [each.fit(force_in=each.terms) for each in fits]
    estimates = np.array([fit.params for fit in fits])[:, 1:]
    within = np.mean([fit.cov_params() for fit in fits], axis=0)[1:, 1:]
    ratios = np.sqrt(9 / 8 * estimates.var(axis=0, ddof=1) / within.diagonal())
    total, mean = within * (1 + np.outer(ratios, ratios)), estimates.mean(axis=0)
    owners, scores = np.array([name.partition("[")[0] for name in model._design.columns]), []
    for keep in itertools.product([False, True], repeat=5):
        terms = list(itertools.compress(model.terms, keep))
        if not {"x", "u"} <= set(terms):
            out = ~np.isin(owners, terms)
            wald = mean[out] @ np.linalg.solve(total[np.ix_(out, out)], mean[out])
            scores.append((wald + np.log(150) * (~out).sum(), terms))
    assert res.proven and res.selected == min(scores)[1] and res.Title.startswith("WaldBIC")
    assert res.BestModels.Criterion.tolist() == approx(sorted(score for score, _ in scores), rel=1e-5)


@pytest.mark.parametrize("criterion", ["BIC", "AIC", "CV", "Cp", bs.KFold(5)])
def test_a_likelihood_criterion_is_refused(criterion):
    model = model_of("y ~ x + z + g", with_gaps(complete()))
    for call in (model.fit, model.fit().choose):
        with pytest.raises(BestSubsetError, match=r"each imputation has its own.*WaldBIC"):
            call(criterion)


def test_what_cannot_allow_for_imputations_is_refused():
    res = model_of("y ~ x + z + g + u", with_gaps(complete())).fit()
    for call in (res.calibrate_q, res.selective_inference):
        with pytest.raises(BestSubsetError):
            call()
    assert res.to_dict()["likelihood_ratio"]["pvalue"] is None
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 30))).mask(np.eye(20, 30) > 0)
    with pytest.raises(BestSubsetError, match="no other way, so offer fewer terms"):
        bs.BestSubset(np.arange(20.0), wide, missing="impute").fit()


def test_stepwise_tests_are_pooled():
    tables = completed_tables()
    res = model_of("y ~ x + g", tables).fit(method=bs.Stepwise("forward", enter=0.05))
    first = res.steps.dropna(subset="pvalue").iloc[0]
    assert first.pvalue == approx(full_fit(f"y ~ {first.term}", tables).anova().loc[first.term, "PR(>F)"])


def test_overdispersed_counts_get_robust_errors():
    table = with_gaps(complete())
    table["count"] *= 6
    res = model_of("count ~ x + z + g + u + v", table, family="poisson").fit()
    assert res.cov_type == "HC1" and not {"u", "v"} & set(res.selected)


def test_an_average_of_one_model_is_its_pooled_fit():
    res = model_of("y ~ x + z + g + u + v", with_gaps(complete())).fit()
    alone, every = res.average(within=0), res.average()
    assert alone.params[res.params.index].tolist() == approx(res.params.tolist())
    assert alone.bse[res.params.index].tolist() == approx(res.bse.tolist())
    assert alone.predict().tolist() == approx(res.predict().tolist())
    assert every.bse["x"] == approx(res.bse["x"], rel=0.1) and every.importance["x"] > 0.99


def test_the_light_models_of_an_average_take_the_imputations_in_turn(monkeypatch):
    table = with_gaps(complete()).assign(
        **dict(zip("abcde", np.random.default_rng(3).normal(size=(5, 300)), strict=True))
    )
    res = model_of("y ~ x + z + g + u + v + a + b + c + d + e", table).fit("WaldAIC", imputations=5)
    quick = res.average()
    monkeypatch.setattr("bestsubset._internal.analysis.uncertainty.averaging._MOST_POOLED", 10**6)
    whole = res.average()
    assert 0 < ((quick.params - whole.params) / whole.bse).abs().max() < 0.05
    assert quick.bse.tolist() == approx(whole.bse.tolist(), rel=0.03)


def test_survival_is_pooled():
    tables, new = completed_tables(), {"x": [0.0, 1.0], "z": [0.0, 0.0]}
    found, *each = (
        full_fit("Surv(time, status) ~ x + z", data).predict(new, "survival", times=[0.5, 1]).to_numpy()
        for data in (tables, *tables)
    )
    assert found == approx(np.mean(each, axis=0), abs=0.002)


@pytest.mark.parametrize("family", ["gaussian", "ordinal", "cox"])
def test_reports_and_storing(family):
    table = with_gaps(complete(150))
    res = model_of(f"{RESPONSES[family]} ~ x * z + g + ns(v, 2)", table, family=family).fit(imputations=4)
    text = res.summary().as_text()
    assert f"x ({table.x.isna().sum()}), g ({table.g.isna().sum()})" in text and "4 imputations" in text
    assert json.loads(json.dumps(res.to_dict()))["imputed_cells"]["v"] == table.v.isna().sum()
    again, refit = pickle.loads(pickle.dumps(res)), pickle.loads(pickle.dumps(res.BestModel))
    assert again.conf_int().equals(res.conf_int()) and again.predict(table).equals(res.predict(table))
    assert np.array_equal(refit.pvalues, res.BestModel.pvalues)
    assert "Rubin" in str(res.side_by_side())
