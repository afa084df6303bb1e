"""What users see of the objects that they hold: members, pickles and advice."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bestsubset as bs
from bestsubset._internal.api.cli import main


@pytest.fixture
def data():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=["y", "u", "x", "z"])
    return frame.assign(g=np.arange(60) % 6, grade=np.arange(60) % 3, time=np.arange(1.0, 61), status=1)


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_public_families_hold_settings_only():
    assert (public(bs.Cox()), public(bs.Ordinal())) == ({"ties"}, {"link"})


@pytest.mark.parametrize(
    ("response", "family"),
    [("y", None), ("g", "poisson"), ("Surv(time, status)", None), ("grade", "ordinal"), ("grade", "multinomial")],
)
def test_best_model_adds_no_method_to_those_of_statsmodels(data, response, family):
    res = bs.BestSubset.from_formula(f"{response} ~ x + z", data, family=family).fit(force_in=["x"])
    for thing in (getattr(res.BestModel, "_results", res.BestModel), res.BestModel.model):
        theirs = next(kind for kind in type(thing).__mro__ if kind.__module__.startswith("statsmodels."))
        added = public(type(thing)) - public(theirs) - {"fit_regularized", "score_obs", "results_class"}
        assert [name for name in added if callable(getattr(type(thing), name))] == []
    assert b"bestsubset._internal" not in pickle.dumps((res, res.BestModel))


@pytest.mark.parametrize("family", ["gaussian", "poisson", "ordinal"])
def test_a_sum_on_the_left_is_told_to_use_i(data, family):
    with pytest.raises(bs.BestSubsetError, match=r"For their sum write I\(y \+ u\)\."):
        bs.BestSubset.from_formula("y + u ~ x", data, family=family)


def test_other_responses_of_two_columns_are_not(data):
    for make in (
        lambda: bs.BestSubset.from_formula("cbind(y + 1, u) ~ x", data, family="gaussian"),
        lambda: bs.BestSubset.from_formula("I(cbind(y, u) + 1) ~ x", data),
        lambda: bs.BestSubset(data[["y", "u"]].rename(columns={"y": "a+b"}), data[["x"]]),
    ):
        with pytest.raises(bs.BestSubsetError, match=r"takes one\. Use family"):
            make()


@pytest.mark.parametrize(
    "resample",
    [
        lambda model: model.fit(bs.KFold(3, reselect=True)),
        lambda model: model.fit(bs.KFold(np.arange(60) % 3)),
        lambda model: model.fit("LOOCV"),
        lambda model: model.fit().bootstrap(3),
        lambda model: model.fit().split_inference(),
    ],
)
def test_a_model_tied_to_its_rows_refuses_resampling_with_its_own_advice_alone(data, resample):
    import statsmodels.formula.api as smf

    model = bs.BestSubset.from_model(smf.mixedlm("y ~ x + z", data, groups="g"))
    with pytest.raises(bs.BestSubsetError, match=r"^This MixedLM model cannot .* uncertainty of the choice\.$"):
        resample(model)


@pytest.mark.parametrize("name", ["cox", "phreg", "Cox(ties=breslow)"])
def test_every_name_of_cox_takes_two_columns_on_the_command_line(data, name, tmp_path, capsys):
    data[["x", "z", "time", "status"]].to_csv(tmp_path / "data.csv", index=False)
    assert main([str(tmp_path / "data.csv"), "--family", name]) == 0
    assert "last two columns: 'time', 'status'" in capsys.readouterr().err
