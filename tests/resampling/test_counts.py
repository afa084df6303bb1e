"""The resamples of a table hold single observations, and repeat the selection that was made on the table."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bestsubset as bs
from bestsubset._internal.resampling.counts import Counts

pytestmark = pytest.mark.filterwarnings("ignore:The weights are whole numbers")
TABLE = pd.DataFrame({"a": list("ppqq"), "b": list("rsrs"), "s": [90, 10, 20, 80], "f": [15, 70, 75, 30]})


def cells(table):
    return pd.concat([table.assign(y=1, n=table.s), table.assign(y=0, n=table.f)], ignore_index=True)


def groups(spread):
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.standard_normal((30, 2)), columns=["x", "z"])
    s = rng.binomial(40, 1 / (1 + np.exp(-2 * d.x - rng.normal(0, spread, 30))))
    return d.assign(s=s, f=40 - s, site=np.arange(30) // 2)


def test_a_named_penalty_keeps_its_n():
    """The gain of b is 5.4, between BIC's charge for the 8 rows and that for the 8,000 observations."""
    d = cells(TABLE.assign(s=[800, 850, 1150, 1200], f=[1200, 1150, 850, 800]))
    model = bs.BestSubset.from_formula("y ~ a + b", d, family="binomial", weights="n")
    named, same = model.fit("BIC"), model.fit(bs.Penalty(lambda df: df * np.log(8)))
    assert named.selected == ["a", "b"] and model.fit().selected == ["a"]
    pd.testing.assert_frame_equal(named.bootstrap(30).params, same.bootstrap(30).params)
    pd.testing.assert_frame_equal(named.validate().table, same.validate().table)
    for seed in range(8):
        assert named.split_inference(seed=seed).selected == same.split_inference(seed=seed).selected


@pytest.mark.parametrize("method", ["kfold", "bootstrap"])
@pytest.mark.parametrize("criterion", [None, "BIC"])
@pytest.mark.parametrize(("terms", "table"), [("a * b", TABLE), ("x + z", groups(0))])
def test_trials_are_validated_as_their_subjects_are(terms, table, criterion, method):
    grouped = bs.BestSubset.from_formula(f"cbind(s, f) ~ {terms}", table)
    subjects = bs.BestSubset.from_formula(f"y ~ {terms}", cells(table), family="binomial", freq_weights="n")
    repeats = 3 if method == "kfold" else 60
    found, wanted = (model.fit(criterion).validate(method, repeats=repeats) for model in (grouped, subjects))
    assert found.table.drop("slope").to_numpy() == approx(wanted.table.drop("slope").to_numpy(), abs=0.012)
    assert found.table.validated["slope"] == approx(wanted.table.validated["slope"], abs=0.06)
    assert found.calibration.observed.corr(found.calibration.predicted) > 0.95


def test_the_report_validates_millions_of_trials():
    res = bs.BestSubset.from_formula("cbind(s * 100000, f * 100000) ~ a * b", TABLE).fit()
    assert "Single trials were held out" in " ".join(res.summary().as_text().split())
    table = res.validate().table
    assert table.validated.to_numpy() == approx(table.apparent.to_numpy(), abs=1e-3)


@pytest.mark.parametrize(("response", "family"), [("cbind(s, f)", "binomial"), ("s", "poisson")])
def test_the_bootstrap_of_a_table_varies_as_its_standard_errors_say(response, family):
    res = bs.BestSubset.from_formula(f"{response} ~ a * b", TABLE, family=family).fit()
    found = res.bootstrap(200)
    assert found.params.std().to_numpy()[1:] == approx(res.bse.to_numpy()[1:], rel=0.2)
    pd.testing.assert_frame_equal(res.bootstrap(20, n_jobs=2).params, found.params[:20])


def test_a_resample_does_not_take_its_own_noise_for_overdispersion():
    model = bs.BestSubset.from_formula("cbind(s, f) ~ x + z", groups(0))
    by_trials = model.fit(bs.Penalty(lambda df: df * np.log(1200)))
    pd.testing.assert_frame_equal(model.fit().bootstrap(100).params, by_trials.bootstrap(100).params)


@pytest.mark.filterwarnings("ignore:The response is overdispersed", "ignore:.*clusters")
@pytest.mark.parametrize(
    ("spread", "model", "fit"),
    [
        (1, {}, {}),
        (1, {}, {"criterion": "BIC"}),
        (0, {"family": "quasibinomial"}, {}),
        (0, {}, {"criterion": "BIC", "cov_type": "HC1"}),
        (0, {"cluster": "site"}, {}),
    ],
)
def test_trials_that_belong_together_stay_whole(spread, model, fit):
    res = bs.BestSubset.from_formula("cbind(s, f) ~ x + z", groups(spread), **model).fit(**fit)
    found = res.validate(repeats=3)
    assert "kept whole" in " ".join(str(found).split()) and "Single" not in str(res.bootstrap(5))
    # The ties within the three rows of a fold would cost about 0.08.
    assert found.table.validated["auc"] == approx(found.table.apparent["auc"], abs=0.03)


def test_a_named_scheme_still_takes_whole_rows():
    res = bs.BestSubset.from_formula("cbind(s, f) ~ x + z", groups(0)).fit(bs.LeaveOneOut())
    assert res.fold_errors.shape == (3, 30) and "Single" not in str(res.bootstrap(2))


@pytest.mark.parametrize("options", [{"ridge": 0.01}, {"criterion": bs.KFold(np.arange(12) % 3)}, {}])
def test_rows_of_few_trials_may_drop_out_of_a_training_set(options):
    d = pd.DataFrame({"x": np.arange(12.0), "s": [0, 0, 1, 0, 1, 1, 2, 1, 3, 1, 4, 1], "n": [1, 4, 5, 1, 3, 2] * 2})
    d["n"] = np.maximum(d.n, d.s + (d.x < 10))
    res = bs.BestSubset.from_formula("cbind(s, n - s) ~ x", d).fit(**options)
    found = res.validate(repeats=1)
    assert "Single trials" in " ".join(str(found).split()) and 0.15 < found.table.validated["brier"] < 0.35


def test_folds_divide_the_counts_and_keep_the_classes_in_proportion():
    counts = Counts.of(bs.BestSubset.from_formula("cbind(s, f) ~ a * b", TABLE)._problem)
    folds = np.array([counts.fold(number, 10, np.random.default_rng(0)) for number in range(10)])
    assert folds.sum(axis=0).tolist() == [TABLE.s.tolist(), TABLE.f.tolist()]
    assert folds.sum(axis=2).tolist() == [[20, 19]] * 10


def test_a_log_linear_table_has_no_new_rows_to_predict():
    res = bs.BestSubset.from_formula("s ~ a * b", TABLE, family="poisson").fit()
    assert "no new rows to predict" in " ".join(res.summary().as_text().split())
    with pytest.raises(bs.BestSubsetError, match="cells of one table"):
        res.validate()
    formula = "Claims ~ factor(District) + Group + Age + offset(log(Holders))"
    rates = bs.BestSubset.from_formula(formula, bs.datasets.load("insurance"), family="poisson").fit()
    assert rates.validate(repeats=1).table.validated["R2"] > 0.8
