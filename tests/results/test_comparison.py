"""The comparison table, and results for a model that the user picks."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from reference_models import BIRTHS, COX_MODELS, VETERAN, births, full

import bestsubset as bs
from bestsubset._internal.analysis.comparison import CONVENTIONS, convention_note

CEMENT = bs.datasets.load("cement")


@pytest.fixture(scope="module")
def cement():
    return bs.BestSubset.from_formula("y ~ .", CEMENT).fit("AICc", per_size=2, top=16)


def test_the_textbook_table(cement):
    table = cement.comparison()
    assert table.terms.tolist() == cement.path.terms.tolist()
    row = table.iloc[3]
    assert row.terms == ("x1", "x2")
    wanted = {"SSE": 57.9044832, "S": 2.40633504, "PRESS": 93.8825464, "predR2": 0.965430509, "Cp": 2.6782416}
    assert row[[*wanted, "AIC", "BIC"]].tolist() == approx([*wanted.values(), 25.4199909, 27.1148390])


def test_the_weights_of_burnham_and_anderson(cement):
    top = cement.comparison("top", "R")
    assert top.index.tolist() == cement.BestModels.index.tolist()
    assert top.weight.head(5).tolist() == approx([0.566, 0.119, 0.116, 0.108, 0.081], abs=1e-3)
    assert top.AICc[1] == approx(69.3123928) and np.allclose(top.delta, top.AICc - top.AICc[1])


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("linear", [-1502.35561, 3016.71122, 3036.16171]),
        ("logistic", [-107.507329, 225.014657, 241.223393]),
        ("poisson", [-253.537995, 517.075991, 533.284726]),
        ("gamma", [-1509.97463, 3031.94927, 3051.39975]),
    ],
)
def test_each_convention_gives_its_programs_figures(name, figures):
    res = births(name)
    assert res.comparison(convention="R").loc[0, ["logLik", "AIC", "BIC"]].tolist() == approx(figures)
    best = res.BestModel
    theirs = [best.llf, best.aic, getattr(best, "bic_llf", None) or best.bic]
    assert res.comparison(convention="statsmodels").loc[0, ["logLik", "AIC", "BIC"]].tolist() == approx(theirs)
    assert res.comparison(convention="bestglm").BIC[0] == approx(res.BestModels.Criterion[1])


def test_a_cox_model_has_rs_figures():
    table = full(COX_MODELS["plain"][0], VETERAN).comparison()
    assert [table.AIC[0], table.BIC[0]] == approx([961.088241, 975.348392])


def test_weighted_press_is_that_of_leaving_each_row_out():
    rows = BIRTHS.head(15)
    fits = [smf.wls("bwt ~ lwt", rows.drop(row), weights=rows.w.drop(row)).fit() for row in rows.index]
    errors = [rows.bwt[row] - fit.predict(rows)[row] for row, fit in zip(rows.index, fits, strict=True)]
    assert full("bwt ~ lwt", rows, weights="w").comparison().PRESS[0] == approx(rows.w @ np.square(errors))


def test_the_note_tells_how_far_the_search_is_from_the_book(cement):
    notes = {convention: convention_note(cement._outcome, convention) for convention in CONVENTIONS}
    assert "n log(SSE/n) + 2p" in notes["textbook"] and "AIC is 2 lower" in notes["textbook"]
    assert "error variance" in notes["R"] and "error variance" not in notes["statsmodels"]


def test_every_result_has_a_comparison(any_results):
    table = any_results.comparison()
    assert len(table) == len(any_results.path) and table.columns.is_unique
    assert ("weight" in table) == any_results._outcome.plan.criterion._gives_weights


def test_a_picked_model_is_the_chosen_one_everywhere(cement):
    assert cement.choose(size=1).selected == ["x4"] and cement.choose(rank=2).selected == ["x1", "x2", "x4"]
    res = bs.bestglm(CEMENT)
    mine = pickle.loads(pickle.dumps(res.choose(terms=["x4", "x3"])))
    right = smf.ols("y ~ x3 + x4", CEMENT).fit()
    assert np.allclose(mine.params, right.params) and np.allclose(mine.predict(), right.fittedvalues)
    assert mine.BestModel.rsquared == approx(right.rsquared) and mine.formula == "y ~ x3 + x4"
    assert "picked" in mine.Title and mine.to_dict()["picked"] and not mine.proven
    assert mine.Subsets.equals(res.Subsets) and "x3" in mine.summary().as_text()
    assert res.choose(rank=1).proven and not mine.choose("BIC").to_dict()["picked"]
    assert res.choose("AIC", rank=1).selected == ["x1", "x2", "x4"]


def test_any_result_can_have_a_model_picked(any_results):
    mine = any_results.choose(terms=any_results.model.terms[-1:])
    assert mine.selected == any_results.model.terms[-1:] == mine.to_dict()["selected"]
    assert mine.summary().as_text() and str(mine)


def test_a_picked_model_gets_warnings_of_its_own():
    data = pd.DataFrame({"y": [0, 0, 0, 1, 1, 1] * 3, "x": [1, 2, 3, 4, 5, 6] * 3, "z": np.arange(18) % 5})
    res = bs.BestSubset.from_formula("y ~ x + z", data, family="binomial").fit(max_size=0)
    with pytest.warns(bs.SeparationWarning):
        assert res.choose(terms=["x"]).to_dict()["warnings"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda res: res.choose(size=9), "sizes are 0, 1, 2, 3, 4"),
        (lambda res: res.choose(rank=0), "at least 1"),
        (lambda res: res.choose(rank=17), "ends at 16"),
        (lambda res: res.choose(size=1, rank=1), "size and rank"),
        (lambda res: res.choose(terms=["x9"]), "x9"),
        (lambda res: res.choose(terms=2), "list of term labels"),
        (lambda res: res.comparison("all"), "sizes"),
        (lambda res: res.comparison(convention="SAS"), "textbook"),
        (lambda res: res.anova("III"), "drop"),
        (lambda res: res.predict(which="class"), "response of classes"),
        (lambda res: res.steps, "stepwise"),
        (lambda res: res.fold_errors, "KFold"),
    ],
)
def test_bad_arguments_are_named(cement, call, words):
    with pytest.raises(bs.BestSubsetError, match=words):
        call(cement)


def test_a_picked_model_that_was_not_kept_has_its_press():
    res = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")).fit("PRESS", top=1)
    assert "2616.36" in res.choose(terms=["x3"]).summary().as_text()
