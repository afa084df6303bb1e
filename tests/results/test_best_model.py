"""What users do with `BestModel` and `refit` beyond coefficients."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import bestsubset as bs

pytestmark = pytest.mark.filterwarnings("ignore:As in R, the", "ignore:The response is overdispersed")

VETERAN = bs.datasets.load("veteran").assign(w=1 + np.arange(1, 138) % 3 / 2)
BIRTHS = bs.datasets.load("birthwt")
STRATIFIED = "Surv(time, status) ~ karno + strata(celltype)"


def fit(formula, data, family=None, weights=None, **options):
    return bs.BestSubset.from_formula(formula, data, family=family, weights=weights).fit(**options)


# From R's survival 3.5: the first two of resid(fit), and survfit at day 100 for rows 1, 20 and 50.
@pytest.mark.parametrize(
    ("ties", "weights", "residuals", "survival"),
    [
        ("efron", None, [0.59377953, -0.68202633], [0.63330791, 0.27180428, 0.37712986]),
        ("efron", "w", [0.58645714, -0.84594344], [0.62817342, 0.25691118, 0.37963117]),
        ("breslow", None, [0.59459889, -0.68324506], [0.63380929, 0.27532158, 0.37636425]),
        ("breslow", "w", [0.58805765, -0.8463345], [0.62916203, 0.26036178, 0.3789927]),
    ],
)
def test_cox_residuals_and_survival_are_those_of_r(ties, weights, residuals, survival):
    best = pickle.loads(pickle.dumps(fit(STRATIFIED, VETERAN, bs.Cox(ties), weights).BestModel))
    assert best.martingale_residuals[:2] == pytest.approx(residuals, abs=1e-7)
    new = VETERAN.iloc[[0, 19, 49]]
    assert best.predict(new, endog=[100] * 3, pred_type="surv").predicted_values == pytest.approx(survival)
    by_name = best.predict(new[["karno"]], endog=[100] * 3, strata=new.celltype, pred_type="surv")
    assert by_name.predicted_values == pytest.approx(survival)


def test_strata_of_several_variables_have_names_and_may_lack_events():
    data = VETERAN.assign(status=VETERAN.status * (VETERAN.celltype != "large"))
    best = fit("Surv(time, status) ~ karno + strata(trt, celltype)", data, family=bs.Cox("breslow")).BestModel
    assert len(best.baseline_cumulative_hazard_function) == 8
    assert best.baseline_cumulative_hazard_function["2, large"](500) == 0
    expected = best.predict(data, endog=data.time, pred_type="cumhaz").predicted_values
    assert data.status.to_numpy() - expected == pytest.approx(best.martingale_residuals)
    with pytest.raises(bs.BestSubsetError, match="'celltype' is missing in row 0"):
        best.predict(data.head(1).assign(celltype=None), endog=[9], pred_type="surv")


def test_hazards_beyond_floating_point_are_named():
    res = fit("Surv(time, status) ~ year", VETERAN.assign(year=2000 - VETERAN.karno / 30))
    with pytest.warns(bs.BestSubsetWarning, match="137 of 137 rows.*Centre"):
        res.predict()
    assert np.isfinite(res.predict(which="linear")).all()
    assert res.BestModel.martingale_residuals.sum() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("family", ["gamma", "inverse_gaussian"])
def test_a_mean_outside_the_range_of_its_family_is_named(family):
    res = fit("y ~ x2", bs.datasets.load("cement"), family)
    assert np.isnan(res.predict({"x2": [30, None]})[1])
    with pytest.warns(bs.BestSubsetWarning, match="1 of 2 rows, first in row 1, the mean under the inverse"):
        res.predict({"x2": [30, 900]})


def test_fitted_values_of_a_linear_model_hold_its_offset():
    res = fit("bwt ~ age + offset(10 * lwt)", BIRTHS, min_size=1)
    assert res.BestModel.fittedvalues.to_numpy() == pytest.approx(res.predict().to_numpy())
    assert (res.BestModel.fittedvalues + res.BestModel.resid).to_numpy() == pytest.approx(BIRTHS.bwt.to_numpy())


@pytest.mark.parametrize(
    ("terms", "factor"), [("{} * lwt", "C(race)"), ("lwt + {}", "C(race, Sum)"), ("0 + {}", "C(ftv)")]
)
def test_pairwise_comparisons_are_those_of_statsmodels(terms, factor):
    formula = "bwt ~ " + terms.format(factor)
    model = bs.BestSubset.from_formula(formula, BIRTHS)
    ours, theirs = (
        each.t_test_pairwise(factor).result_frame
        for each in (model.fit().refit(model.terms), smf.ols(formula, BIRTHS).fit())
    )
    assert list(ours.index) == list(theirs.index)
    assert ours[["coef", "pvalue-hs"]].to_numpy() == pytest.approx(theirs[["coef", "pvalue-hs"]].to_numpy())


def test_refit_refuses_an_interaction_whose_coding_needs_a_margin():
    res = fit("bwt ~ lwt * factor(race) + lwt:age", BIRTHS)
    with pytest.raises(bs.BestSubsetError, match=r"coded against lwt\b.*reference level"):
        res.refit(["lwt:factor(race)"])
    assert list(res.refit(["age : lwt"]).params.index) == ["Intercept", "lwt:age"]


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_model_without_coefficients_has_a_summary(family):
    empty = fit("ftv ~ 0 + age", BIRTHS, family).refit([])
    assert f"{empty.llf:.3f}" in str(empty.summary())


CLAIMS = "Claims ~ Group + sqrt(Holders) + offset(log(Holders))"
INSURANCE = bs.datasets.load("insurance")


def full(formula, data, family=None, weights=None):
    model = bs.BestSubset.from_formula(formula, data, family=family, weights=weights)
    return model.fit(force_in=model.terms)


@pytest.mark.parametrize(("family", "weights"), [("gaussian", None), ("gaussian", "Holders"), ("poisson", None)])
def test_whatever_is_made_from_it_applies_the_formula_and_the_offset(family, weights):
    res = full(CLAIMS, INSURANCE, family, weights)
    best, wanted = res.BestModel, res.predict().to_numpy()
    made = [best, best.model.fit(), best.model.fit(cov_type="HC1")]
    if family == "gaussian":
        made += [best.get_robustcov_results("HC3"), best.model.fit("qr")]
    for each in [*made, *pickle.loads(pickle.dumps(made))]:
        for found in (each.predict(INSURANCE), each.predict(), each.fittedvalues):
            assert np.asarray(found) == pytest.approx(wanted)
        for rows in (INSURANCE, None):
            assert each.get_prediction(rows).predicted_mean == pytest.approx(wanted)
    ridge = best.model.fit_regularized(alpha=0.1, L1_wt=0, start_params=best.params.to_numpy())
    linear = best.model.exog @ ridge.params + np.log(INSURANCE.Holders.to_numpy())
    assert ridge.predict(INSURANCE).to_numpy() == pytest.approx(linear if family == "gaussian" else np.exp(linear))


def test_coded_rows_without_their_offset_are_warned_of():
    best = full(CLAIMS, INSURANCE, "poisson").BestModel
    with pytest.warns(bs.BestSubsetWarning, match="not its offset"):
        best.predict(best.model.exog)
    assert best.predict(best.model.exog, offset=best.model.offset) == pytest.approx(best.fittedvalues.to_numpy())


def test_another_fit_leaves_the_first_alone():
    best = full("bwt ~ age + stamp", BIRTHS.assign(stamp=1.7e18 + BIRTHS.lwt * 1e14)).BestModel
    assert best.model.fit(cov_type="HC3").params.to_numpy() == pytest.approx(best.params.to_numpy())
    assert best.get_influence().hat_matrix_diag.sum() == pytest.approx(3)
    cox = full(STRATIFIED, VETERAN).BestModel
    assert "groups" in str(cox.model.fit(groups=VETERAN.trt).summary())
    assert "groups" not in str(cox.summary())


def test_the_formula_and_the_frame_give_the_model_again():
    best = full("bwt ~ np.log(lwt) + C(race)", BIRTHS).BestModel
    assert smf.ols(best.model.formula, best.model.data.frame).fit().llf == pytest.approx(best.llf)


def test_terms_are_known_under_the_formulaic_engine(monkeypatch):
    if not hasattr(statsmodels.formula, "options"):
        pytest.skip("statsmodels 0.14 has one engine")
    pytest.importorskip("formulaic")
    best = full("bwt ~ lwt * C(race) + smoke", BIRTHS).BestModel

    def tables():
        anovas = [anova_lm(best, typ=kind).drop(["1", "Intercept"], errors="ignore") for kind in (1, 2, 3)]
        return [*anovas, best.t_test_pairwise("C(race)").result_frame, best.wald_test_terms(scalar=True).table[1:]]

    wanted = tables()
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", "formulaic")
    for found, right in zip(tables(), wanted, strict=True):
        assert found.equals(right)
    assert best.predict(BIRTHS).to_numpy() == pytest.approx(best.fittedvalues.to_numpy())


def test_an_estimated_alpha_counts_in_the_aic():
    best = full("Claims ~ Group", INSURANCE, "negative_binomial").BestModel
    assert best.aic == pytest.approx(-2 * best.llf + 2 * 5)


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("y ~ scale(x) + offset(o)", "gaussian"),
        ("y ~ scale(x) + offset(o)", "gamma"),
        ("cbind(k, n - k) ~ scale(x) + offset(o)", "binomial"),
        ("Surv(y, k > 9) ~ scale(x) + offset(o) + strata(n > 950)", None),
    ],
)
def test_remove_data_leaves_no_row_behind(formula, family):
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(1, 2, 50) for name in "xyow"} | {"k": rng.integers(5, 15, 50)}
    columns["w"] -= 0.5
    data = pd.DataFrame(columns | {"n": rng.integers(900, 999, 50)}, [f"patient {row}" for row in range(50)])
    best = full(formula, data, family, None if family == "binomial" else "w").BestModel
    options = {} if family else {"endog": data.y, "pred_type": "surv"}
    wanted = best.predict(data, **options)
    best.summary()
    for cached in ("score_residuals", "schoenfeld_residuals", "resid_pearson", "resid_deviance", "fittedvalues"):
        getattr(best, cached, None)
    best.remove_data()
    stream = pickle.dumps(best)
    private = [*data.x, *data.o, *data.w, *data.y[data.k <= 9]]
    assert not any(np.float64(value).tobytes() in stream for value in private)
    assert b"patient" not in stream and data.n.to_numpy(float).tobytes() not in stream
    assert len(stream) < 12_000
    found = pickle.loads(stream).predict(data, **options)
    assert np.allclose(*(getattr(each, "predicted_values", each) for each in (found, wanted)))


# From R's survival 3.5: resid(fit, "score")[c(1, 10), 1], the errors with cluster = g, and the Schoenfeld residuals.
@pytest.mark.parametrize(
    ("ties", "scores", "bse", "squares"),
    [
        ("efron", [4.75162272, -6.96903743], [0.003985422977, 0.006439420752], 35219.05639),
        ("breslow", [4.710518445, -5.855906739], [0.003162798047, 0.004900706768], 33805.86692),
    ],
)
def test_cox_residuals_follow_the_rule_for_ties(ties, scores, bse, squares):
    formula = "Surv(ceiling(time / 90), status) ~ karno + age + offset(trt / 5) + strata(celltype)"
    best = full(formula, VETERAN, bs.Cox(ties), "w").BestModel
    assert best.score_residuals[[0, 9], 0] == pytest.approx(scores)
    assert best.model.fit(groups=np.arange(137) // 4).bse == pytest.approx(bse)
    assert np.nansum(best.schoenfeld_residuals[:, 0] ** 2) == pytest.approx(squares)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        *((family, {"at": at}) for family in ("binomial", "multinomial") for at in ("overall", "mean", "median")),
        *(("poisson", options) for options in ({"dummy": True}, {"method": "eyex"}, {"atexog": {1: 1}})),
    ],
)
def test_marginal_effects_of_a_table_are_those_of_its_rows(family, options):
    births = bs.datasets.load("birthwt")[["low", "smoke", "ftv"]].astype(float)
    table = births.value_counts().rename("n").reset_index()
    rows, counted = (
        bs.BestSubset.from_formula("low ~ smoke + ftv", data, family=family, freq_weights=counts)
        .fit(min_size=2)
        .BestModel.get_margeff(**options)
        for data, counts in ((births, None), (table, "n"))
    )
    assert counted.margeff == pytest.approx(rows.margeff, rel=1e-5) and counted.margeff_se == pytest.approx(
        rows.margeff_se, rel=1e-5
    )


def test_the_estimates_of_a_linear_model_are_not_solved_for_again():
    res = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")).fit()
    fit = res._outcome.fit
    fit.params = fit.params / 2
    assert res.BestModel.params.tolist() == res.BestModel.model.fit(cov_type="HC1").params.tolist() == list(fit.params)
