"""Robust and clustered errors. The figures are R's (sandwich, survival) on the same models."""

import numpy as np
import pytest
from pytest import approx
from reference_models import BIRTH_MODELS, BIRTHS, COX_MODELS, VETERAN, full

from bestsubset._internal.models.cox.risk_sets import RiskSets

pytestmark = pytest.mark.filterwarnings("ignore:As in R, the", "ignore:Intervals overlap")

MODELS = BIRTH_MODELS | {
    "quasi": ("I(ftv + ptl) ~ {} + offset(log(age))", {"family": "quasipoisson", "weights": "w"}),
    "ordinal": ("I((bwt >= 2500) + 1 * (bwt >= 3200)) ~ {}", {"family": "ordinal"}),
}


# vcovHC, or for polr sandwich(), and then vcovCL.
@pytest.mark.parametrize(
    ("name", "robust", "clustered"),
    [
        ("linear", [115.1846, 116.7391, 117.0002, 118.8611], 93.32652),
        ("logistic", [0.3677164, 0.3726791, 0.3744211, 0.3813264], 0.3453081),
        ("gamma", [0.03887545, 0.03940011, 0.03948283, 0.04010534], 0.03417468),
        ("quasi", [0.1806572, 0.1830953, 0.1884317, 0.1972047], 0.175135),
        ("ordinal", [0.3303055, 0.3356767], 0.2944378),
    ],
)
def test_they_are_those_of_sandwich(name, robust, clustered):
    formula, options = MODELS[name]
    formula = formula.format("lwt + factor(race) + smoke")
    fits = [full(formula, BIRTHS, f"HC{kind}", **options) for kind in range(len(robust))]
    fits.append(full(formula, BIRTHS, cluster="g", **options))
    assert [res.bse["smoke"] for res in fits] == approx([*robust, clustered], rel=1e-5)
    assert [res.BestModel.bse["smoke"] for res in fits] == approx([*robust, clustered], rel=1e-5)
    assert [res.anova("drop").loc["smoke"].iloc[-1] for res in fits] == approx([res.pvalues["smoke"] for res in fits])


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("plain", [0.00514782, 0.005153493]),
        ("weighted", [0.005087319, 0.005047367]),
        ("late", [0.004608274, 0.004756811]),
    ],
)
def test_they_are_those_of_coxph(name, figures):
    formula, weights = COX_MODELS[name]
    fits = full(formula, VETERAN, "HC0", weights=weights), full(formula, VETERAN, weights=weights, cluster="g")
    assert [res.bse["karno"] for res in fits] == approx(figures, rel=1e-5)


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_the_scores_of_classes_are_the_slopes_of_each_rows_likelihood(family):
    formula = MODELS["ordinal"][0].format("I(lwt / 100) + smoke" + " + offset(age / 20)" * (family == "ordinal"))
    fit = full(formula, BIRTHS, family=family, weights="w")._outcome.fit
    problem, family = fit.problem, fit.problem.family

    def loglik(params):
        mean = family.mean(family.linear(params, problem.X, problem.offset))
        return -problem.row_weights * family.unit_deviance(problem.y, mean) / 2

    slopes = [(loglik(fit.params + step) - loglik(fit.params - step)) / 2e-5 for step in 1e-5 * np.eye(len(fit.params))]
    assert fit.scores == approx(np.transpose(slopes), abs=1e-7)


@pytest.mark.parametrize("n", [1, 2, 3, 9, 17, 64, 150])
def test_sums_over_spans_of_time_lose_no_small_value(n):
    rng = np.random.default_rng(n)
    entry, strata = rng.integers(0, n, n).astype(float), rng.integers(0, 2, n)
    time, status = entry + rng.integers(1, n + 1, n), np.append(1, rng.random(n - 1) < 0.8)
    sets = RiskSets(time, status, entry, strata, np.ones(n), np.ones(n), "breslow")
    at_risk = (entry < sets.times[:, None]) & (sets.times[:, None] <= time) & (sets.time_strata[:, None] == strata)
    by_row, by_step = (np.exp(rng.uniform(-200, 200, (count, 2))) for count in (n, len(sets.step_times)))
    np.testing.assert_allclose(sets.at_risk(by_row), at_risk @ by_row)
    np.testing.assert_allclose(sets.while_at_risk(by_step), at_risk.T @ sets.by_time(by_step))
