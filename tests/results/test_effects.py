"""Effect plots show the model's own predictions."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference_models import BIRTHS, VETERAN, full

import bestsubset as bs
from bestsubset._internal.analysis.effects import Effects


def effects(res):
    source = Effects(res._outcome, res._outcome.chosen.terms)
    return {effect.variable: effect for name in source.variables for effect in source.of(name)}


@pytest.mark.parametrize(("response", "family"), [("bwt", "gaussian"), ("low", "binomial")])
def test_a_curve_and_its_band_are_statsmodels_predictions(response, family):
    res = full(f"{response} ~ ns(lwt, 3) + age", BIRTHS, family=family)
    effect = effects(res)["lwt"]
    theirs = res.BestModel.get_prediction(pd.DataFrame({"lwt": effect.points, "age": BIRTHS.age.mean()}))
    [curve] = effect.curves
    assert np.allclose(curve.estimate, theirs.predicted_mean)
    assert np.allclose(np.column_stack(curve[2:]), theirs.conf_int(), rtol=1e-5)


def test_an_interaction_has_a_curve_for_each_level_or_quartile():
    res = full("bwt ~ log(lwt) * factor(race)", BIRTHS)
    found = effects(res)
    for race, curve in enumerate(found["lwt"].curves, 1):
        assert curve.name == f"race = {race}"
        assert np.allclose(curve.estimate, res.predict({"lwt": found["lwt"].points, "race": [race] * 60}))
    assert found["race"].points == ["1", "2", "3"]
    assert np.allclose(found["race"].curves[1].estimate, res.predict({"lwt": [140] * 3, "race": [1, 2, 3]}))


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_each_class_has_a_curve(family):
    res = full("race ~ lwt", BIRTHS, family=family)
    effect = effects(res)["lwt"]
    estimates, lower, upper = np.array([curve[1:] for curve in effect.curves]).transpose(1, 2, 0)
    assert np.allclose(estimates, res.predict({"lwt": effect.points}))
    draws = np.random.default_rng(0).multivariate_normal(res.params, res.cov_params(), 4000)
    model = res._outcome.problem.family
    chances = model.mean(model.linear(draws, effect.points[[20], None], None))[:, 0]
    assert np.allclose(np.quantile(chances, [0.025, 0.975], axis=0), [lower[20], upper[20]], atol=0.012)


def test_a_spline_has_a_curve_and_no_ratios():
    res = full("Surv(time, status) ~ ns(karno, 3) + age", VETERAN)
    assert list(res.ratios().index) == ["age"]
    assert str(res.summary()).partition("Hazard ratio")[2].partition("Fit:")[0].count("ns(") == 0
    assert "ns(" not in str(res.split_inference()).split("Hazard ratio")[1]
    assert [ax.get_title("left") for ax in res.plot("effects").axes] == ["karno", "age"]
    effect = effects(res)["age"]
    assert np.allclose(effect.curves[0].estimate, np.exp(res.params["age"] * (effect.points - VETERAN.age.mean())))


def test_a_term_that_reads_other_rows_is_drawn_against_itself():
    res = full("Temp ~ lag(Wind)", bs.datasets.load("airquality"))
    effect = effects(res)["lag(Wind)"]
    assert effect.curves[0].estimate.tolist() == approx(res.params.iloc[0] + res.params.iloc[1] * effect.points)
