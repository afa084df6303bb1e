"""Diagnostics. The figures are R's (stats, car 3.1, survival 3.5) on the same models."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference_models import BIRTHS, COX_MODELS, VETERAN, births, full
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import het_breuschpagan

import bestsubset as bs
from bestsubset._internal.analysis.diagnostics import Checks


def checks(res):
    return Checks(res._outcome)


# vif(), then hatvalues, rstudent, cooks.distance and rstandard of the third row.
@pytest.mark.parametrize(
    ("name", "vif", "row"),
    [
        ("linear", [1.08102739, 1.23245282, 1.14498685], [0.0263736855, -0.464871663, 0.0011757875, -0.465865084]),
        ("logistic", [1.09484797, 1.40991768, 1.29176383], [0.0213657567, -1.00359741, 0.00286935913, -1.00739791]),
        ("poisson", [1.08977863, 1.19885156, 1.11593278], [0.0169680443, 0.0831087017, 2.45152685e-05, 0.0830885201]),
        ("gamma", [1.10411411, 1.24547931, 1.1455343], [0.019212007, -0.361907187, 0.000574016019, -0.394660931]),
    ],
)
def test_inflation_and_influence(name, vif, row):
    found = checks(births(name))
    assert found.vif.tolist() == approx(vif)
    assert [*found.influence.iloc[2], found.residuals.standardized.iloc[2]] == approx(row)
    assert ("dispersion" in found.measures) == (name in ("poisson", "gamma"))


# concordance(), cox.zph() and two deviance residuals.
@pytest.mark.parametrize(
    ("name", "concordance", "zph", "residuals"),
    [
        ("plain", 0.734950023, [14.7703482, 14.1473047, 1.99107174, 30.1848916], [0.9240437, -0.6116453]),
        ("weighted", 0.747602995, [22.7452603, 16.614503, 5.12667179, 46.030226], [1.0360377, -0.5737401]),
    ],
)
@pytest.mark.filterwarnings("ignore:As in R, the")
def test_cox_checks(name, concordance, zph, residuals):
    formula, weights = COX_MODELS[name]
    found = checks(full(formula, VETERAN, weights=weights))
    assert found.measures["concordance"] == approx(concordance)
    assert found.tests.statistic.tolist() == approx(zph)
    assert found.residuals.residual.head(2).tolist() == approx(residuals)


@pytest.mark.parametrize("weight", [1, 1.1])
def test_scaled_schoenfeld_residuals_are_rs_whatever_the_unit_of_the_weights(weight):
    res = full(COX_MODELS["plain"][0], VETERAN.assign(w=weight), weights="w")
    assert (checks(res).schoenfeld.karno ** 2).mean() == approx(0.0050294395)


@pytest.mark.parametrize("seed", range(5))
def test_concordance_counts_every_pair(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({name: rng.integers(most, size=40) for name, most in {"t": 6, "e": 2, "x": 9, "s": 3}.items()})
    res = full("Surv(t + 1, e) ~ x + strata(s)", data.assign(w=rng.uniform(0.5, 1.5, 40)), weights="w")
    rows = list(data.assign(risk=res.predict(which="linear"), w=res._outcome.problem.weights).itertuples())
    pairs = [(a, b) for a, b in itertools.product(rows, rows) if a.e and a.s == b.s and (b.t, not b.e) > (a.t, False)]
    right = [(np.sign(a.risk - b.risk) + 1) / 2 for a, b in pairs]
    assert checks(res).measures["concordance"] == approx(np.average(right, weights=[a.w * b.w for a, b in pairs]))


def test_the_tests_of_a_linear_model_are_those_of_statsmodels_and_scipy():
    res = full("bwt ~ lwt + factor(race)", BIRTHS)
    best, tests = res.BestModel, checks(res).tests
    assert tests.pvalue.tolist()[:2] == approx(
        [het_breuschpagan(best.resid, best.model.exog)[1], stats.shapiro(best.resid)[1]]
    )
    auxiliary = OLS(best.resid, np.column_stack([best.model.exog, best.resid.shift(fill_value=0)])).fit()
    assert tests.statistic["Serial correlation (Breusch-Godfrey)"] == approx(189 * auxiliary.rsquared)
    rng = np.random.default_rng(0)
    res = bs.BestSubset(rng.standard_t(30, 6000), rng.normal(size=(6000, 1))).fit()
    assert checks(res).tests.pvalue["Normality (Jarque-Bera)"] == approx(stats.jarque_bera(res.BestModel.resid).pvalue)


def test_counts_of_successes_are_judged_as_their_trials():
    table = BIRTHS.groupby(["race", "smoke"]).low.agg(["sum", "size"]).reset_index().set_axis([*"rskn"], axis=1)
    grouped = checks(full("cbind(k, n - k) ~ factor(r) + s", table))
    res = full("low ~ factor(race) + smoke", BIRTHS, family="binomial")
    single, chance = checks(res), res.predict()
    wins = stats.mannwhitneyu(chance[BIRTHS.low == 1].round(12), chance[BIRTHS.low == 0].round(12)).statistic
    for found in (grouped, single):
        assert found.measures[["auc", "brier"]].tolist() == approx(
            [wins / 59 / 130, ((BIRTHS.low - chance) ** 2).mean()]
        )
    assert np.allclose(grouped.roc, single.roc)
    assert grouped.accuracy.apparent.tolist() == approx(single.accuracy.apparent.tolist())


def test_negative_binomial_residuals_use_its_theta():
    res = full("Claims ~ Group", bs.datasets.load("insurance"), family="negative_binomial")
    assert np.allclose(checks(res).residuals.residual, res.BestModel.resid_deviance)


def test_a_row_that_fits_itself_has_no_scaled_residual():
    found = checks(full("bwt ~ lwt + alone", BIRTHS.assign(alone=np.arange(189) == 4))).influence
    assert found.leverage.iloc[4] == approx(1) and found.isna().sum().tolist() == [0, 1, 1]


def test_scales_and_origins_of_columns_do_not_matter():
    plain = checks(full("bwt ~ lwt + age", BIRTHS))
    moved = checks(full("bwt ~ lwt + age", BIRTHS.assign(lwt=BIRTHS.lwt * 1e-9, age=BIRTHS.age + 1e7)))
    for name in ("vif", "influence", "tests"):
        assert np.allclose(getattr(plain, name), getattr(moved, name), equal_nan=True)


def test_every_result_has_diagnostics(any_results):
    found = checks(any_results)
    assert list(found.vif.index) == any_results.selected and (found.vif > 1 - 1e-9).all()
    assert len(found.influence) == len(found.residuals) == any_results.nobs
    assert found.tests.pvalue.between(0, 1).all() and found.measures.notna().all()
