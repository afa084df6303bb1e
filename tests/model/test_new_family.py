"""A family written as the contributors' page says works in every layer."""

import doctest
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bestsubset as bs
from bestsubset._internal.kernels.fitter import Fitter
from bestsubset._internal.problem import Family
from bestsubset._internal.problem.layout import Layout

PAGE = Path(__file__).parents[2] / "docs" / "contributing.md"


def recipe():
    """The page's own example, so that it cannot go stale."""
    names = {"np": np, "bs": bs}
    section = PAGE.read_text("utf-8").partition("## Adding a family")[2].partition("\n## ")[0]
    for example in doctest.DocTestParser().get_examples(section):
        if not example.want:
            exec(example.source, names)
    return names["LogNormal"]()


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(4)
    table = pd.DataFrame(rng.standard_normal((80, 5)), columns=list("abcde")).assign(g=rng.choice(list("uvw"), 80))
    return table.assign(y=np.exp(table.a - table.c + (table.g == "v") + rng.standard_normal(80)))


def brute_force(data, responses, per_df):
    """The terms with the least RSS + per_df * df, summed over the responses."""

    def score(terms):
        X = pd.get_dummies(data[list(terms)].assign(one=1.0), drop_first=True).to_numpy(dtype=float)
        return np.linalg.lstsq(X, responses, rcond=None)[1].sum() + per_df * (X.shape[1] - 1) * responses.shape[1]

    return list(min((s for k in range(7) for s in itertools.combinations("abcdeg", k)), key=score))


@pytest.mark.parametrize("method", ["exhaustive", "enumerate", "forward", "backward", "seqrep", "pdas", "splicing"])
def test_every_search_finds_the_optimum(data, method):
    res = bs.BestSubset.from_formula("y ~ .", data, family=recipe()).fit("BIC", method=method)
    assert res.selected == brute_force(data, np.log(data[["y"]].to_numpy()), np.log(80))
    assert res.proven == (method in ("exhaustive", "enumerate"))


def test_cross_validation_equals_that_of_the_logarithm(data):
    scheme = bs.KFold(np.arange(80) % 5, loss="deviance")
    ours = bs.BestSubset.from_formula("y ~ .", data, family=recipe()).fit(scheme, max_size=3)
    linear = bs.BestSubset.from_formula("log(y) ~ .", data).fit(scheme, max_size=3)
    assert ours.Subsets.CV.tolist() == pytest.approx(linear.Subsets.CV.tolist())


def test_the_report_and_predictions(data):
    res = bs.BestSubset.from_formula("y ~ .", data, family=recipe()).fit()
    linear = bs.BestSubset.from_formula("log(y) ~ .", data).fit().refit(res.selected)
    assert res.predict(data).tolist() == pytest.approx(np.exp(linear.fittedvalues).tolist())
    assert "lognormal, log link" in res.summary().as_text()
    assert "g[T.v]" in res.summary().as_html()
    with pytest.raises(bs.BestSubsetError, match="Cp is for linear models"):
        res.choose("Cp")


class TwoResponses(Family):
    """Two parameters for each column, and a response of two columns that is no survival time."""

    name, link = "pair", "identity"

    def encode(self, response, weights):
        return response.values, weights, None

    def layout(self, problem):
        return Layout(("first:Intercept", "second:Intercept"), ("first", "second"))

    def fitter(self, problem):
        class Both(Fitter):
            def solve(self, terms):
                X = np.column_stack([np.ones(problem.n_rows), problem.X[:, problem.columns_of(terms)]])
                params, rss, _, _ = np.linalg.lstsq(X, problem.y, rcond=None)
                return rss.sum(), params.ravel(), np.repeat(np.diag(np.linalg.inv(X.T @ X)), 2)

        return Both(problem.param_starts, 2)

    def loglik(self, problem, deviance):
        return -deviance / 2

    def mean(self, linear):
        return linear

    def unit_deviance(self, y, mean):
        return ((y - mean) ** 2).sum(axis=-1)


@pytest.mark.parametrize("method", ["exhaustive", "seqrep"])
def test_columns_and_parameters_are_told_apart(data, method):
    responses = np.column_stack([np.log(data.y), data.b + data.e.to_numpy()[::-1]])
    res = bs.BestSubset(responses, data.drop(columns="y"), family=TwoResponses()).fit("AIC", method=method)
    assert res.selected == brute_force(data, responses, 2)
    assert res.path.df.iloc[-1] == 14
    assert list(res.params.index[:4]) == ["first:Intercept", "second:Intercept", "first:a", "second:a"]
    assert res.coef_path.loc[len(res.selected), res.params.index].tolist() == pytest.approx(res.params.tolist())


def test_choose_keeps_the_warnings_of_the_search():
    wide = bs.simulate(60, 400, 3, seed=1)
    with pytest.warns(bs.NotProvenWarning):
        stopped = bs.BestSubset(wide.y, wide.X).fit(method="seqrep", time_limit=1e-9)
    with pytest.warns(bs.NotProvenWarning):
        again = stopped.choose("BIC")
    assert [notice["category"] for notice in again.to_dict()["warnings"]] == ["NotProvenWarning"]
