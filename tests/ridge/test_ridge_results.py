"""Everything after a search follows the ridge, or refuses with the reason."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linear_cases import numbers
from pytest import approx
from ridge_cases import FAMILIES, draw, fit, ridge_fit

import bestsubset as bs
from bestsubset._internal.api.cli import main
from bestsubset.sklearn import BestSubsetRegressor


@pytest.fixture(scope="module", params=FAMILIES)
def fitted(request):
    case = draw(5, request.param, 6, factors=True, n_rows=60)
    case.min_size = 2
    return case, request.param, fit(case, request.param, None, ridge=0.2)


def test_the_estimates_and_predictions_are_shrunk(fitted):
    case, family, results = fitted
    params = ridge_fit(case, family, 0.2, terms := numbers(results.selected))[1]
    columns = case.X[:, np.isin(np.repeat(np.arange(6), case.widths), terms)]
    linear = columns @ params[-columns.shape[1] :] + params[: -columns.shape[1]].sum()
    for each in (results, pickle.loads(pickle.dumps(results))):
        assert each.ridge == 0.2 and list(each.params) == approx(params)
        assert list(each.predict(case.X, "linear")) == approx(linear)
    model = pickle.loads(pickle.dumps(results.BestModel))
    assert list(model.params) == approx(params)
    assert list(results.coef_path.loc[len(terms)][results.params.index]) == approx(params)
    if family == "cox":
        assert list(model.predict(case.X).predicted_values) == approx(linear)
    else:
        assert list(model.predict(case.X)) == approx(list(results.predict())) == list(model.fittedvalues)
        assert list(model.model.fit().params) == approx(ridge_fit(case, family, 0, terms)[1], rel=1e-4)


def test_the_reports_show_the_ridge_and_no_tests(fitted, tmp_path):
    results = fitted[2]
    results.report(tmp_path / "report.html")
    for text in (str(results), str(results.summary()), (tmp_path / "report.html").read_text("utf-8")):
        assert "idge" in text and not any(word in text for word in ("Std. Error", "Pr(", "AICc", "adjR2", "BICq"))
    content = json.loads(json.dumps(results.to_dict()))
    assert content["ridge"] == 0.2 and content["bse"] is content["pvalues"] is content["likelihood_ratio"] is None
    assert list(results.comparison())[3:] == ["deviance", "CV"] and results.diagnostics().tests.empty


@pytest.mark.parametrize(
    "call",
    [
        *("bse", "pvalues", "conf_int()", "cov_params()", "anova()", "ratios()", "average()", "side_by_side()"),
        *("selective_inference()", "split_inference()", "calibrate_q()", "plot('forest')", "plot('criteria')"),
        *("BestModel.bse", "BestModel.pvalues", "BestModel.llf", "BestModel.summary()", "refit(2).conf_int()"),
        *("choose('WaldBIC')", "choose('Cp')", "choose('adjR2')", "choose('PRESS')"),
    ],
)
def test_what_has_no_meaning_is_refused(fitted, call):
    with pytest.raises(bs.BestSubsetError, match="with a ridge has no"):
        eval(f"results.{call}", {"results": fitted[2]})


def test_resampling_repeats_the_shrunk_fit(fitted):
    case, family, _ = fitted
    case = replace(case, min_size=6)
    strong, weak = (fit(case, family, ridge=ridge) for ridge in (1e4, 0.01))
    spreads = [each.bootstrap(5).params.iloc[:, -1].abs().max() for each in (strong, weak)]
    assert spreads[0] < 0.01 * spreads[1]
    assert str(strong.validate(repeats=1)) != str(weak.validate(repeats=1))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("reselect", [False, True])
def test_leave_one_out_scales_the_columns_on_each_training_set(family, reselect):
    case = replace(draw(1, family, 3, n_rows=15), min_size=3, weights=None, intercept=True)
    errors = []
    for row in range(15):
        params = ridge_fit(
            replace(case, X=np.delete(case.X, row, 0), y=np.delete(case.y, row)), family, 0.4, [0, 1, 2]
        )[1]
        linear = params[0] + case.X[row] @ params[1:]
        errors.append((case.y[row] - (np.exp(linear) if family == "poisson" else linear)) ** 2)
    assert fit(case, family, bs.LeaveOneOut(reselect=reselect), ridge=0.4).path.criterion[0] == approx(np.mean(errors))


def test_leverages_are_those_of_the_shrunk_fit():
    case = replace(draw(1, "gaussian", 4), min_size=4, weights=None, intercept=True)
    Z = (case.X - case.X.mean(axis=0)) / np.linalg.norm(case.X - case.X.mean(axis=0), axis=0)
    hat = 1 / len(Z) + np.diag(Z @ np.linalg.solve(Z.T @ Z + 0.7 * np.eye(4), Z.T))
    assert list(fit(case, "gaussian", ridge=0.7).diagnostics().influence.leverage) == approx(hat)


@pytest.mark.parametrize("family", FAMILIES)
def test_frequencies_are_rows_written_out(family):
    case, counts = draw(2, family, 12, n_rows=20), np.arange(20) % 3 + 1
    family = bs.Cox(ties="breslow") if family == "cox" else family
    tallied = bs.BestSubset(case.y, case.X, family=family, freq_weights=counts)
    written = bs.BestSubset(np.repeat(case.y, counts, axis=0), np.repeat(case.X, counts, axis=0), family=family)
    found, wanted = (model.fit("AIC", ridge=0.3, min_size=3, max_size=3).params for model in (tallied, written))
    pd.testing.assert_series_equal(found, wanted)


@pytest.mark.parametrize(
    "family",
    ["gamma", "inverse_gaussian", "negative_binomial", "quasipoisson", sm.families.Poisson(sm.families.links.Sqrt())],
)
def test_other_laws_and_links_with_an_offset(family):
    rng = np.random.default_rng(0)
    X, offset = rng.random((80, 6)), rng.random(80) / 100
    y = rng.poisson(np.exp(1 + X[:, 0] + X[:, 1]) * rng.gamma(8, 1 / 8, 80)) + 1.0
    model = bs.BestSubset(y, X, family=family, offset=offset)
    plain = model.fit(bs.KFold(3), min_size=6).params
    assert list(model.fit(bs.KFold(3), ridge=1e-9, min_size=6).params) == approx(list(plain), rel=1e-4)
    assert model.fit(bs.KFold(3), ridge=1e6, min_size=6).params[1:].abs().max() < 0.01 * plain[1:].abs().max()
    found, wanted = (model.fit(ridge=1, method=method).path for method in ("exhaustive", "enumerate"))
    assert found.terms.tolist() == wanted.terms.tolist()


@pytest.mark.parametrize("ridge", [-1, np.inf, np.nan, 1e-30, "auto", True, None, [0.1, 1]])
def test_a_bad_strength(ridge):
    with pytest.raises(bs.BestSubsetError, match="ridge must be 0, a number"):
        fit(draw(0), "gaussian", ridge=ridge)


def test_options_that_do_not_go_with_a_ridge():
    case = draw(0)
    model = bs.BestSubset(case.y, case.X)
    for words, options in {
        "takes no cov_type": {"cov_type": "HC1"},
        "no p-values": {"method": bs.Stepwise(enter=0.1)},
        "both set the shrinkage": {"method": bs.Hybrid(tau=2)},
        "max_size=1 is less than the 2 terms": {"force_in": ["x1", "x2"], "max_size": 1},
        "takes no other criterion": {"ridge": "cv", "criterion": "AIC"},
    }.items():
        with pytest.raises(bs.BestSubsetError, match=words):
            model.fit(**{"ridge": 0.1} | options)
    with pytest.raises(bs.BestSubsetError, match="take no ridge"):
        bs.BestSubset(case.y, np.where(case.X[0, 0] == case.X, np.nan, case.X), missing="impute").fit(ridge=0.1)
    with pytest.raises(bs.BestSubsetError, match="does not go with absorb"):
        bs.BestSubset(case.y, case.X, absorb=np.arange(len(case.y)) % 3).fit(ridge=0.1)
    for family in ("ordinal", "multinomial"):
        with pytest.raises(bs.BestSubsetError, match="ridge is for linear"):
            bs.BestSubset(np.arange(len(case.y)) % 3, case.X, family=family).fit(ridge=0.1)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("n_terms", [4, 100])
def test_copies_share_their_effect_and_constants_are_set_aside(family, n_terms):
    case = draw(0, family, n_terms, n_rows=30)
    X = np.column_stack([case.X[:, 0], -2 * case.X[:, 0], np.full(30, 7.0), case.X[:, 1:]])
    with pytest.warns(bs.BestSubsetWarning) as caught:
        model = bs.BestSubset(case.y, X, family=family)
        params = model.fit("AIC", ridge=0.5, force_in=["x1", "x2"], max_size=3).params
    assert "x3" not in model.terms and params["x1"] == approx(-2 * params["x2"])
    assert any("share their effect" in str(each.message) for each in caught)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_chosen_strength_follows_the_noise(family):
    """Many weak effects want a strong ridge. The result is the fit at that strength."""
    case = draw(4, family, 60, n_rows=60)
    results = fit(case, family, None, ridge="cv")
    assert results.ridge > 0.003 and "heuristic" in str(results.summary()) and "cross-validation" in results.Title
    assert list(results.params) == approx(ridge_fit(case, family, results.ridge, numbers(results.selected))[1])
    assert results.choose("BIC").ridge == results.ridge == pickle.loads(pickle.dumps(results)).ridge


def test_a_few_clear_effects_get_a_weak_ridge_and_many_get_more_than_thirty_terms():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 60))
    few, many = (bs.BestSubset(X[:, :k].sum(axis=1) + rng.normal(0, 0.1, 300), X).fit(ridge="cv") for k in (3, 35))
    assert few.ridge <= 0.01 and few.selected[:3] == ["x1", "x2", "x3"]
    assert many.selected[:35] == [f"x{k}" for k in range(1, 36)]


@pytest.mark.parametrize("p", [8, 24])
def test_a_signal_in_tiny_differences_of_columns_gets_a_ridge_that_lets_it_through(p):
    rng = np.random.default_rng(0)
    detail = rng.standard_normal((300, p))
    X, y = rng.standard_normal((300, 1)) + 1e-3 * detail, detail[:, 0] - detail[:, 1] + rng.normal(0, 0.1, 300)
    results = bs.BestSubset(y[:100], X[:100]).fit(ridge="cv")
    assert results.ridge <= 1e-6 and np.std(y[100:] - results.predict(X[100:])) < 0.13


def test_the_choice_on_a_shortlist_keeps_the_rules(monkeypatch):
    monkeypatch.setattr("bestsubset._internal.selection.ridge_path._MOST_SWEPT", 10)
    monkeypatch.setattr("bestsubset._internal.selection.ridge_path._SHORTLIST", 5)
    X = np.random.default_rng(0).standard_normal((80, 701))
    results = bs.BestSubset(X[:, [99, 199, 299, 700]].sum(axis=1), X[:, :700]).fit(
        ridge="cv", max_size=7, force_in=["x9"], at_least={("x7", "x8"): 1}
    )
    assert {"x9", "x100", "x200", "x300"} <= set(results.selected) and {"x7", "x8"} & set(results.selected)


def test_a_time_limit_on_the_choice_is_reported():
    data = bs.simulate(60, 300, 3, seed=1)
    with pytest.warns(bs.NotProvenWarning) as caught:
        bs.BestSubset(data.y, data.X).fit(ridge="cv", time_limit=0, n_jobs=1)
    assert any("choosing the ridge" in str(each.message) for each in caught)


def test_the_estimator_and_the_command(tmp_path, capsys):
    cement = bs.datasets.load("cement")
    wanted = bs.BestSubset.from_formula("y ~ .", cement).fit(ridge=0.1).params
    coefficients = BestSubsetRegressor(ridge=0.1).fit(cement.drop(columns="y"), cement["y"]).coef_
    assert list(coefficients[coefficients != 0]) == approx(list(wanted[1:]))
    cement.to_csv(tmp_path / "cement.csv", index=False)
    main([str(tmp_path / "cement.csv"), "y ~ .", "--ridge", "0.1", "--json"])
    assert json.loads(capsys.readouterr().out)["params"] == approx(wanted.to_dict())
