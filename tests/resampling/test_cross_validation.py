"""The schemes against their definitions, computed with one plain fit for each model and fold."""

import itertools
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from likelihood_cases import CASES, partial_loglik, simulate
from resampling_cases import model_of, squared_errors
from sklearn import model_selection

import bestsubset as bs
from bestsubset._internal.resampling import batches
from bestsubset._internal.runtime import Runtime

FOLDS = np.arange(120) % 4


def linear_data(seed, n=40, p=5):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, 1 + X[:, 0] - 0.5 * X[:, 2] + rng.standard_normal(n), rng.uniform(0.3, 3, n)


def columns_by_size(res):
    return [np.flatnonzero(row) for row in res.Subsets[res.model.terms].to_numpy()]


def fold_errors(X, y, w, labels, intercept=True):
    return [(labels == k, squared_errors(X, y, w, labels != k, intercept)) for k in np.unique(labels)]


def k_fold_error(X, y, w, labels, intercept=True):
    return sum(w[held] @ errors[held] for held, errors in fold_errors(X, y, w, labels, intercept)) / w.sum()


@pytest.mark.parametrize(("intercept", "weighted"), list(itertools.product([True, False], repeat=2)))
def test_linear_schemes_follow_their_definitions(intercept, weighted):
    X, y, w = linear_data(1, n=41)
    w, labels, offset = w if weighted else np.ones(41), np.arange(41) % 5, np.sin(np.arange(41))
    model = bs.BestSubset(y + offset, X, intercept=intercept, weights=w if weighted else None, offset=offset)
    plain, adjusted, single = (
        model.fit(each)
        for each in (
            bs.KFold(labels, reselect=False),
            bs.AdjustedKFold(labels, reselect=False),
            bs.LeaveOneOut(reselect=False),
        )
    )
    for size, columns in enumerate(columns_by_size(plain)):
        data = X[:, columns], y, w
        folds, error = fold_errors(*data, labels, intercept), k_fold_error(*data, labels, intercept)
        means = [np.average(errors[held], weights=w[held]) for held, errors in folds]
        apparent = np.average(squared_errors(*data, slice(None), intercept), weights=w)
        correction = apparent - sum(w[held].sum() * (w @ errors) for held, errors in folds) / w.sum() ** 2
        assert plain.Subsets.CV[size] == pytest.approx(error)
        assert plain.Subsets.sdCV[size] == pytest.approx(np.std(means, ddof=1) / math.sqrt(5))
        assert adjusted.Subsets.CV[size] == pytest.approx(error + correction)
        assert single.Subsets.LOOCV[size] == pytest.approx(k_fold_error(*data, np.arange(41), intercept))


def test_delete_d_approaches_the_mean_over_all_splits():
    X, y, _ = linear_data(2, n=11, p=3)
    res = bs.BestSubset(y, X).fit(bs.DeleteD(3, repeats=20_000, reselect=False))
    for size, columns in enumerate(columns_by_size(res)):
        masks = [np.isin(np.arange(11), rows) for rows in itertools.combinations(range(11), 3)]
        errors = [squared_errors(X[:, columns], y, np.ones(11), ~held)[held].mean() for held in masks]
        assert res.Subsets.CV[size] == pytest.approx(np.mean(errors), abs=4 * np.std(errors) / math.sqrt(20_000))


@pytest.mark.parametrize("loss", ["squared", "deviance"])
@pytest.mark.parametrize(
    "case", ["logit", "cloglog", "poisson", "gamma", "inverse-gaussian-log", "negative-binomial-fixed", "own-family"]
)
@pytest.mark.filterwarnings("ignore:.*counts weights as numbers of rows")
def test_glms_agree_with_statsmodels_refits(case, loss):
    problem, family = simulate(case, 3, widths=(1, 2, 1), extras=True), CASES[case][0]
    res = model_of(problem, case).fit(bs.KFold(FOLDS, loss=loss, reselect=False))
    y, w, offset = problem.y, problem.weights, problem.offset
    for size, terms in enumerate(columns_by_size(res)):
        X, total = np.column_stack([np.ones(120), problem.X[:, problem.columns_of(terms)]]), 0
        for held in np.arange(4)[:, None] == FOLDS:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fit = sm.GLM(y[~held], X[~held], family, offset[~held], var_weights=w[~held]).fit(tol=1e-12)
            mean = fit.predict(X[held], offset=offset[held])
            total += w[held] @ (y[held] - mean) ** 2 if loss == "squared" else family.deviance(y[held], mean, w[held])
        assert res.Subsets.CV[size] == pytest.approx(total / w.sum(), rel=1e-5)


def test_a_negative_binomial_estimates_its_dispersion_in_each_training_set():
    problem = simulate("negative-binomial", 4, widths=(1, 1))
    res = model_of(problem, "negative-binomial").fit(bs.KFold(FOLDS))
    X, y, total = sm.add_constant(problem.X), problem.y, 0
    for held in np.arange(4)[:, None] == FOLDS:
        fit = sm.NegativeBinomial(y[~held], X[~held]).fit(disp=0, gtol=1e-9, maxiter=500, warn_convergence=False)
        total += ((y[held] - fit.predict(X[held])) ** 2).sum()
    assert res.Subsets.CV[2] == pytest.approx(total / 120, rel=1e-5)


@pytest.mark.parametrize("case", ["efron", "breslow"])
@pytest.mark.filterwarnings("ignore:The weights are whole")
def test_cox_uses_the_cross_validated_partial_likelihood(case):
    problem = simulate(case, 5, widths=(1, 1, 1), extras=True)
    data = pd.DataFrame(problem.X, columns=list("abc")).assign(t=problem.y[:, 0], d=problem.y[:, 1], s=problem.strata)
    options = {"family": CASES[case][0], "weights": problem.weights, "offset": problem.offset}
    res = bs.BestSubset.from_formula("Surv(t, d) ~ a + b + c + strata(s)", data, **options).fit(
        bs.KFold(FOLDS, reselect=False)
    )
    for size, terms in enumerate(columns_by_size(res)):
        total = 0
        for held in np.arange(4)[:, None] == FOLDS:
            training = problem.on_rows(np.flatnonzero(~held))
            linear = problem.X[:, terms] @ training.estimate([tuple(terms)])[0].params + problem.offset
            total += partial_loglik(problem, linear) - partial_loglik(training, linear[~held])
        assert res.Subsets.CV[size] == pytest.approx(-2 * total / problem.weights.sum(), rel=1e-6)


def test_leave_one_out_for_a_glm_is_k_fold_with_a_fold_for_each_row():
    model = model_of(simulate("poisson", 6, n=30), "poisson")
    np.testing.assert_allclose(model.fit("LOOCV").Subsets.LOOCV, model.fit(bs.KFold(30)).Subsets.CV)


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
@pytest.mark.parametrize("case", CASES)
def test_every_family_has_every_scheme(case):
    model = model_of(simulate(case, 7, n=40, widths=(1, 2), extras=True), case)
    for scheme in (bs.DeleteD(repeats=5), bs.KFold(3, reselect=True), bs.AdjustedKFold(3, loss="deviance")):
        assert np.isfinite(model.fit(scheme).Subsets.CV).all(), scheme


@pytest.mark.parametrize("reselect", [False, True])
@pytest.mark.parametrize(
    "method", ["enumerate", "forward", "backward", "seqrep", "pdas", "gpdas", "splicing", "hybrid"]
)
def test_every_method_agrees_where_the_models_are_plain(method, reselect):
    rng = np.random.default_rng(8)
    X = rng.standard_normal((120, 4))
    model = bs.BestSubset(X @ [27, 1, 9, 3] + rng.standard_normal(120), X)
    scheme = bs.KFold(FOLDS, reselect=reselect)
    found, exact = model.fit(scheme, method=method, max_size=4).Subsets, model.fit(scheme).Subsets
    np.testing.assert_allclose(found.CV, exact.CV[found.index])


def test_reselect_searches_each_training_set_under_the_constraints():
    X, y, w = linear_data(9)
    labels, allowed = (
        np.arange(40) % 4,
        [[1, *rest] for k in range(5) for rest in itertools.combinations([0, 2, 3, 4], k)],
    )
    allowed = [model for model in allowed if not {0, 2} <= set(model)]
    res = bs.BestSubset(y, X, weights=w).fit(bs.KFold(labels, reselect=True), force_in=["x2"], exclusive=[["x1", "x3"]])
    assert list(res.Subsets.index) == [1, 2, 3, 4]
    for size in res.Subsets.index:
        total = 0
        for held in np.arange(4)[:, None] == labels:
            fits = [w * squared_errors(X[:, model], y, w, ~held) for model in allowed if len(model) == size]
            total += min(fits, key=lambda errors: errors[~held].sum())[held].sum()
        assert res.Subsets.CV[size] == pytest.approx(total / w.sum())


@pytest.mark.filterwarnings("ignore:.*far too many terms")
def test_only_reselection_sees_through_noise():
    rng = np.random.default_rng(10)
    model = bs.BestSubset(rng.standard_normal(40), rng.standard_normal((40, 60)))
    seen, honest = (model.fit(bs.KFold(5, 2, reselect=each), method="forward", max_size=8) for each in (False, True))
    assert (seen.Subsets.CV[1:] < seen.Subsets.CV[0]).all()
    assert honest.Subsets.CV[8] > 1.2 * honest.Subsets.CV[0]
    assert "optimistic" in " ".join(str(seen.summary()).split())
    assert "have not seen" in " ".join(str(honest.summary()).split())


def test_the_rules_choose_as_stated():
    prostate = bs.datasets.load("prostate")
    model = bs.BestSubset.from_formula("lpsa ~ . - train", prostate[prostate.train])
    careful, least = (model.fit(bs.KFold(10, 5, rule)) for rule in ("one-sd", "min"))
    errors, spreads = careful.Subsets.CV, careful.Subsets.sdCV
    within = errors.index[errors < errors.min() + spreads[errors.idxmin()]]
    assert (
        len(careful.selected) == within[0] == bs.one_sd_rule(errors, spreads) < errors.idxmin() == len(least.selected)
    )


@pytest.mark.parametrize("scheme", [bs.DeleteD(repeats=60), bs.KFold(3, 20, reselect=False), bs.KFold(3, 4)], ids=repr)
@pytest.mark.parametrize("case", ["logit", "efron"])
@pytest.mark.filterwarnings("ignore::bestsubset.SeparationWarning")
def test_the_seed_alone_decides_the_splits(case, scheme):
    model = model_of(simulate(case, 11, n=60), case)
    errors = [model.fit(scheme, seed=seed, n_jobs=jobs).Subsets.CV.tolist() for seed, jobs in ((1, 1), (1, 3), (2, 1))]
    assert errors[0] == errors[1] != errors[2]


def test_all_sizes_share_the_splits_whichever_are_asked_for():
    X, y, _ = linear_data(12)
    few, every = (bs.BestSubset(y, X).fit(bs.DeleteD(repeats=3), max_size=most).Subsets.CV for most in (2, 5))
    np.testing.assert_allclose(few, every[:3])


def test_spreads_do_not_overflow():
    X, y, _ = linear_data(13)
    plain, huge = (bs.BestSubset(unit * y, X).fit(bs.KFold(4, 2)).Subsets.sdCV for unit in (1, 1e100))
    np.testing.assert_allclose(huge, 1e200 * plain)


def test_scale_and_shift_do_not_matter():
    X, y, _ = linear_data(13)
    for scheme, column in ((bs.DeleteD(repeats=20), "CV"), ("LOOCV", "LOOCV")):
        plain, odd = (bs.BestSubset(y, each).fit(scheme) for each in (X, X * [1e9, 1e-9, 1, 1, 1] + [0, 0, 1e6, 0, 0]))
        np.testing.assert_allclose(odd.Subsets[column], plain.Subsets[column], rtol=1e-7)


@pytest.mark.parametrize(
    "splitter",
    [
        model_selection.KFold(4, shuffle=True, random_state=0),
        model_selection.RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),
        model_selection.ShuffleSplit(5, random_state=0),
        model_selection.TimeSeriesSplit(3),
    ],
    ids=lambda splitter: type(splitter).__name__,
)
def test_a_splitters_sets_are_used(splitter):
    X, y, _ = linear_data(14)
    errors = [squared_errors(X, y, np.ones(40), training)[held] for training, held in splitter.split(X)]
    assert bs.BestSubset(y, X).fit(bs.KFold(splitter)).Subsets.CV[5] == pytest.approx(np.concatenate(errors).mean())


def test_a_splitter_without_a_seed_takes_ours():
    model, splitter = model_of(simulate("logit", 15), "logit"), model_selection.StratifiedKFold(3, shuffle=True)
    first, again, other = (model.fit(bs.KFold(splitter), seed=seed).Subsets.CV.tolist() for seed in (1, 1, 2))
    assert first == again != other
    assert splitter.random_state is None


def test_labels_may_cover_rows_that_were_dropped():
    X, y, _ = linear_data(16)
    X[[3, 8], 1] = np.nan
    labels, used = np.array(list("abcde") * 8), ~np.isnan(X[:, 1])
    wanted = k_fold_error(X[used], y[used], np.ones(38), labels[used])
    for given in (labels, list(labels[used]), pd.Series(labels, dtype="category")):
        assert bs.BestSubset(y, X).fit(bs.KFold(given)).Subsets.CV[5] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("options", "scheme", "title"),
    [
        ({"t": 20}, bs.DeleteD(repeats=20, reselect=False), "CVd(d = 26, REP = 20)"),
        ({"CVArgs": {"Method": "d", "K": 9, "REP": 7}}, bs.DeleteD(9, 7, reselect=False), "CVd(d = 9, REP = 7)"),
        ({"CVArgs": {"Method": "HTF", "K": 4, "REP": 2}}, bs.KFold(4, 2, reselect=False), "CV(K = 4, REP = 2)"),
        (
            {"CVArgs": {"Method": "DH", "K": 5, "REP": 3}},
            bs.AdjustedKFold(5, 3, reselect=False),
            "CVAdj(K = 5, REP = 3)",
        ),
    ],
)
def test_bestglm_reaches_each_scheme(options, scheme, title):
    X, y, _ = linear_data(17)
    res = bs.bestglm(np.column_stack([X, y]), IC="CV", **options)
    assert res.Title.splitlines()[0] == title
    np.testing.assert_allclose(res.Subsets.CV, bs.BestSubset(y, X).fit().choose(scheme).Subsets.CV)


@pytest.fixture
def time_for_50_splits(monkeypatch):
    """The clock is replaced by a count of the batches, each of one split."""
    lengths = []
    monkeypatch.setattr(batches, "_next_length", lambda *arguments: lengths.append(1) or 1)
    monkeypatch.setattr(Runtime, "seconds_left", lambda self: 60.0 * (len(lengths) < 50))


@pytest.mark.usefixtures("time_for_50_splits")
def test_a_time_limit_cuts_the_repeats_and_says_so():
    X, y, _ = linear_data(18)
    with pytest.warns(bs.NotProvenWarning, match="of 1,000,000,000 repeats"):
        res = bs.BestSubset(y, X).fit(bs.DeleteD(repeats=10**9), time_limit=60)
    assert "REP = 1000000000" not in res.Title
    assert np.isfinite(res.Subsets.CV).all()


@pytest.mark.usefixtures("time_for_50_splits")
def test_a_time_limit_leaves_a_fair_sample_of_the_rows_to_leave_out():
    rng = np.random.default_rng(19)
    counts = np.sort(rng.poisson(5, 30_000))
    model = bs.BestSubset(counts, rng.standard_normal((30_000, 1)), family="poisson")
    with pytest.warns(bs.NotProvenWarning, match="of the 30,000 rows"):
        res = model.fit("LOOCV", time_limit=60)
    assert res.Subsets.LOOCV[0] < 15  # the first rows alone would give 25
