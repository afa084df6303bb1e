"""Training sets that lack something, and settings that cannot work."""

import numpy as np
import pandas as pd
import pytest
from sklearn import model_selection

import bestsubset as bs

SCHEMES = [
    bs.DeleteD(repeats=30, reselect=False),
    bs.DeleteD(repeats=10),
    bs.KFold(5, loss="deviance", reselect=False),
    bs.KFold(5),
    bs.AdjustedKFold(5),
    bs.LeaveOneOut(),
]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(30)
    return pd.DataFrame(
        {
            "x": x,
            "g": ["a"] * 15 + ["b"] * 14 + ["rare"],
            "once": np.arange(30) == 7,
            "y": x + rng.standard_normal(30),
            "count": rng.poisson(4, 30) + 1,
            "event": np.arange(30) == 3,
            "time": rng.exponential(size=30),
        }
    )


def errors(res):
    return res.Subsets.drop(columns=[*res.model.terms, "Intercept", "logLikelihood"], errors="ignore")


@pytest.mark.parametrize(("response", "family"), [("y", "gaussian"), ("count", "poisson")])
def test_a_level_that_training_lacks_gets_coefficient_zero(data, response, family):
    y = data[response]
    # The rare row is predicted as the first level is.
    peers = [(data.g == ("a" if level == "rare" else level)) & (data.index != row) for row, level in data.g.items()]
    wanted = np.mean((y - [y[rows].mean() for rows in peers]) ** 2)
    model = bs.BestSubset.from_formula(f"{response} ~ g", data, family=family)
    for scheme in (bs.LeaveOneOut(reselect=False), bs.LeaveOneOut(), bs.KFold(30, reselect=False)):
        assert errors(model.fit(scheme)).iloc[1, 0] == pytest.approx(wanted)


@pytest.mark.filterwarnings("ignore::bestsubset.SeparationWarning")
@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("y ~ x + g + once", "gaussian"),
        ("y ~ 0 + x + g + once", "gaussian"),
        ("count ~ x + g + once", "gamma"),
        ("count ~ x + g + once", "negative_binomial"),
        ("event ~ x + g", "binomial"),
        ("I(2 * event) ~ x + g", "poisson"),
        ("Surv(time, event) ~ x + g", "cox"),
    ],
)
def test_a_missing_level_or_class_leaves_numbers_in_the_table(data, formula, family, scheme):
    table = errors(bs.BestSubset.from_formula(formula, data, family=family).fit(scheme))
    assert table.notna().all(axis=None)
    assert np.isfinite(table.iloc[0]).all()


def test_a_training_set_of_one_class_has_firths_estimate(data):
    res = bs.BestSubset.from_formula("event ~ x", data, family="binomial").fit("LOOCV")
    assert res.Subsets.LOOCV[0] == pytest.approx(((1 - 0.5 / 30) ** 2 + 29 / 29**2) / 30, rel=1e-4)


def test_a_forced_term_may_be_empty_in_training(data):
    model = bs.BestSubset.from_formula("y ~ x + once", data)
    fixed, again = (model.fit(bs.LeaveOneOut(reselect=each), force_in=["once"]).Subsets.LOOCV for each in (False, True))
    np.testing.assert_allclose(again, fixed)


def test_models_larger_than_the_training_set_are_remarked_on(data):
    res = bs.BestSubset.from_formula("y ~ x + g + time + count", data).fit(bs.DeleteD(26, 50))
    assert np.isfinite(res.Subsets.CV).all()
    assert "more coefficients than the smallest training set" in " ".join(str(res.summary()).split())


def test_a_perfect_fit_chooses_the_smallest_perfect_model(data):
    with pytest.warns(bs.PerfectFitWarning):
        for scheme in SCHEMES:
            assert bs.BestSubset.from_formula("I(2 * x + 1) ~ x + y + time", data).fit(scheme).selected == ["x"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.KFold(31), "more than the 30 rows"),
        (lambda: bs.KFold(1), "folds must be a whole number of at least 2"),
        (lambda: bs.KFold(2.5), "folds must be a whole number"),
        (lambda: bs.KFold("g"), "one label for each row"),
        (lambda: bs.KFold(None), "one label for each row"),
        (lambda: bs.KFold(np.zeros((30, 2))), "one label for each row"),
        (lambda: bs.KFold([0, 1] * 10), "20 labels"),
        (lambda: bs.KFold([0] * 30), "same label"),
        (lambda: bs.KFold([0, 1, None] * 10), "row 2 .* is missing"),
        (lambda: bs.KFold([0, 1] * 15, repeats=2), "needs random folds"),
        (lambda: bs.KFold(rule="1se"), "rule: unknown name"),
        (lambda: bs.KFold(loss="square"), "Did you mean 'squared'"),
        (lambda: bs.KFold(reselect="yes"), "True or False"),
        (lambda: bs.KFold(model_selection.KFold), "scikit-learn splitter"),
        (lambda: bs.KFold(model_selection.KFold(40)), "cannot split the 30 rows"),
        (lambda: bs.KFold(model_selection.GroupKFold(3)), "give the groups as fold labels"),
        (lambda: bs.AdjustedKFold(model_selection.TimeSeriesSplit(3)), "hold out every row once"),
        (lambda: bs.DeleteD(29), "too few of the 30 rows"),
        (lambda: bs.DeleteD(0), "d must be"),
        (lambda: bs.DeleteD(repeats=0), "repeats must be"),
    ],
)
def test_settings_that_cannot_work_are_refused(data, make, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        bs.BestSubset.from_formula("y ~ x + g", data).fit(make())


@pytest.mark.parametrize("reselect", [False, True])
def test_d_so_large_that_no_model_can_be_fitted_is_refused(data, reselect):
    model = bs.BestSubset.from_formula("y ~ x + time + count", data)
    with pytest.raises(bs.BestSubsetError, match="Hold out fewer rows"):
        model.fit(bs.DeleteD(28, 5, reselect=reselect), force_in=["x", "time"])


@pytest.mark.parametrize("index", [range(30), range(100, 130), [f"row {row}" for row in range(30)]])
@pytest.mark.parametrize("gap", [False, True])
def test_labels_whose_index_contradicts_the_data_are_refused(data, index, gap):
    data = data.assign(x=data.x.mask(gap & (data.index == 4)), fold=np.arange(30) % 3).set_axis(index)
    model = bs.BestSubset.from_formula("y ~ x", data)
    wanted = model.fit(bs.KFold(data.fold.to_numpy())).Subsets
    for labels in (data.fold, data.dropna().fold, data.fold.reset_index(drop=True)):
        assert model.fit(bs.KFold(labels)).Subsets.equals(wanted)
    for labels in (data.fold, data.dropna().fold):
        with pytest.raises(bs.BestSubsetError, match="index of folds differs"):
            model.fit(bs.KFold(labels.sample(frac=1, random_state=0)))


def test_the_one_sd_rule_on_its_own():
    assert bs.one_sd_rule([5, 2, 1.5, 1], [9, 9, 9, 0.6]) == 2
    assert bs.one_sd_rule([3, 1, 1], [0, 0, 0]) == 1
    assert bs.one_sd_rule(pd.Series([3, 1.2, 1], [4, 5, 6]), [0.5] * 3) == 5
    for cv, sd in (([1, 2], [1]), ([1, np.nan], [1, 1]), ([1], [-1]), ([], []), ("ab", "cd")):
        with pytest.raises(bs.BestSubsetError):
            bs.one_sd_rule(cv, sd)


def test_wide_data_without_reselection_gets_a_warning():
    data = bs.simulate(40, 200, 2, seed=1)
    model = bs.BestSubset(data.y, data.X)
    with pytest.warns(bs.BestSubsetWarning, match="too many terms.*reselect=False"):
        leaky = model.fit(bs.KFold(5, reselect=False), method="forward")
    assert len(model.fit(bs.KFold(5, reselect=True), method="forward").selected) < len(leaky.selected)
