"""R's arguments mean what `BestSubset.fit`'s do."""

import numpy as np
import pandas as pd
import pytest

import bestsubset as bs


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({}, {}),
        ({"IC": "BICg", "t": 0.5}, {"criterion": bs.BICg(0.5)}),
        ({"IC": "bicq", "t": 0.9, "TopModels": 2}, {"criterion": bs.BICq(0.9), "top": 2}),
        ({"nvmax": 1, "RequireFullEnumerationQ": True}, {"max_size": 1}),
        ({"method": "backward", "force_in": ["e"]}, {"method": "backward", "force_in": ["e"]}),
        ({"IC": "CV", "t": 7, "seed": 3}, {"criterion": bs.DeleteD(repeats=7, reselect=False), "seed": 3}),
        ({"IC": "CV", "CVArgs": {"Method": "d", "K": 9, "REP": 4}}, {"criterion": bs.DeleteD(9, 4, reselect=False)}),
        ({"IC": "CV", "CVArgs": {"Method": "HTF", "K": 5, "REP": 2}}, {"criterion": bs.KFold(5, 2, reselect=False)}),
        ({"IC": "CV", "CVArgs": {"Method": "DH"}}, {"criterion": bs.AdjustedKFold(reselect=False)}),
    ],
)
def test_translation(data, theirs, ours):
    translated, direct = bs.bestglm(data, **theirs), bs.BestSubset.from_formula("y ~ .", data).fit(**ours)
    assert translated.Title == direct.Title
    pd.testing.assert_frame_equal(translated.Subsets, direct.Subsets)
    pd.testing.assert_frame_equal(translated.BestModels, direct.BestModels)


def test_any_table_with_the_response_last(data):
    assert bs.bestglm(data.to_numpy()).selected == ["x1", "x3"]
    assert bs.bestglm(dict(data)).selected == ["a", "c"]
    assert bs.bestglm(data).predict(data[["c", "a"]]).tolist() == pytest.approx(bs.bestglm(data).predict().tolist())


def test_weights_and_no_intercept(data):
    weights = np.arange(1, 61)
    direct = bs.BestSubset.from_formula("y ~ . - 1", data, weights=weights).fit()
    pd.testing.assert_frame_equal(bs.bestglm(data, weights=weights, intercept=False).Subsets, direct.Subsets)


@pytest.mark.parametrize(("family", "left"), [("binomial", "cbind(s, f)"), ("cox", "Surv(s, f)")])
@pytest.mark.filterwarnings("ignore:The last column of Xy")
def test_responses_of_two_columns(data, family, left):
    data = data.assign(s=np.round(np.exp(data.y / 3)) + 1, f=np.arange(60) % (2 if family == "cox" else 3)).drop(
        columns="y"
    )
    direct = bs.BestSubset.from_formula(f"{left} ~ .", data).fit("BIC")
    pd.testing.assert_frame_equal(bs.bestglm(data, family=family).Subsets, direct.Subsets)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t": 3}, "t applies to"),
        ({"CVArgs": {"K": 3}}, "CVArgs applies to"),
        ({"IC": "CV", "CVArgs": {"k": 3}}, "Did you mean 'K'"),
        ({"IC": "CV", "CVArgs": {"Method": "kfold"}}, "HTF, DH, d"),
        ({"IC": "CV", "CVArgs": 10}, "must be a dict"),
        ({"qLevel": 2}, "qLevel"),
        ({"TopModels": 0}, "TopModels"),
        ({"criterion": "AIC"}, "IC"),
        ({"nvmax": 2, "max_size": 3}, "Give one"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        bs.bestglm(data, **options)


def test_a_single_column_is_refused(data):
    with pytest.raises(bs.BestSubsetError, match="response last"):
        bs.bestglm(data.y)


def test_classes_coded_one_and_two_are_not_taken_for_counts(data):
    with pytest.raises(bs.BestSubsetError, match="only 1 and 2"):
        bs.bestglm(data.assign(e=np.arange(60), y=1 + (data.y > 0)), family="binomial")


def test_an_offset(data):
    shifted = bs.bestglm(data.assign(y=data.y - 2 * data.a))
    pd.testing.assert_frame_equal(bs.bestglm(data, offset=2 * data.a).Subsets, shifted.Subsets)


def test_bestglm_passes_on_every_argument_of_the_model():
    prostate = bs.datasets.load("prostate")[["lcavol", "lweight", "gleason", "lpsa"]]
    own = bs.BestSubset.from_formula("lpsa ~ lcavol + lweight | gleason", prostate).fit("BIC")
    assert bs.bestglm(prostate, absorb="gleason").params.to_dict() == pytest.approx(own.params.to_dict())
