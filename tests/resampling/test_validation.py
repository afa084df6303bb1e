"""Hold-out sets, pairs, errors by fold, and the losses for classes, against plain fits and scikit-learn's scores."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn import metrics, model_selection

import bestsubset as bs

LABELS = np.repeat([0, 1, 2], [20, 30, 40])
PAIRS = [(np.flatnonzero(fold != LABELS), np.flatnonzero(fold == LABELS)) for fold in range(3)]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((90, 4)).round(1), columns=list("abcd"))
    return X.assign(y=X.a - 0.5 * X.b + rng.standard_normal(90))


def model_of(data, **options):
    return bs.BestSubset.from_formula("y ~ .", data, **options)


def predicted(data, terms, training, family=None):
    exog = sm.add_constant(data)[["const", *terms]].to_numpy()
    return sm.GLM(data.y.to_numpy()[training], exog[training], family).fit(tol=1e-12).predict(exog)


def test_a_hold_out_set_with_a_search_on_the_training_rows(data):
    test = LABELS == 1
    res = model_of(data).fit(bs.HoldOut(test, reselect=True))
    wanted = [
        np.mean((data.y - predicted(data, terms, ~test))[test] ** 2) for terms in model_of(data[~test]).fit().path.terms
    ]
    np.testing.assert_allclose(res.Subsets.CV, wanted)
    assert len(res.selected) == np.argmin(wanted)
    assert res.Title.startswith("HoldOut(30 of 90)")


def test_a_share_is_held_out_by_the_seed(data):
    errors = [model_of(data).fit(bs.HoldOut(0.2), seed=seed).Subsets.CV.tolist() for seed in (1, 1, 2)]
    assert errors[0] == errors[1] != errors[2]
    assert errors[0] == model_of(data).fit(bs.DeleteD(18, 1), seed=1).Subsets.CV.tolist()


@pytest.mark.parametrize(
    ("loss", "score"),
    [
        ("squared", metrics.mean_squared_error),
        ("absolute", metrics.mean_absolute_error),
        ("misclassification", lambda y, p: np.mean(y != (p > 0.5 + 1e-9))),
        ("auc", lambda y, p: 1 - metrics.roc_auc_score(y, p.round(10))),
    ],
)
def test_the_errors_by_fold_and_their_two_means(data, loss, score):
    data = data.assign(y=1 * (data.y > 0))
    rows, folds = (
        model_of(data, family="binomial").fit(bs.KFold(LABELS, average=each, loss=loss, reselect=False))
        for each in ("rows", "folds")
    )
    wanted = [
        [score(data.y[test], predicted(data, terms, train, sm.families.Binomial())[test]) for train, test in PAIRS]
        for terms in rows.path.terms
    ]
    np.testing.assert_allclose(rows.fold_errors, wanted, rtol=1e-4)
    np.testing.assert_allclose(rows.Subsets.CV, np.average(wanted, 1, np.bincount(LABELS)), rtol=1e-4)
    np.testing.assert_allclose(folds.Subsets.CV, np.mean(wanted, axis=1), rtol=1e-4)


@pytest.mark.parametrize("loss", ["misclassification", "auc"])
def test_counts_of_successes_score_as_their_trials(loss):
    rng = np.random.default_rng(1)
    X, successes = rng.standard_normal((90, 2)), rng.integers(4, size=90)
    counted = bs.BestSubset(np.column_stack([successes, 3 - successes]), X, family="binomial")
    single = bs.BestSubset((np.arange(3) < successes[:, None]).ravel(), X.repeat(3, axis=0), family="binomial")
    np.testing.assert_allclose(
        counted.fit(bs.KFold(LABELS, loss=loss)).Subsets.CV,
        single.fit(bs.KFold(LABELS.repeat(3), loss=loss)).Subsets.CV,
    )


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_leave_one_out_has_an_error_for_each_row(data, loss):
    model = model_of(data[:25], weights=np.linspace(0.5, 1.5, 25))
    by_formula, refitted = model.fit(bs.LeaveOneOut(loss=loss)), model.fit(bs.KFold(np.arange(25), loss=loss))
    np.testing.assert_allclose(by_formula.fold_errors, refitted.fold_errors)
    np.testing.assert_allclose(by_formula.Subsets.LOOCV, refitted.Subsets.CV)
    reselected = model.fit(bs.LeaveOneOut(loss=loss, reselect=True))
    np.testing.assert_allclose(reselected.fold_errors.loc[4], refitted.fold_errors.loc[4])


def test_pairs_give_what_labels_give(data):
    gaps = data.assign(a=data.a.mask(data.index.isin([3, 50])))
    kept = gaps.a.notna().to_numpy()
    masks = [(fold != LABELS, fold == LABELS) for fold in range(3)]
    in_use = model_selection.PredefinedSplit(LABELS[kept]).split()
    wanted = model_of(gaps).fit(bs.KFold(LABELS)).Subsets
    for pairs in (PAIRS, masks, np.array(masks), in_use, [(list(train), list(test)) for train, test in PAIRS]):
        pd.testing.assert_frame_equal(model_of(gaps).fit(bs.KFold(pairs)).Subsets, wanted)
    with pytest.raises(bs.BestSubsetError, match="unclear whether"):
        model_of(gaps).fit(bs.KFold([(range(20), range(20, 40))]))


@pytest.mark.parametrize("scheme", [bs.LeaveOneOut(reselect=False), bs.KFold(5, rule="min"), bs.HoldOut()], ids=repr)
def test_the_choice_is_the_best_of_the_table(scheme):
    res = bs.BestSubset.from_formula("Salary ~ .", bs.datasets.load("hitters")).fit(scheme, per_size=10, max_size=12)
    assert res.BestModels.Criterion.tolist() == sorted(res.path.criterion)[:5]
    assert res.selected == list(res.path.terms[res.path.criterion.idxmin()])


def test_the_one_sd_rule_takes_the_best_of_its_size():
    res = bs.BestSubset.from_formula("Salary ~ .", bs.datasets.load("hitters")).fit(bs.KFold(), per_size=10, max_size=6)
    assert res.BestModels.Criterion.iloc[0] == res.path.criterion[res.path.terms.map(len) <= len(res.selected)].min()


def test_the_auc_leaves_out_folds_of_one_class(data):
    model = model_of(data.assign(y=1 * ((data.y > 0) & (LABELS > 0))), family="binomial")
    with pytest.warns(bs.BestSubsetWarning, match="In 1 of 3 splits the held-out rows lack a class"):
        res = model.fit(bs.KFold(LABELS, loss="auc", average="folds"))
    assert res.fold_errors.isna().all().tolist() == [True, False, False]
    np.testing.assert_allclose(res.Subsets.CV, res.fold_errors.mean(axis=1))
    with pytest.raises(bs.BestSubsetError, match="No split can be scored"):
        model.fit(bs.LeaveOneOut(loss="auc"))


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (lambda: bs.HoldOut(30), "share between 0 and 1"),
        (lambda: bs.HoldOut(LABELS), "mask with True"),
        (lambda: bs.HoldOut(0.001), "holds out 0 of the 90"),
        (lambda: bs.HoldOut(LABELS < 5), "holds out 90 of the 90"),
        (lambda: bs.HoldOut([True, False]), "test has 2"),
        (lambda: bs.HoldOut(pd.Series(LABELS == 1)[::-1]), "index of test differs"),
        (lambda: bs.KFold(average="mean"), "average: unknown"),
        (lambda: bs.KFold([([0, 1], [1, 2])]), "row 1 both"),
        (lambda: bs.KFold([([0, 0], [1])]), "each once"),
        (lambda: bs.KFold([([0, 1], [-1])]), "test part of pair 1"),
        (lambda: bs.KFold([([0, 1], [])]), "test part of pair 1"),
        (lambda: bs.KFold([([0, 1], [90])]), "data have 90 rows"),
        (lambda: bs.KFold([([True, True, False], [False, False, True])]), "masks have 3"),
        (lambda: bs.AdjustedKFold(PAIRS[:2]), "every row once"),
        (lambda: bs.KFold(loss="auc"), "does not suit the gaussian"),
        (lambda: bs.KFold(loss="misclassification"), "does not suit the gaussian"),
    ],
)
def test_settings_that_cannot_work_are_refused(data, scheme, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        model_of(data).fit(scheme())
