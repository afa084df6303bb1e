"""The search in each training set, against brute force."""

import itertools

import numpy as np
import pytest
from likelihood_cases import simulate
from resampling_cases import model_of, squared_errors

import bestsubset as bs
from bestsubset._internal.resampling import left_out, training_search
from bestsubset._internal.runtime import Runtime


def brute_force(X, y, w, splits, sizes):
    """The loss of each size in each split."""
    losses = np.empty((len(sizes), len(splits)))
    for (row, size), (split, held) in itertools.product(enumerate(sizes), enumerate(splits)):
        fits = [w * squared_errors(X[:, m], y, w, ~held) for m in itertools.combinations(range(X.shape[1]), size)]
        losses[row, split] = min(fits, key=lambda errors: errors[~held].sum())[held].sum() / w[held].sum()
    return losses


def correlated(seed, n, p):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + rng.standard_normal((n, 1))
    return X, X[:, 0] - X[:, 1] + rng.standard_normal(n), rng.uniform(0.3, 3, n)


def test_every_scheme_reselects_unless_bestglm_names_it():
    X, y, _ = correlated(0, 30, 4)
    schemes = bs.DeleteD(), bs.KFold(), bs.AdjustedKFold(), bs.HoldOut(), bs.LeaveOneOut()
    assert all(scheme.reselect for scheme in schemes)
    for name in ("CV", "LOOCV"):
        assert bs.BestSubset(y, X).fit(name)._outcome.plan.criterion.reselect
        assert not bs.bestglm(np.column_stack([X, y]), IC=name)._outcome.plan.criterion.reselect


@pytest.mark.parametrize(("n", "folds"), [(40, 4), (41, 4), (14, 2)], ids=["equal", "unequal", "few rows"])
@pytest.mark.parametrize("seed", range(2))
def test_each_training_set_gets_its_best_models(seed, n, folds):
    X, y, w = correlated(seed, n, 6)
    labels = np.arange(n) % folds
    found = bs.BestSubset(y, X, weights=w).fit(bs.KFold(labels), max_size=5).fold_errors
    np.testing.assert_allclose(found, brute_force(X, y, w, np.arange(folds)[:, None] == labels, range(6)), rtol=1e-7)


@pytest.mark.parametrize("rules", [{}, {"force_in": ["t1"], "exclusive": [["t0", "t2"]]}, {"per_size": 2}], ids=str)
@pytest.mark.parametrize("case", ["logit", "gamma", "efron"])
@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
def test_the_quick_search_agrees_with_the_full_one(case, rules, monkeypatch):
    model = model_of(simulate(case, 1, widths=(1, 2, 1, 1, 3), extras=True), case)
    quick = model.fit(bs.KFold(4), **rules).fold_errors
    monkeypatch.setattr(training_search, "_SMALL", 0)
    np.testing.assert_allclose(quick, model.fit(bs.KFold(4), **rules).fold_errors, rtol=1e-5)


def test_sizes_beyond_the_budget_come_from_a_local_search_and_the_summary_says_so(monkeypatch):
    X, y, _ = correlated(3, 30, 13)
    model, scheme = bs.BestSubset(y, X), bs.DeleteD(18, 10)
    monkeypatch.setattr(training_search, "_MOST_WORK", 10 * 400)
    quick, exact = model.fit(scheme), model.fit(scheme, method="exhaustive")
    np.testing.assert_allclose(quick.Subsets.CV[:4], exact.Subsets.CV[:4])
    assert (quick.Subsets.CV[4:8] > quick.Subsets.CV[2]).all()
    assert "size 4 and above come from a local search" in " ".join(str(quick.summary()).split())
    assert "local search" not in " ".join(str(exact.summary()).split())


@pytest.mark.parametrize("seed", range(4))
def test_leverages_settle_most_rows_as_their_own_searches_would(seed, monkeypatch):
    X, y, w = correlated(seed, 160, 8)
    X[0, 7], y[1] = 1e3, 30
    model = bs.BestSubset(y, X, weights=w, intercept=seed > 0, groups=list("abcdefgg"))
    rules, scheme = {"exclusive": [["c", "d"]]} if seed == 1 else {}, bs.LeaveOneOut(loss="absolute")
    monkeypatch.setattr(left_out, "_FEW", 10 if seed % 2 else 3)
    res = model.fit(scheme, **rules)
    _, is_settled = left_out.reselected_residuals(model._problem, res._outcome.plan, list(res.Subsets.index), Runtime())
    assert 0 < is_settled.sum() < 160
    monkeypatch.setattr(left_out, "_LEAST_ROWS", 1000)
    searched = model.fit(scheme, **rules)
    np.testing.assert_allclose(res.fold_errors, searched.fold_errors, rtol=1e-6)
    np.testing.assert_allclose(res.Subsets.LOOCV, searched.Subsets.LOOCV)
