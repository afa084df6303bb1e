"""What a report tells its reader of a model's faults, and the figures that it must not set beside each other."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from plain_text import words
from pytest import approx
from reference_models import BIRTHS, full
from statsmodels.genmod.families import Binomial
from statsmodels.stats.diagnostic import linear_reset

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty import budget
from bestsubset._internal.report import printout

RESET = "Linearity (RESET)"


def panel(seed, persistence=0.0):
    """The column x and the errors each follow an autoregression within each of 40 firms."""
    rng = np.random.default_rng(seed)
    x, error = series = rng.normal(size=(2, 40, 15))
    for year in range(1, 15):
        series[..., year] += persistence * series[..., year - 1]
    y = x + error + rng.normal(size=(40, 1))
    firm, year = np.divmod(np.arange(600), 15)
    return pd.DataFrame({"y": y.ravel(), "x": x.ravel(), "firm": firm, "year": year})


def test_the_test_of_linearity_is_ramseys():
    theirs = linear_reset(smf.ols("bwt ~ lwt + age + smoke", BIRTHS).fit(), power=2, use_f=True)
    ours = full("bwt ~ lwt + age + smoke", BIRTHS).diagnostics().tests.loc[RESET]
    assert ours.tolist() == approx([theirs.fvalue, 1, theirs.pvalue])


def test_in_a_glm_it_is_the_link_test():
    plain = smf.glm("low ~ lwt + age + smoke", BIRTHS, family=Binomial()).fit()
    data = BIRTHS.assign(square=plain.predict(which="linear") ** 2)
    curved = smf.glm("low ~ lwt + age + smoke + square", data, family=Binomial()).fit()
    tests = full("low ~ lwt + age + smoke", BIRTHS, family="binomial").diagnostics().tests
    assert tests.pvalue[RESET] == approx(curved.pvalues["square"], rel=1e-4)


def test_it_takes_the_models_own_errors_and_effects():
    data = panel(0, 0.9)
    plain = smf.ols("y ~ x + C(firm)", data).fit()
    square = smf.ols("I(x ** 2) ~ x + C(firm)", data).fit().resid
    scores = (square * plain.resid).groupby(data.firm).sum()
    found = full("y ~ x | firm", data, cluster="firm").diagnostics().tests.loc[RESET]
    assert found.statistic == approx(scores.sum() ** 2 / (scores**2).sum() * 39 / 40 * 597 / 599)


@pytest.mark.parametrize("formula", ["bwt ~ smoke", "bwt ~ factor(race)", "bwt ~ factor(race) * smoke"])
@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_it_is_left_out_where_the_terms_span_the_square(formula, family):
    assert RESET not in full(formula, BIRTHS, family=family).diagnostics().tests.index


def test_a_curve_gets_a_remark_until_it_is_offered():
    data = panel(0).assign(y=lambda data: data.y + data.x**2)
    assert "The residuals curve" in words(full("y ~ x", data).summary())
    assert "The residuals curve" not in words(full("y ~ x + I(x ** 2)", data).summary())


def diagnoses(response, rows=200, cov_type=None, **options):
    """The diagnostics of 200 samples. `response` draws from a generator, given the linear predictor."""
    rng = np.random.default_rng(0)
    for _ in range(200):
        X = rng.normal(size=(rows, 2))
        model = bs.BestSubset(response(rng, X @ [0.5, 0.3]), X, **options)
        yield model.fit("BIC", min_size=2, cov_type=cov_type).diagnostics()


def uneven(rng, linear):
    return rng.normal(linear, np.exp(linear))


def clustered(rng, linear):
    return rng.normal(linear) + rng.normal(size=25).repeat(8)


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
@pytest.mark.parametrize(
    ("response", "options"),
    [
        (lambda rng, linear: rng.normal(linear), {}),
        (lambda rng, linear: rng.logistic(2 * linear) > 0, {"family": "binomial"}),
        (lambda rng, linear: rng.poisson(np.exp(linear)), {"family": "poisson"}),
        (uneven, {"cov_type": "HC1"}),
        (clustered, {"cluster": np.arange(200) // 8}),
    ],
)
def test_the_test_of_linearity_holds_its_level(response, options):
    assert 8 <= sum(found.tests.pvalue[RESET] < 0.1 for found in diagnoses(response, **options)) <= 32


@pytest.mark.filterwarnings("ignore:The response is overdispersed")
@pytest.mark.parametrize(
    ("response", "family"), [(uneven, "gaussian"), (lambda rng, linear: 4 * rng.poisson(np.exp(linear)), "poisson")]
)
def test_a_wrong_variance_is_not_called_a_curve(response, family):
    text = " ".join(remark for found in diagnoses(response, family=family) for remark in found.remarks)
    assert text.count("The residuals curve") <= 8 and text.count("RESET suggests a curve") >= 20


def test_a_clear_curve_in_few_rows_is_called_one():
    samples = diagnoses(lambda rng, linear: rng.normal(3 * linear + 1.5 * linear**2, 0.4), rows=40)
    assert sum("The residuals curve" in " ".join(found.remarks) for found in samples) >= 180


def test_the_printout_leaves_out_tests_of_terms_that_would_be_slow(monkeypatch):
    res = bs.BestSubset.from_formula("bwt ~ factor(race) + smoke", BIRTHS).fit()
    assert "Each term tested" in str(res)
    monkeypatch.setattr(printout, "_MOST_WORK", 1000)
    assert "Each term tested" not in str(res) and 'anova("drop")' in str(res)
    assert "Each term tested" in str(res.summary())


@pytest.mark.parametrize("seed", range(5))
def test_a_panel_whose_errors_persist_is_told_to_name_its_clusters(seed):
    def remarks(persistence, **options):
        return " ".join(full("y ~ x | firm + year", panel(seed, persistence), **options).diagnostics().remarks)

    assert "Give firm as the cluster" in remarks(1.0)
    assert "as the cluster" not in remarks(0.0) + remarks(1.0, cluster="firm")


def test_the_predicted_rsquared_measures_what_the_terms_add_to_the_effects():
    data = panel(0)
    table = bs.BestSubset.from_formula("y ~ x | firm", data).fit().comparison()
    null, own = (smf.ols(f"y ~ {x} + C(firm)", data).fit().get_influence().ess_press for x in "1x")
    assert table.predR2.tolist() == approx([0, 1 - own / null])


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_fit_to_noise_has_a_caution_before_its_p_values(family, linear):
    rng = np.random.default_rng(3)
    res = bs.BestSubset(1.0 * (rng.random(80) < 0.5), rng.normal(size=(80, 15)), family=family).fit("AIC")
    text = words(res.summary())
    assert text.index("Proven") < text.index("Much of this fit may be chance") < text.index("Pr(>")
    assert "may be chance" not in words(linear.summary())


def test_a_report_that_includes_its_validation_gives_those_figures(tmp_path, monkeypatch, linear):
    monkeypatch.setattr(budget, "_MOST_WORK", 0)
    res = full("bwt ~ lwt + smoke", BIRTHS)

    def fit_section(validation):
        res.report(tmp_path / "report.md", include=[validation])
        return (tmp_path / "report.md").read_text(encoding="utf-8").partition("### Effects")[0]

    text = fit_section(own := res.validate(repeats=1))
    assert f"{own.table.validated['R2']:.3f}" in text and "Not validated" not in text
    assert "Not validated" in fit_section(linear.validate(repeats=1))


def test_a_wald_report_has_no_figures_that_take_the_rows_for_independent(tmp_path):
    data = panel(0, 0.9).assign(y=lambda data: data.y * np.exp(data.x / 4))
    bs.BestSubset.from_formula("y ~ x + year", data, cluster="firm").fit().report(tmp_path / "report.md")
    text = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert not [name for name in ("Cp", "AIC", "predR2", "Sum Sq", "Robust errors allow") if name in text]
    assert "F value" in text and "The standard errors allow for that" in text


def test_coefficients_of_very_different_scales_keep_their_own_digits():
    data = BIRTHS.assign(lwt=BIRTHS.lwt * 1e4)
    text = words(full("bwt ~ lwt", data))
    assert "Intercept 2369.6 228.5 " in text and "lwt 0.0004429 0.0001713 " in text


def test_a_huge_vif_is_given_by_its_magnitude():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 1)) + rng.normal(size=(100, 12)) / 1000
    remark = bs.BestSubset(rng.normal(size=100), X).fit(min_size=12).diagnostics().remarks[0]
    assert "e+06)" in remark


@pytest.mark.filterwarnings("ignore:The columns of these terms")
def test_a_limit_that_the_columns_set_is_not_blamed_on_the_search():
    text = words(bs.BestSubset.from_formula("y ~ x + factor(firm) + factor(firm // 10)", panel(0)).fit().summary())
    assert "No admissible model has more than 2 terms" in text and "was limited" not in text


def test_a_search_that_was_stopped_is_not_called_exhaustive():
    rng = np.random.default_rng(0)
    with pytest.warns(bs.NotProvenWarning):
        res = bs.BestSubset(rng.normal(size=200), rng.normal(size=(200, 90))).fit("AIC", time_limit=0.05)
    assert "Not proven: the best that an unfinished exact search found" in str(res)


def test_under_imputation_the_printout_says_why_rows_are_still_dropped():
    res = bs.BestSubset.from_formula("Ozone ~ .", bs.datasets.load("airquality"), missing="impute").fit()
    assert "116 of 153 rows: 37 dropped for gaps that are not imputed, as in the response" in words(res)
