"""What keeps a report from flattering: validated figures within a budget, and the checks of assumptions."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from plain_text import words
from pytest import approx
from reference_models import BIRTHS, full

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty import budget


def coin_flips(**options):
    rng = np.random.default_rng(3)
    return bs.BestSubset(rng.random(80) < 0.5, rng.normal(size=(80, 15)), family="binomial").fit("AIC", **options)


def test_the_report_has_the_figures_of_validate():
    res = coin_flips(n_jobs=1)
    text = words(res.summary())
    apparent, validated = res.validate(repeats=int(re.search(r"(\d) rounds of", text)[1])).table.loc["auc"]
    assert f"AUC {apparent:.3f} {validated:.3f}" in text and validated < 0.6 < apparent
    assert text == words(coin_flips(n_jobs=2).summary())


@pytest.mark.parametrize("most", [1e6, 4e7], ids=["by the shape", "by the nodes"])
def test_beyond_the_budget_the_figures_are_called_apparent(monkeypatch, most):
    monkeypatch.setattr(budget, "_MOST_WORK", most)
    res = coin_flips()
    text = words(res.summary())
    assert "too slow" in text and "Validated" not in text and "Apparent AUC" in text
    assert res.diagnostics().plot("calibration").axes[0].get_title("left") == "Apparent calibration"


def test_a_report_says_why_rows_cannot_be_held_out():
    res = full("bwt ~ lwt", BIRTHS, cluster=["age", "ftv"])
    assert "flatter the model. With clusters of two kinds" in words(res.summary())


def test_a_wald_criterion_is_explained_beside_the_ordinary_fit():
    res = bs.BestSubset.from_formula("bwt ~ lwt + smoke + ui + ftv", BIRTHS, cluster="age").fit()
    text, plain = words(res.summary()), sm.OLS.from_formula(res.formula, BIRTHS).fit()
    assert "Proven: no admissible model has a better WaldBIC" in text and "in the ordinary way" in text
    assert f"R-squared {plain.rsquared:.4f}" in text and "WaldBIC is the default here because" in text


def test_standardised_coefficients_and_pseudo_r_squared():
    scores = BIRTHS[["bwt", "lwt", "smoke"]].apply(lambda column: (column - column.mean()) / column.std())
    beta = sm.OLS.from_formula("bwt ~ lwt + smoke", scores).fit().params["lwt"]
    assert re.search(rf"\nlwt .* {beta:.3f}\n", str(full("bwt ~ lwt + smoke", BIRTHS).summary()))
    fit = sm.Logit.from_formula("low ~ factor + smoke", BIRTHS.assign(factor=BIRTHS.race.astype(str))).fit(disp=0)
    cox_snell = 1 - np.exp(-fit.llr / 189)
    nagelkerke = cox_snell / (1 - np.exp(2 * fit.llnull / 189))
    wanted = f"{nagelkerke:.3f} (Nagelkerke), {cox_snell:.3f} (Cox-Snell), {fit.prsquared:.3f} (McFadden)"
    cells = BIRTHS.groupby(["race", "smoke"]).low.agg(k="sum", n="size").reset_index()
    assert wanted in words(full("low ~ factor(race) + smoke", BIRTHS, family="binomial").summary())
    assert wanted in words(full("cbind(k, n - k) ~ factor(race) + smoke", cells).summary())


def ordinal_rows(seed, gap=0.0):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, 300))
    latent = x + rng.logistic(size=300)
    return pd.DataFrame({"x": x, "z": z, "y": (latent > -1) * (1 + (latent + gap * z > 0.5) + (latent > 2))})


@pytest.mark.parametrize("copies", [1, 3], ids=["independent", "clustered"])
def test_the_test_of_proportional_odds_holds_its_level(copies):
    def pvalue(data):
        options = {"cluster": np.repeat(range(300), copies)} if copies > 1 else {}
        res = full("y ~ x + z", data.loc[data.index.repeat(copies)], family="ordinal", **options)
        return res.diagnostics().tests.pvalue["Proportional odds (score test)"]

    found = np.array([pvalue(ordinal_rows(seed)) for seed in range(60)])
    assert (found < 0.05).sum() <= 7 and found.mean() == approx(0.5, abs=0.1)
    assert pvalue(ordinal_rows(0, gap=1.5)) < 1e-3


def test_the_test_of_proportional_odds_follows_frequencies_and_both_kinds_of_cluster():
    def statistic(data, **options):
        res = full("y ~ x + z", data, family="ordinal", **options)
        return res.diagnostics().tests.statistic["Proportional odds (score test)"]

    data = ordinal_rows(0).assign(w=np.linspace(0.5, 2, 300), f=3, own=range(300), group=np.arange(300) % 60)
    written_out = data.loc[data.index.repeat(3)]
    assert statistic(data, sampling_weights="w", freq_weights="f") == approx(
        statistic(written_out, sampling_weights="w")
    )
    # Clusters that lie within the groups add nothing, whichever kind is named first.
    for kinds in (["own", "group"], ["group", "own"]):
        assert statistic(written_out, cluster=kinds) == approx(statistic(written_out, cluster="group"))


def test_failed_assumptions_get_a_remark():
    remarks = full("y ~ x + z", ordinal_rows(0, gap=1.5), family="ordinal").diagnostics().remarks
    assert any("odds are not proportional" in remark for remark in remarks)
    air = bs.datasets.load("airquality")
    for family in ("gaussian", "poisson"):
        assert "neighbouring rows" in words(full("Temp ~ Wind", air, family=family).diagnostics())
        assert "neighbouring rows" not in words(
            full("Temp ~ Wind", air.sample(frac=1, random_state=0), family=family).diagnostics()
        )
    assert "Serial" not in words(full("Temp ~ Wind", air.sort_values("Temp")).diagnostics())
    remarks = bs.BestSubset.from_formula("Temp ~ Wind", air).fit(cov_type="HAC").diagnostics().remarks
    assert [each.endswith("errors allow for that.") for each in remarks if "neighbouring" in each] == [True]
    assert "allow for that within a cluster" in words(full("Temp ~ Wind", air, cluster=air.index // 5).diagnostics())


def test_a_model_of_imputed_data_is_validated_and_drawn():
    res = bs.BestSubset.from_formula(
        "Ozone ~ log(Solar.R) + Temp", bs.datasets.load("airquality"), missing="impute"
    ).fit(min_size=2)
    assert "Each training set was imputed on its own" in words(res.summary())
    assert [ax.get_title("left") for ax in res.plot("effects").axes] == ["Solar.R", "Temp"]


def test_absorbed_effects_count_in_the_mean_leverage():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"firm": np.arange(200) // 4, "x": rng.normal(size=200), "y": rng.normal(size=200)})
    assert "leverage" not in " ".join(full("y ~ x | firm", data).diagnostics().remarks)
