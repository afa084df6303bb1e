"""Averages against sums over every subset."""

import itertools
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from brute_force import Case, residual_sums

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty import averaging, linear_sums, weighing


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("gaussian", {}),
        ("gaussian", {"method": "enumerate"}),
        ("gaussian", {"cov_type": "HC0"}),
        ("binomial", {}),
        ("binomial", {"method": "enumerate"}),
    ],
)
def test_the_average_is_the_weighted_sum_of_refits(family, options):
    rng = np.random.default_rng(0)
    X, groups = rng.standard_normal((80, 5)) + 1, np.array(list("abbcd"))
    y = 0.6 * X[:, 0] + 0.3 * X[:, 3] + rng.standard_normal(80)
    y = y if family == "gaussian" else 1.0 * (y > 1)
    res = bs.BestSubset(y, X, family=family, groups=groups).fit("AIC", top=3, exclusive=[["b", "d"]], **options)
    subsets = [s for k in range(5) for s in itertools.combinations("abcd", k) if not {"b", "d"} <= set(s)]
    used = np.array([np.append(True, np.isin(groups, subset)) for subset in subsets])
    law = sm.families.Gaussian() if family == "gaussian" else sm.families.Binomial()
    kind = options.get("cov_type", "nonrobust")
    fits = [sm.GLM(y, sm.add_constant(X)[:, each], law).fit(tol=1e-13, cov_type=kind) for each in used]
    params, variances = np.zeros((2, *used.shape))
    params[used], variances[used] = np.concatenate([(fit.params, fit.bse**2) for fit in fits], axis=1)
    weights = np.exp((fits[0].aic - np.array([fit.aic for fit in fits])) / 2)
    weights /= weights.sum()

    average, centre = res.average(), weights @ params
    assert average.covered == 1
    assert average.weights.to_dict() == pytest.approx(dict(zip(subsets, weights, strict=True)), rel=1e-6)
    np.testing.assert_allclose(average.importance, weights @ [[t in s for t in "abcd"] for s in subsets], rtol=1e-6)
    np.testing.assert_allclose(average.params, centre, rtol=1e-5)
    np.testing.assert_allclose(average.bse**2, weights @ (variances + (params - centre) ** 2), rtol=1e-4)

    conditional, shares = res.average(conditional=True), used * weights[:, None] / (weights @ used)
    centre = (shares * params).sum(axis=0)
    np.testing.assert_allclose(conditional.params, centre, rtol=1e-5)
    np.testing.assert_allclose(conditional.bse**2, (shares * (variances + (params - centre) ** 2)).sum(0), rtol=1e-4)

    means, errors = np.stack([(each.predicted_mean, each.se_mean) for each in (f.get_prediction() for f in fits)], 1)
    found = average.get_prediction()
    np.testing.assert_allclose([found["mean"], average.predict(), conditional.predict()], [weights @ means] * 3, 1e-5)
    np.testing.assert_allclose(found["se"] ** 2, weights @ (errors**2 + (means - weights @ means) ** 2), rtol=1e-4)
    assert ((found["lower"] < found["mean"]) & (found["mean"] < found["upper"])).all()
    assert family == "gaussian" or ((found["lower"] > 0) & (found["upper"] < 1)).all()


def awkward_case(seed):
    rng = np.random.default_rng(seed)
    widths, n = [1, 1, 3, 1, 2, 1, 1, 1, 1, 1], 12 if seed % 4 == 3 else 60
    X = rng.standard_normal((n, 13)) + rng.standard_normal((n, 1))
    X[:, 12] = X[:, 0] - X[:, 1] if seed % 3 == 0 else X[:, 12]
    y = X[:, [0, 2, 5, 9]] @ rng.uniform(0.2, 1, 4) + rng.standard_normal(n)
    rules = {"forced": [3], "exclusive": [[5, 6]], "needs": {7: [8], 1: [9]}, "min_size": 2} if seed % 2 else {}
    return Case(X, y, widths, intercept=seed % 5 > 0, max_size=4 if n < 20 else None, **rules)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_covered_never_exceeds_the_truth(seed, compiled, monkeypatch):
    case, n = awkward_case(seed), 12 if seed % 4 == 3 else 60
    counted = seed % 3 == 1
    counts = {"at_most": {("t0", "t2", "t9"): 1}, "at_least": {("t4", "t6", "t8"): 1}} if counted else {}
    truth = {
        tuple(f"t{term}" for term in terms): rss ** (-n / 2) * n ** (-case.df(terms) / 2)
        for terms, rss in residual_sums(case).items()
        if not counted or (len({*terms} & {0, 2, 9}) <= 1 and len({*terms} & {4, 6, 8}) >= 1)
    }
    total = sum(truth.values())
    monkeypatch.setattr(linear_sums, "_FEW_MODELS", 0)
    monkeypatch.setattr(linear_sums, "_MOST_COLUMNS", 200 * compiled)
    monkeypatch.setattr(weighing, "_FEW_FITS", 0)
    monkeypatch.setattr(weighing, "ENOUGH", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BestSubsetWarning)
        groups = np.repeat([f"t{term}" for term in range(10)], case.widths)
        res = bs.BestSubset(case.y, case.X, groups=groups, intercept=case.intercept).fit(
            "BIC",
            force_in=[f"t{term}" for term in case.forced],
            exclusive=[[f"t{term}" for term in group] for group in case.exclusive],
            hierarchy={f"t{term}": [f"t{each}" for each in needed] for term, needed in case.needs.items()},
            min_size=case.min_size,
            max_size=case.max_size,
            **counts,
        )
        for aim, most_fits, cut in ((1e-3, 5000, {}), (0.5, 5000, {}), (1e-3, 30, {}), (0.5, 5000, {"within": 3})):
            monkeypatch.setattr(weighing, "_AIM", aim)
            monkeypatch.setattr(weighing, "_MOST_FITS", most_fits)
            average = res.average(**cut)
            shares = np.array([truth[model] for model in average.weights.index]) / total
            np.testing.assert_allclose(average.weights, shares / shares.sum(), rtol=1e-6)
            assert average.covered <= shares.sum() + 1e-12
            assert cut or most_fits == 30 or average.covered >= 1 / (1 + aim) - 1e-6


def test_cement_as_burnham_and_anderson_and_mumin_have_it():
    res = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")).fit("AICc")
    every, conditional, near = res.average(), res.average(conditional=True), res.average(within=4)
    assert every.weights[:5].tolist() == pytest.approx([0.566, 0.119, 0.116, 0.108, 0.081], abs=1e-3)
    assert [every.params["x4"], every.bse["x4"]] == pytest.approx([-0.15825, 0.28164], abs=1e-5)
    assert [conditional.params["x4"], conditional.bse["x4"]] == pytest.approx([-0.49776, 0.28373], abs=1e-5)
    assert [near.params["x1"], near.bse["x1"]] == pytest.approx([1.45580, 0.20367], abs=1e-5)
    assert near.covered == pytest.approx(every.weights[:5].sum())
    assert [len(res.average(cumulative=share).weights) for share in (0, 0.6, 0.9, 0.95, 1)] == [1, 2, 4, 5, 16]
    assert len(res.average(within=4, cumulative=0.6).weights) == 2


def test_an_average_of_one_model_has_that_models_intervals():
    res = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")).fit()
    alone = res.average(within=0)
    np.testing.assert_allclose(alone.conf_int(0.1).loc[res.params.index], res.BestModel.conf_int(0.1))
    np.testing.assert_allclose(alone.get_prediction()[["lower", "upper"]], res.BestModel.get_prediction().conf_int())
    assert res.average(within=0, conditional=True).params.isna().tolist() == [False, False, False, True, True]


def test_the_default_average_of_half_a_million_models():
    model = bs.BestSubset.from_formula("Salary ~ .", bs.datasets.load("hitters"))
    average, exact = model.fit().average(), model.fit(method="enumerate").average()
    assert 0.999 <= average.covered < 1 - 1e-6 < exact.covered
    assert np.abs(average.importance - exact.importance).max() < 1 - average.covered
    confident = model.fit().average(cumulative=0.95)
    assert len(confident.weights) > len(average.weights)
    assert 0.95 <= exact.weights.iloc[0] / confident.weights.iloc[0] < 0.9501


def test_robust_errors_change_no_weight_and_come_from_the_heaviest_models(monkeypatch):
    model = bs.BestSubset.from_formula("lpsa ~ . - train", bs.datasets.load("prostate"))
    plain, exact = model.fit().average(), model.fit(cov_type="HC3").average()
    errors = exact.get_prediction()["se"]
    monkeypatch.setattr(averaging, "_MOST_REFITS", 25)
    found = model.fit(cov_type="HC3").average()
    assert found.covered == 1
    assert found.params.equals(plain.params)
    assert np.abs(found.bse / exact.bse - 1).max() < 0.02 < 0.05 < np.abs(plain.bse / exact.bse - 1).max()
    np.testing.assert_allclose(found.get_prediction()["se"], errors, rtol=0.03)


def test_a_huge_effect_keeps_its_standard_error():
    rng = np.random.default_rng(1)
    X, noise = rng.standard_normal((50, 4)), rng.standard_normal(50)
    modest, huge = (bs.BestSubset(size * X[:, 2] + noise, X).fit().average() for size in (10, 1e8))
    np.testing.assert_allclose(huge.bse, modest.bse, rtol=1e-5)


@pytest.mark.parametrize(
    ("criterion", "options", "message"),
    [
        ("adjR2", {}, "information criterion"),
        ("LOOCV", {}, "information criterion"),
        ("BIC", {"within": -1}, "within must be"),
        ("BIC", {"cumulative": 95}, "cumulative must be"),
        ("BIC", {"conditional": "yes"}, "conditional must be"),
    ],
)
def test_requests_that_have_no_meaning_are_refused(criterion, options, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")).fit(criterion).average(**options)


@pytest.mark.parametrize("family", ["gamma", "quasipoisson"])
def test_a_table_of_counts_has_the_errors_of_its_rows(family):
    rng = np.random.default_rng(0)
    X, y, counts = rng.standard_normal((30, 3)), rng.poisson(9, 30) + 1, rng.integers(1, 5, 30)
    table = bs.BestSubset(y, X, family=family, freq_weights=counts)
    rows = bs.BestSubset(y.repeat(counts), X.repeat(counts, axis=0), family=family)
    np.testing.assert_allclose(table.fit().average().bse, rows.fit().average().bse, rtol=1e-6)
