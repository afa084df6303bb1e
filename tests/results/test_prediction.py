import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bestsubset as bs


def test_only_the_chosen_variables_are_needed_and_the_index_is_kept(linear):
    new = pd.DataFrame({"lweight": [3.0, None, 4.0], "lcavol": [1.0, 2.0, 0.0]}, index=["c", "a", "a"])
    predicted = linear.predict(new)
    assert list(predicted.index) == ["c", "a", "a"]
    assert_allclose(predicted, -1.0494399256 + 0.6276073692 * new.lcavol + 0.7383752127 * new.lweight)


def test_without_new_rows_those_of_the_search_are_predicted(with_factor):
    complete = bs.datasets.load("airquality").dropna()
    pd.testing.assert_series_equal(with_factor.predict(), with_factor.predict(complete))
    assert_allclose(with_factor.predict(), with_factor.BestModel.fittedvalues)


def test_transforms_keep_what_they_learnt(prostate):
    res = bs.BestSubset.from_formula("lpsa ~ poly(lcavol, 2) + scale(lweight)", prostate).fit(min_size=2)
    assert_allclose(res.predict(prostate.iloc[:3]), res.predict().iloc[:3])


def test_the_offset_is_that_of_the_new_rows(poisson):
    data = bs.datasets.load("insurance")
    assert poisson.predict(data).sum() == pytest.approx(data.Claims.sum())
    assert_allclose(poisson.predict(data.assign(Holders=2 * data.Holders)), 2 * poisson.predict())
    assert_allclose(poisson.predict(data, "linear"), np.log(poisson.predict()))


def test_cox_predicts_the_relative_hazard(cox):
    hazard = cox.predict({"celltype": ["adeno", "adeno"], "karno": [50, 51]})
    assert hazard[1] / hazard[0] == pytest.approx(0.9694206716)


def test_a_model_without_coefficients_predicts_zero(empty):
    assert empty.predict(np.ones((2, 3))).tolist() == [0, 0]


def test_an_array_has_all_the_columns(wide):
    new = np.zeros((1, 20_000))
    new[0, -1] = 1
    assert wide.predict(new)[0] == pytest.approx(wide.params[["Intercept", "x20000"]].sum())


def test_no_new_rows_give_no_predictions(cox):
    assert cox.predict(bs.datasets.load("veteran").iloc[:0]).empty


@pytest.mark.parametrize(
    ("new", "which", "message"),
    [
        ({"celltype": ["oat"], "karno": [50]}, "mean", "(?s)celltype.*oat|oat.*celltype"),
        ({"celltype": ["adeno"]}, "mean", "karno"),
        (None, "response", "which"),
    ],
)
def test_predict_refuses(cox, new, which, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        cox.predict(new, which)


def _veterans(terms):
    model = bs.BestSubset.from_formula(f"Surv(time, status) ~ {terms}", bs.datasets.load("veteran"))
    return model.fit(min_size=len(model.terms))


@pytest.mark.parametrize("karno", ["karno", "I(karno + 1e5)"])
def test_survival_is_that_of_survfit(karno):
    new = {"karno": [40, 80, None], "age": [60, 50, 50], "celltype": ["large", "adeno", "large"]}
    found = _veterans(f"{karno} + age + strata(celltype)").predict(new, "survival", times=[0.5, 30, 100])
    assert list(found) == [0.5, 30, 100] and found.iloc[2].isna().all()
    assert found.iloc[:2].to_numpy().ravel().tolist() == pytest.approx(
        [1, 0.7944555, 0.4301184, 1, 0.8688882, 0.36352], abs=1e-6
    )


def test_survival_beyond_the_follow_up_has_a_warning(cox):
    with pytest.warns(bs.BestSubsetWarning, match="beyond time 999"):
        found = cox.predict(which="survival", times=[999, 2000])
    assert found[999].equals(found[2000]) and len(found) == 137


@pytest.mark.parametrize(
    ("which", "times", "words"),
    [("survival", None, "needs times"), ("survival", ["a"], "needs times"), ("mean", 3, "times is for")],
)
def test_survival_needs_times(cox, linear, which, times, words):
    with pytest.raises(bs.BestSubsetError, match=words):
        cox.predict(which=which, times=times)
    with pytest.raises(bs.BestSubsetError, match="for Cox models"):
        linear.predict(which="survival", times=1)
