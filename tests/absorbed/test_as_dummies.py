"""Absorbed effects give what their dummies give."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from panel_cases import TERMS, absorbed, dummies_of, full, panel, written_out
from pytest import approx
from scipy import stats

import bestsubset as bs
from bestsubset._internal.design import absorption
from bestsubset._internal.models.wald.jackknife import steady_covariance

SEEDS = st.integers(0, 10**6)
FACTORS = st.sampled_from([("firm",), ("year", "firm"), ("firm", "year", "shift"), ("state", "firm", "year")])
ROWS = st.sampled_from([{}, {"weights": "w"}, {"freq_weights": "f", "offset": "o"}])
SLOPES = ["a", "b", "c", "g[T.q]", "g[T.r]"]


@settings(max_examples=30)
@given(SEEDS, FACTORS, ROWS, st.booleans(), st.sampled_from(["AIC", "AICc", "BIC", "Cp", "adjR2"]))
def test_the_search_equals_brute_force(seed, factors, rows, apart, criterion):
    d = panel(seed, apart=apart)
    res = absorbed(d, factors, **rows).fit(criterion, top=16)
    counts = d.f if "freq_weights" in rows else np.ones(len(d))
    roots, n, effects = np.sqrt(d.w if "weights" in rows else counts), sum(counts), dummies_of(d, factors)
    y, fits = roots * (d.y - d.o * ("offset" in rows)), {}
    for terms in (each for size in range(5) for each in itertools.combinations(TERMS, size)):
        X = effects.join(pd.get_dummies(d[list(terms)], drop_first=True, dtype=float)) if terms else effects
        fits[terms] = np.linalg.lstsq(X.mul(roots, axis=0), y, rcond=None)[1][0], X.shape[1]
    (most, widest), (null, rank) = fits[tuple(TERMS)], fits[()]
    score = {
        "AIC": lambda rss, k: n * np.log(rss / n) + 2 * (k - rank),
        "AICc": lambda rss, k: n * np.log(rss / n) + 2 * (k - rank) + 2 * (k + 1) * (k + 2) / (n - k - 2),
        "BIC": lambda rss, k: n * np.log(rss / n) + np.log(n) * (k - rank),
        "Cp": lambda rss, k: rss / most * (n - widest) - n + 2 * k,
        "adjR2": lambda rss, k: rss / (n - k) / null * (n - rank) - 1,
    }[criterion]
    scores = {terms: score(*fit) for terms, fit in fits.items()}
    assert res.proven and tuple(res.selected) == min(scores, key=scores.get)
    assert (res.BestModels.Criterion * (-1 if criterion == "adjR2" else 1)).tolist() == approx(sorted(scores.values()))


@settings(max_examples=25)
@given(SEEDS, FACTORS, ROWS, st.booleans(), st.sampled_from(["nonrobust", "HC0", "HC1", "HC2", "HC3"]))
def test_the_fit(seed, factors, rows, apart, cov_type):
    d = panel(seed, apart=apart)
    ours, theirs = (full(make(d, factors, **rows), cov_type=cov_type) for make in (absorbed, written_out))
    assert list(ours.params.index) == SLOPES
    for name in ("params", "bse", "pvalues"):
        assert getattr(ours, name).tolist() == approx(getattr(theirs, name)[SLOPES].tolist())
        assert getattr(ours.BestModel, name).tolist() == approx(getattr(ours, name).tolist())
    assert ours.diagnostics().influence.to_numpy() == approx(theirs.diagnostics().influence.to_numpy(), nan_ok=True)
    assert ours.anova("drop").loc[TERMS].to_numpy() == approx(theirs.anova("drop").loc[TERMS].to_numpy())
    for name in ("aic", "bic", "llf", "df_resid", "ssr", "resid", "fittedvalues"):
        assert np.asarray(getattr(ours.BestModel, name)) == approx(
            np.asarray(getattr(theirs.BestModel, name)), abs=1e-8
        )
    assert ours.BestModel.HC3_se.tolist() == approx(theirs.BestModel.HC3_se[SLOPES].tolist())
    for predicted in (ours.predict(), ours.predict(d), ours.BestModel.predict(d), ours.BestModel.predict()):
        assert list(predicted) == approx(theirs.predict().tolist())


@settings(max_examples=12)
@given(SEEDS, FACTORS, ROWS)
def test_press_and_the_table_of_criteria(seed, factors, rows):
    d = panel(seed)
    ours = absorbed(d, factors, **rows).fit("PRESS")
    theirs = written_out(d, factors, **rows).fit("PRESS", force_in=["effects"])
    assert ours.proven and ours.selected == theirs.selected[1:]
    assert ours.BestModels.Criterion.tolist() == approx(theirs.BestModels.Criterion.tolist())
    columns = ["SSE", "S", "PRESS", "Cp", "AIC", "AICc", "BIC"]
    assert ours.comparison()[columns].to_numpy() == approx(theirs.comparison()[columns].to_numpy())


@pytest.mark.parametrize(
    "method", ["enumerate", "forward", "backward", "seqrep", "stepwise", "splicing", "hybrid", "pdas"]
)
def test_every_search_with_constraints(method):
    d = panel(3, 30)
    ours = absorbed(d, terms=list("abco")).fit("BIC", method=method, force_in=["o"])
    theirs = written_out(d, terms=list("abco")).fit("BIC", method=method, force_in=["effects", "o"])
    assert ours.selected == theirs.selected[1:]
    assert ours.params.tolist() == approx(theirs.params[ours.selected].tolist())


@settings(max_examples=25)
@given(SEEDS, FACTORS, ROWS, st.sampled_from([None, "firm", "state", "year", "batch"]))
def test_the_jackknife(seed, factors, rows, cluster):
    """Without a share of the model-based covariance, it is that of refits."""
    d = panel(seed)
    rows = rows | ({"cluster": cluster} if cluster else {})
    ours = steady_covariance(full(absorbed(d, factors, **rows))._outcome.fit, "cluster" if cluster else "HC3", 0)
    if cluster is None:
        assert ours == approx(steady_covariance(full(written_out(d, factors, **rows))._outcome.fit, "HC3", 0)[-5:, -5:])
    else:
        count = d[cluster].nunique()
        factor = (1 - 1 / count) * (stats.t.ppf(0.975, count - 1) / stats.norm.ppf(0.975)) ** 2
        assert ours == approx(factor * refitted(d, factors, rows, d[cluster]))


def refitted(d, factors, rows, groups):
    roots = np.sqrt(d[rows.get("weights") or rows.get("freq_weights")] if {"weights", "offset"} & set(rows) else 1)
    X = dummies_of(d, factors).join(pd.get_dummies(d[TERMS], drop_first=True, dtype=float)).mul(roots, axis=0)
    y = roots * (d.y - d.o * ("offset" in rows))
    slopes = [np.linalg.lstsq(X[groups != g], y[groups != g], rcond=None)[0][-5:] for g in [-1, *groups.unique()]]
    moves = np.array(slopes[1:]) - slopes[0]
    return moves.T @ moves


def test_averages_and_selective_inference():
    d = panel(5, 25)
    ours, theirs = absorbed(d, weights="w").fit("BIC"), written_out(d, weights="w").fit("BIC", force_in=["effects"])
    one, other = ours.average(), theirs.average()
    assert one.params.tolist() == approx(other.params[one.params.index].tolist(), rel=1e-4, abs=1e-7)
    assert one.predict(d).tolist() == approx(other.predict().tolist(), rel=1e-4)
    assert one.get_prediction(d).se.tolist() == approx(other.get_prediction().se.tolist(), rel=0.02)
    errors = (res.BestModel.get_prediction().se_mean for res in (ours, theirs))
    assert ours.BestModel.get_prediction(d).se_mean == approx(next(errors)) and next(errors) == approx(
        ours.BestModel.get_prediction().se_mean
    )
    pvalues = ours.selective_inference().pvalues
    assert len(pvalues) and pvalues.tolist() == approx(
        theirs.selective_inference().pvalues[pvalues.index].tolist(), rel=1e-3, nan_ok=True
    )


def test_the_plot_of_effects():
    d = panel(5, 25).assign(a=lambda d: d.a + 100)
    res = full(absorbed(d, terms=["a"]))
    ax = res.plot("effects").axes[0]
    x, y = ax.lines[0].get_data()
    assert y == approx(d.y.mean() + res.params["a"] * (x - d.a.mean()))
    band = ax.collections[0].get_paths()[0].vertices
    assert np.abs(band[:, 1] - np.interp(band[:, 0], x, y)).max() < 2.1 * res.bse["a"] * np.abs(x - d.a.mean()).max()


def test_stored_results_predict():
    d = panel(1)
    res = absorbed(d, ["firm", "state^year"], cluster="firm").fit()
    again, model = pickle.loads(pickle.dumps((res, res.BestModel)))
    assert again.summary().as_text() == res.summary().as_text()
    model.remove_data()
    assert again.predict(d).tolist() == approx(res.predict().tolist()) == model.predict(d).tolist()
    assert bs.BestSubset.from_formula(res.formula, d).terms == res.selected


@settings(max_examples=10)
@given(SEEDS, FACTORS, ROWS, st.booleans())
def test_sparse_dummies_give_what_dense_ones_give(seed, factors, rows, apart):
    def figures():
        d = panel(seed, apart=apart)
        res = full(absorbed(d, factors, **rows), cov_type="HC3")
        folds = absorbed(d, factors, cluster="firm", **rows).fit(bs.KFold(3), seed=1)
        return [*res.params, *res.bse, *res.predict(d), *folds.Subsets.CV]

    dense = figures()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(absorption, "_MOST_DENSE", 0)
        assert figures() == approx(dense)


@settings(max_examples=10)
@given(SEEDS, st.booleans(), ROWS)
def test_effects_with_too_many_levels_to_factorise(seed, apart, rows):
    d = panel(seed, 20, apart=apart)
    wanted = full(absorbed(d, ["firm", "year", "state"], **rows))
    leverage = wanted.diagnostics().influence.leverage
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(absorption, "MOST_FACTORISED", 2)
        patch.setattr(absorption, "_MOST_DENSE", 0)
        res = full(absorbed(d, ["firm", "year", "state"], **rows))
        assert res.params.tolist() == approx(wanted.params.tolist(), rel=1e-8)
        assert res.bse.tolist() == approx(wanted.bse.tolist(), rel=1e-8)
        assert res.predict(d).tolist() == approx(wanted.predict().tolist())
        assert res.diagnostics().influence.leverage.tolist() == approx(leverage.tolist(), rel=0.3)
        assert "leverages are estimated" in " ".join(res.summary().as_text().split())
        with pytest.raises(bs.BestSubsetError, match="exact leverages"):
            absorbed(d).fit("PRESS")
