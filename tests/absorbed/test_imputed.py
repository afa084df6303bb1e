"""Absorbed effects with imputed values."""

import numpy as np
import pytest
from panel_cases import absorbed, full, panel
from pytest import approx

import bestsubset as bs


def gappy(d, seed, name="a"):
    return d.assign(**{name: d[name].mask(np.random.default_rng(seed).random(len(d)) < 0.3)})


def test_imputation_keeps_the_slope_within_units():
    ratios = []
    for seed in range(8):
        d = panel(seed, 80, 5).assign(y=lambda d: d.y + d.a - 10 * np.cos(d.firm) + d.year**2)
        pooled = full(absorbed(gappy(d, seed), missing="impute"), None, imputations=5)
        ratios.append(pooled.params["a"] / full(absorbed(d)).params["a"])
    assert np.mean(ratios) == approx(1, abs=0.07)


def test_completed_tables_are_pooled():
    d = panel(0)
    tables = [d.assign(a=d.a + np.random.default_rng(seed).normal(0, 0.3, len(d))) for seed in range(3)]
    res, fits = full(absorbed(tables, cluster="firm"), None), [full(absorbed(each, cluster="firm")) for each in tables]
    slopes, variances = np.array([[fit.params["a"], fit.bse["a"] ** 2] for fit in fits]).T
    assert [res.params["a"], res.bse["a"] ** 2] == approx(
        [slopes.mean(), variances.mean() + 4 / 3 * slopes.var(ddof=1)]
    )
    with pytest.raises(bs.BestSubsetError, match="absorbed"):
        absorbed([d, d.assign(firm=d.firm[::-1].to_numpy())])


def test_predictions_validation_and_a_spanned_term_with_gaps():
    d = panel(1, 30).assign(size=lambda d: np.sqrt(d.firm), y=lambda d: d.y + d.a)
    with pytest.warns(bs.SetAsideWarning, match="'size' .it is spanned"):
        model = absorbed(gappy(gappy(d, 0), 1, "size"), terms=["a", "b", "size"], missing="impute")
    res = model.fit(imputations=3)
    assert (d.y - res.predict()).groupby(d.firm).mean().abs().max() < 1e-9
    assert res.BestModel.predict(d).tolist() == approx(res.predict(d).tolist())
    assert np.isfinite(res.BestModel.get_prediction(d).se_mean).all() and "absorbing" in res.summary().as_text()
    assert 0 < res.validate(repeats=1).table.validated["R2"] < 1
