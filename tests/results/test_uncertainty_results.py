"""The labels and the printing of the uncertainty results. Their statistics are tested with the resampling."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bestsubset as bs


def test_the_average_is_that_of_the_refits(with_factor):
    average, new = with_factor.average(), bs.datasets.load("airquality").dropna().iloc[:5]
    fits = [with_factor.refit(list(terms)) for terms in average.weights.index]
    params = [fit.params.reindex(average.params.index, fill_value=0.0) for fit in fits]
    assert_allclose(average.params, average.weights.to_numpy() @ params)
    assert_allclose(average.predict(new), average.weights.to_numpy() @ [fit.predict(new) for fit in fits])
    has_month = ["factor(Month)" in terms for terms in average.weights.index]
    assert average.importance["factor(Month)"] == pytest.approx(average.weights[has_month].sum())
    assert f"{average.weights.iloc[0]:.3f}*  {', '.join(with_factor.selected)}\n" in str(average)


def test_an_average_over_an_enumeration_has_every_label(prostate):
    average = bs.bestglm(prostate, method="enumerate").average()
    assert list(average.params.index) == list(average.bse.index) == ["Intercept", *prostate.columns[:-1]]
    assert (average.importance > 0).all()


def test_bootstrap_shares_agree_with_each_other_and_the_printout(linear):
    resampled = linear.bootstrap(50)
    assert resampled.frequencies.sum() == pytest.approx(1)
    assert resampled.inclusion.sum() == pytest.approx(resampled.sizes @ resampled.sizes.index)
    again = resampled.frequencies.to_dict()[tuple(linear.selected)]
    assert f"{again:.1%} of the resamples chose it" in " ".join(str(resampled).split())


def test_the_seed_is_that_of_the_fit_unless_given(linear):
    assert str(linear.bootstrap(20)) == str(linear.bootstrap(20, seed=0, n_jobs=1)) != str(linear.bootstrap(20, seed=1))
    assert str(linear.model.fit(seed=1).bootstrap(20)) == str(linear.bootstrap(20, seed=1))


def test_split_inference_is_a_plain_fit_on_the_labelled_rows(linear, prostate):
    split = linear.split_inference(0.6)
    assert sorted([*split.selection_rows, *split.inference_rows]) == list(prostate.index)
    assert split.selected == bs.bestglm(prostate.loc[split.selection_rows]).selected
    fit = smf.ols("lpsa ~ " + " + ".join(split.selected), prostate.loc[split.inference_rows]).fit()
    assert list(split.params.index) == list(fit.params.index)
    assert_allclose(np.array([split.params, split.bse, split.pvalues]), [fit.params, fit.bse, fit.pvalues])
    assert_allclose(split.conf_int(0.1), fit.conf_int(0.1))
    assert f"other {split.nobs} rows" in str(split)


def test_a_calibrated_q_serves_as_a_number(linear):
    q = linear.calibrate_q(0.1, 100)
    assert q.interval[0] <= q <= q.interval[1]
    assert f"{q}" == str(q.q)
    assert linear.choose(bs.BICq(q)).Title == linear.choose(bs.BICq(q.q)).Title
    assert "Type 1 error of 0.1" in repr(q)


def test_a_split_heads_its_tests_by_the_distribution_that_they_use():
    """Pooled estimates have t tests even in a logistic model."""
    heart = bs.datasets.load("saheart")
    gappy = heart.assign(age=heart.age.mask(heart.index % 9 == 0))
    for data, heading in ((heart, "z value"), (gappy, "t value")):
        model = bs.BestSubset.from_formula("chd ~ age + ldl", data, family="binomial", missing="impute")
        assert heading in str(model.fit(imputations=3).split_inference())
