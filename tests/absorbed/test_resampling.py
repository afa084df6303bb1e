"""Effects are fitted again on every training set."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from panel_cases import absorbed, full, panel, written_out
from pytest import approx

import bestsubset as bs


def error_of(res):
    return res.BestModels.Criterion.iloc[0]


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(["firm", "year", "mixed"]), st.sampled_from(["squared", "absolute"]))
def test_folds_against_refits(seed, by, loss):
    """A level without training rows gets its effect from the held-out rows."""
    d = panel(seed)
    folds = ((d.firm + d.year if by == "mixed" else d[by]) % 3).to_numpy()
    levels = pd.get_dummies(d[["firm", "year"]].astype(str), dtype=float).to_numpy()
    X, y, roots = np.column_stack([d.a, d.b, levels]), (d.y - d.o).to_numpy(), np.sqrt(d.w.to_numpy())
    X, y, errors = X * roots[:, None], y * roots, np.empty(len(d))
    for test in (folds == fold for fold in range(3)):
        left = y[test] - X[test] @ np.linalg.lstsq(X[~test], y[~test], rcond=None)[0]
        unseen = X[test][:, ~X[~test].any(axis=0)]
        errors[test] = (left - unseen @ np.linalg.lstsq(unseen, left, rcond=None)[0]) / roots[test]
    res = full(absorbed(d, terms=["a", "b"], weights="w", offset="o"), bs.KFold(folds, loss=loss))
    assert error_of(res) == approx(np.average(np.abs(errors) ** (2 if loss == "squared" else 1), weights=d.w))


def test_leaving_one_out_by_formula_and_by_refits():
    d = panel(2, 8, 4)
    d = pd.concat([d, d.head(1).assign(firm=99)], ignore_index=True)
    d["a"] = 1.0 * (d.index == 3)  # One row determines this slope, and another has a level alone.
    model = absorbed(d, terms=["a", "b"], weights="w")
    assert error_of(full(model, "LOOCV")) == approx(error_of(full(model, bs.KFold(np.arange(len(d))))))
    model = absorbed(d, terms=["b"])
    assert error_of(full(model, "PRESS")) == approx(len(d) * error_of(full(model, "LOOCV")))


def test_errors_do_not_depend_on_the_effects_even_where_training_rows_leave_levels_unconnected():
    d, rng = panel(4, 30, 3, apart=True), np.random.default_rng(0)
    d.loc[d.index[0], "year"] = (d.year.iloc[0] + 3) % 6  # The only link between the two groups.
    moved = d.assign(y=d.y + rng.normal(0, 50, 30)[d.firm] + rng.normal(0, 50, 6)[d.year])
    for options in ({}, {"cluster": "firm"}):
        one, other = (absorbed(each, **options).fit(bs.KFold(5, reselect=True)) for each in (d, moved))
        assert one.BestModels.Criterion.tolist() == approx(other.BestModels.Criterion.tolist())


def test_a_term_that_a_training_set_cannot_estimate():
    d = panel(1).assign(a=lambda d: d.a * (d.firm == 0) + d.firm)
    res = absorbed(d, cluster="firm").fit(bs.KFold(5, reselect=True), force_in=["a"])
    assert np.isfinite(res.BestModels.Criterion).all() and error_of(res) < 3


@pytest.mark.parametrize("options", [{}, {"freq_weights": "f"}, {"cluster": "firm"}])
def test_the_bootstrap_and_the_split_choose_as_with_dummies(options):
    d = panel(6, 20, 8)
    ours = absorbed(d, **options).fit("BIC")
    theirs = written_out(d, **options).fit("BIC", force_in=["effects"])
    one, other = (res.bootstrap(12).inclusion for res in (ours, theirs))
    assert one.tolist() == approx(other[one.index].tolist())
    one, other = (res.split_inference().params for res in (ours, theirs))
    assert len(one) and one.tolist() == approx(other[one.index].tolist())


@pytest.mark.parametrize("method", ["kfold", "bootstrap"])
@pytest.mark.parametrize("options", [{}, {"cluster": "firm", "weights": "w", "offset": "o"}])
def test_validation_measures_what_the_terms_add_to_the_effects(method, options):
    d = panel(7, 40, 8)
    d["y"] += 2 * d.a + 100 * d.firm
    res = absorbed(d, **options).fit()
    found = res.validate(method, repeats=2 if method == "kfold" else 20)
    table = found.table
    assert table.apparent["R2"] == approx(res.BestModel.rsquared) and table.apparent["slope"] == approx(1)
    assert 0 < table.apparent["R2"] - table.validated["R2"] + 0.02 < 0.1 and table.validated["slope"] == approx(
        1, abs=0.1
    )
    assert 1 < table.validated["rmse"] / table.apparent["rmse"] < 1.25
    assert found.calibration.observed.tolist() == approx(found.calibration.predicted.tolist(), abs=0.6)


def test_calibration_as_with_dummies():
    d = panel(6)
    ours, theirs = absorbed(d).fit("BIC"), written_out(d).fit("BIC", force_in=["effects"])
    assert ours.calibrate_q(repeats=40).q == approx(theirs.calibrate_q(repeats=40).q)


@pytest.mark.parametrize("years, options", [(2, {}), (5, {}), (5, {"cluster": "firm"})])
def test_the_default_finds_real_terms_and_keeps_noise_out(years, options):
    found = false = 0
    for seed in range(25):
        rng, firm = np.random.default_rng(seed), np.arange(400) // years
        own = rng.normal(size=400)[firm]
        X = pd.DataFrame(rng.normal(size=(400, 10)) + own[:, None]).add_prefix("x")
        chosen = bs.BestSubset(
            0.5 * X.x0 + 3 * own + rng.normal(size=400), X.assign(firm=firm), absorb="firm", **options
        )
        chosen = chosen.fit().selected
        found, false = found + ("x0" in chosen), false + len(set(chosen) - {"x0"})
    assert found >= 24 and false <= 10
