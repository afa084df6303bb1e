"""What users do with `BestModel` and `refit` beyond coefficients."""

import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf

import bestsubset as bs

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
