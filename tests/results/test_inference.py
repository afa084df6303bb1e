"""Tests and intervals. Figures from R were printed by lm, glm and coxph on the same data."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from reference_models import BIRTHS, births, full

import bestsubset as bs
from bestsubset._internal.analysis.inference import coefficients, overall_test

OZONE = "Ozone ~ Solar.R + Wind + factor(Month)"


def full_model(formula, data, **options):
    model = bs.BestSubset.from_formula(formula, bs.datasets.load(data), **options)
    return model.fit(force_in=model.terms)


def test_weighted_analysis_of_variance():
    table = full_model(OZONE, "airquality", weights="Day").anova()
    assert list(table.index) == ["Solar.R", "Wind", "factor(Month)", "Residual"]
    assert table.df.tolist() == [1, 1, 4, 104]
    assert_allclose(table.sum_sq, [285150.2193, 639644.5252, 215569.3608, 866297.8381])
    assert_allclose(table["PR(>F)"], [5.7251e-08, 3.8512e-14, 0.00010891, np.nan], rtol=1e-4)


def test_analysis_of_variance_is_that_of_statsmodels(with_factor):
    assert_allclose(with_factor.anova(), sm.stats.anova_lm(with_factor.BestModel))


def test_analysis_of_deviance_keeps_the_offset(poisson):
    table = poisson.anova()
    assert list(table.index) == ["Null", "factor(District)", "Group", "Age"]
    assert table.df_resid.tolist() == [63, 60, 57, 54]
    assert_allclose(table.deviance_resid, [236.25895888, 223.52975937, 136.29011960, 51.42003275])
    assert_allclose(table["PR(>Chi)"], [np.nan, 5.260373940e-03, 8.577193275e-19, 2.767208202e-18], rtol=1e-5)


def test_a_free_dispersion_gives_f_and_t_tests():
    res = full_model(OZONE, "airquality", family=sm.families.Gamma(sm.families.links.Log()))
    assert_allclose(res.anova().F, [np.nan, 41.908742376, 65.100568309, 3.929784404], rtol=1e-5)
    assert_allclose(coefficients(res._outcome).pvalue[1:3], [7.677599445e-07, 1.747564957e-08], rtol=1e-4)


def test_cox_analysis_and_likelihood_ratio(cox):
    assert_allclose(cox.anova().loglik, [-505.4490549, -493.0247322, -475.7632177])
    assert_allclose(cox.anova()["PR(>Chi)"], [np.nan, 1.660748189e-05, 4.212380042e-09], rtol=1e-5)
    assert_allclose([*cox.to_dict()["likelihood_ratio"].values()], [59.37167434, 4, 3.931358985e-12], rtol=1e-5)


def test_negative_binomial_steps_are_likelihood_ratios():
    res = full_model(OZONE, "airquality", family="negative_binomial")
    llf = [res.refit(res.selected[:count]).llf for count in range(4)]
    assert_allclose(res.anova().loglik, llf)
    assert_allclose(res.anova().deviance[1:], 2 * np.diff(llf))
    assert f"{res.BestModel.deviance:.2f} on 104 df" in str(res.summary())


def test_the_linear_likelihood_ratio_is_that_of_statsmodels(linear):
    statistic, pvalue, df = linear.BestModel.compare_lr_test(linear.refit(0))
    assert linear.to_dict()["likelihood_ratio"] == pytest.approx({"statistic": statistic, "df": df, "pvalue": pvalue})


@pytest.mark.parametrize("name", ["linear", "with_factor", "logistic", "poisson", "cox"])
def test_coefficient_table_is_that_of_the_best_model(name, request):
    res = request.getfixturevalue(name)
    fit = res.BestModel
    wanted = np.column_stack([fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int(0.1)])
    assert_allclose(coefficients(res._outcome, 0.1), wanted, rtol=1e-4)


def test_ratios_are_rs(logistic, cox):
    ratios = logistic.ratios()
    assert list(ratios.columns) == ["odds ratio", "lower", "upper"]
    assert "Intercept" not in ratios.index
    assert_allclose(ratios.loc["tobacco"], [1.083693731, 1.030096080, 1.140080159], rtol=1e-6)
    assert_allclose(cox.ratios().loc["karno"], [0.9694206716, 0.9596336221, 0.9793075365], rtol=1e-6)
    assert (cox.ratios(alpha=0.5).lower > cox.ratios().lower).all()


def test_ratios_need_a_link_that_has_them(linear):
    with pytest.raises(bs.BestSubsetError, match="identity link"):
        linear.ratios()


@pytest.mark.parametrize("alpha", [0, 1, 95, "5%"])
def test_alpha_is_a_probability(linear, alpha):
    with pytest.raises(bs.BestSubsetError, match="alpha must"):
        linear.summary(alpha)


def test_every_result_has_an_analysis(any_results):
    assert len(any_results.anova()) == len(any_results.selected) + 1


# The p-values of car::Anova.
@pytest.mark.parametrize(
    ("name", "pvalues"),
    [
        ("linear", [0.0243761122, 0.000159172866, 0.000714975686]),
        ("logistic", [0.0259394107, 0.00943813743, 0.00408771742]),
        ("poisson", [0.666000044, 0.874336863, 0.420222777]),
        ("gamma", [0.0215697939, 0.000415670529, 0.000495729961]),
    ],
)
def test_each_term_is_tested_after_the_others(name, pvalues):
    table = births(name).anova("drop")
    assert list(table) == list(births(name).anova())
    assert table.iloc[:, -1].dropna().tolist() == pytest.approx(pvalues)


def test_a_term_is_not_tested_after_an_interaction_that_contains_it():
    table = full("bwt ~ lwt * factor(race) + smoke", BIRTHS).anova("drop")
    wanted = {"lwt": 5.30434068, "factor(race)": 8.62838298, "smoke": 13.8442712, "lwt:factor(race)": 0.489315214}
    assert table.F.dropna().to_dict() == pytest.approx(wanted)


def test_the_overall_f_test(with_factor):
    test, best = overall_test(with_factor._outcome), with_factor.BestModel
    assert [test.statistic, test.pvalue, test.df_resid] == pytest.approx([best.fvalue, best.f_pvalue, best.df_resid])
