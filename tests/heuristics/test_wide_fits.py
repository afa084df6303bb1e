"""The heuristics as users call them."""

import pickle

import numpy as np
import pytest

import bestsubset as bs
from bestsubset._internal.errors import CollinearityWarning, NotProvenWarning, PerfectFitWarning, SeparationWarning

WIDE = ["auto", "pdas", "gpdas", "splicing", "hybrid"]
ALL = [*WIDE, "forward", "backward", "seqrep"]
EFFECTS = np.r_[0, 1.2, 0, 0, -1, 0, 0, 0.9, np.zeros(692)]
STRICT = bs.Penalty(lambda df: 28 * df)
"""EBIC lets in a noise term in about one data set of ten."""


@pytest.fixture(scope="module")
def data():
    return bs.simulate(80, 700, params=2 * EFFECTS, rho=0.3)


@pytest.mark.parametrize("method", WIDE[:-1])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_the_true_model_is_found(method, family):
    data = bs.simulate(600, 700, params=EFFECTS, family=family)
    res = bs.BestSubset(data.y, data.X, family=family).fit(STRICT, method=method, max_size=8)
    assert res.selected == data.support
    assert not res.proven
    assert res.params[data.support].to_numpy() == pytest.approx(np.asarray(res.BestModel.params)[-3:], rel=1e-5)


@pytest.mark.parametrize(
    ("method", "column", "limit"),
    [("auto", "EBIC", 18), ("pdas", "EBIC", 18), ("splicing", "SIC", 8), ("hybrid", "posterior", 19)],
)
def test_the_papers_defaults_are_taken_and_stated(data, method, column, limit):
    res = bs.BestSubset.from_formula("y ~ .", data.data).fit(method=method)
    assert column in res.Subsets
    assert res.Subsets.index[-1] == limit
    assert f"limited to {limit} terms" in " ".join(str(res.summary()).split())


def test_the_elbow_is_the_choice_of_the_golden_section_until_another_criterion_is_named(data):
    res = bs.BestSubset(data.y, data.X).fit(method="gpdas")
    assert (res.Title.splitlines()[0], res.selected) == ("Elbow", data.support)
    assert len(res.choose("AIC").selected) > 3
    assert res.choose("EBIC").Title.splitlines()[0] == "EBIC"
    assert res.Subsets["deviance"].to_numpy() == pytest.approx(res.path["deviance"].to_numpy())
    assert "Elbow" in str(res.summary())


@pytest.mark.parametrize("method", ALL)
def test_cross_validation_and_the_results_work(data, method):
    res = bs.BestSubset(data.y, data.X.iloc[:, :200]).fit(bs.KFold(4, reselect=True), method=method, max_size=6)
    assert set(res.selected) >= set(data.support)
    again = pickle.loads(pickle.dumps(res.choose(STRICT)))
    assert again.selected == data.support
    assert again.predict(data.X).to_numpy() == pytest.approx(again.refit(data.support).fittedvalues.to_numpy())


@pytest.mark.parametrize(
    "criterion", ["AIC", "AICc", "BICg", "BICq", "SIC", "Cp", "adjR2", bs.LeaveOneOut(reselect=False)], ids=str
)
@pytest.mark.parametrize("method", ["seqrep", "splicing", "hybrid"])
def test_every_criterion_agrees_with_the_exact_search_on_an_easy_problem(data, method, criterion):
    model = bs.BestSubset(data.y, data.X.iloc[:, :8])
    assert model.fit(criterion, method=method).selected == model.fit(criterion).selected


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("min_size", [0, 4])
def test_a_time_limit_leaves_an_answer(data, method, min_size):
    with pytest.warns(NotProvenWarning, match="time limit"):
        res = bs.BestSubset(data.y, data.X).fit(method=method, time_limit=0, min_size=min_size)
    assert len(res.selected) == min_size


@pytest.mark.parametrize("method", WIDE)
def test_progress_is_shown(data, method, capsys):
    bs.BestSubset(data.y, data.X).fit(method=method, max_size=5, progress=True)
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize("method", [*WIDE, "forward"])
def test_the_smallest_perfect_model_wins(data, method):
    with pytest.warns(PerfectFitWarning):
        res = bs.BestSubset(data.X @ data.params, data.X).fit("EBIC", method=method, max_size=10)
    assert res.selected == data.support
    assert method == "gpdas" or res.Subsets.index[-1] == 10


def test_copies_of_a_column_are_named_and_the_earlier_is_chosen(data):
    with pytest.warns(CollinearityWarning, match="x2, copy"):
        res = bs.BestSubset(data.y, data.X.assign(copy=-3 * data.X["x2"])).fit()
    assert res.selected == data.support


@pytest.mark.parametrize("method", [*WIDE[:-1], "forward"])
def test_terms_that_truly_separate_are_chosen_and_named(data, method):
    with pytest.warns(SeparationWarning, match="x2, x5"):
        res = bs.BestSubset(data.X["x2"] > data.X["x5"], data.X, family="binomial").fit(method=method)
    assert res.selected == ["x2", "x5"]


@pytest.mark.parametrize("method", ["auto", "pdas", "forward"])
def test_a_path_stops_before_noise_separates_the_classes(data, method):
    model = bs.BestSubset(np.arange(80) % 2, data.X, family="binomial")
    with pytest.warns(SeparationWarning, match="The path stops before"):
        res = model.fit("BIC", method=method, max_size=30)
    assert res.path["deviance"].min() > 1
    with pytest.warns(SeparationWarning, match="Separation by"):
        beyond = model.fit(method=method, min_size=20, max_size=22)
    assert beyond.path["deviance"].to_numpy() == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    "build",
    [
        lambda: bs.PDAS(max_rounds=0),
        lambda: bs.PDAS(patience=1.5),
        lambda: bs.GPDAS(tolerance=2),
        lambda: bs.GPDAS(max_sections="many"),
        lambda: bs.Splicing(max_exchange=0),
        lambda: bs.Splicing(threshold=-1),
        lambda: bs.Splicing(warm_start="no"),
        lambda: bs.Hybrid(rounds=0, deterministic=False),
        lambda: bs.Hybrid(tau=0),
        lambda: bs.Hybrid(a=float("nan")),
    ],
)
def test_bad_settings_are_refused(build):
    with pytest.raises(bs.BestSubsetError):
        build()
