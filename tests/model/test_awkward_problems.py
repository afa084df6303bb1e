"""Arguments and data that need a stated outcome."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bestsubset as bs


def fit(data, formula="y ~ .", **options):
    return bs.BestSubset.from_formula(formula, data).fit(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exaustive"}, "Did you mean 'exhaustive'"),
        ({"prove": "choice"}, "prove: unknown name"),
        ({"top": 0}, "top must be"),
        ({"per_size": 1.5}, "per_size must be"),
        ({"max_size": -1}, "max_size must be"),
        ({"min_size": 3, "max_size": 2}, "greater than max_size"),
        ({"min_size": 6}, "more than 5 terms"),
        ({"force_in": ["aa"]}, "force_in: unknown name 'aa'. Did you mean 'a'"),
        ({"force_in": ["a", "b"], "max_size": 1}, "less than the 2 terms"),
        ({"force_in": ["a", "b"], "exclusive": [["a", "b"]]}, "both a and b"),
        ({"exclusive": ["a", "b"]}, "lists of terms"),
        ({"exclusive": [["a", "z"]]}, "exclusive: unknown name 'z'"),
        ({"hierarchy": "yes"}, "hierarchy must be"),
        ({"hierarchy": {"a": ["z"]}}, "hierarchy: unknown name 'z'"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"executor": 2}, "executor must be"),
        ({"progress": "bar"}, "progress must be"),
        ({"seed": 0.5}, "seed must be"),
    ],
)
def test_bad_arguments(data, options, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        fit(data, **options)


def test_a_label_may_stand_alone_and_an_interaction_in_either_order(data):
    assert fit(data, force_in="e", max_size=1).selected == ["e"]
    assert fit(data, "y ~ a + b * e", force_in=["e : b"], max_size=3).selected == ["b", "e", "b:e"]


def test_hierarchy_can_be_lifted_unless_a_coding_depends_on_it(data):
    data = data.assign(y=data.y / 9 + data.b * data.e, g=np.resize(list("uvw"), 60))
    assert fit(data, "y ~ b * e").selected == ["b", "e", "b:e"]
    assert fit(data, "y ~ b * e", hierarchy=False).selected == ["b:e"]
    with pytest.raises(bs.BestSubsetError, match="coded differently"):
        fit(data, "y ~ g * e", hierarchy=False)


def test_dependent_terms_are_named_and_stay_candidates(data):
    data = data.assign(total=2 * data.a - data.c)
    with pytest.warns(bs.CollinearityWarning, match="a, c, total") as caught:
        results = fit(data)
    assert caught[0].filename == __file__
    assert results.proven
    assert "total" in results.selected
    assert results.path.n_terms.max() == 5
    with pytest.raises(bs.BestSubsetError, match="linearly dependent"):
        fit(data, force_in=["a", "c", "total"])


def test_copies_are_named_in_wide_data():
    X = np.random.default_rng(0).standard_normal((50, 300))
    X[:, 200] = 7 - 3 * X[:, 10]
    X[:, 30:40] = np.eye(50)[:, :10]
    with pytest.warns(bs.CollinearityWarning, match=r"up to scale: x11, x201\."):
        assert bs.BestSubset(X[:, 10] + X[:, 0], X).fit(max_size=1).selected in (["x1"], ["x11"])


def test_a_tie_goes_to_the_earlier_term(data):
    data = data.assign(copy=data.a * 3)
    with pytest.warns(bs.CollinearityWarning):
        selected = [fit(data, formula).selected for formula in ("y ~ copy + a + c", "y ~ a + copy + c")]
    assert selected == [["copy", "c"], ["a", "c"]]


def test_sizes_stop_below_the_rank(data):
    with pytest.warns(bs.BestSubsetWarning, match="4 coefficients for 5 rows"):
        assert fit(data[:5], criterion="BIC").path.n_terms.max() == 3
    with pytest.warns(bs.BestSubsetWarning, match="5 distinct rows"), pytest.warns(bs.CollinearityWarning):
        assert fit(pd.concat([data[:5]] * 4), criterion="BIC").path.n_terms.max() == 3


@pytest.mark.parametrize("method", ["exhaustive", "enumerate"])
def test_the_smallest_perfect_model_wins(method):
    X = np.random.default_rng(0).standard_normal((80, 32))
    with pytest.warns(bs.PerfectFitWarning, match="x4, x21"):
        results = bs.BestSubset(X[:, 3] - X[:, 20] + 5, X).fit(method=method, max_size=None if method[1] == "x" else 5)
    assert (results.selected, results.proven) == (["x4", "x21"], True)


@pytest.mark.parametrize("change", [lambda x: x * 1e9, lambda x: x * 1e-9, lambda x: x + 1e6])
@pytest.mark.parametrize("column", ["a", "b", "y"])
def test_units_do_not_matter(data, column, change):
    changed = fit(data.assign(**{column: change(data[column])}))
    assert changed.path.terms.tolist() == fit(data).path.terms.tolist()
    assert changed.selected == fit(data).selected


def test_data_beyond_floating_point_are_refused(data):
    with pytest.raises(bs.BestSubsetError, match="beyond floating point"):
        fit(data.assign(y=data.y * 1e200))


def test_strata_need_a_cox_model(data):
    with pytest.raises(bs.BestSubsetError, match="Cox"):
        fit(data.assign(g=data.e > 0), "y ~ a + strata(g)")


def test_too_many_models_to_keep_are_refused():
    X = np.random.default_rng(0).standard_normal((80, 40))
    with pytest.raises(bs.BestSubsetError, match="Ask for fewer"):
        bs.BestSubset(X[:, 0], X[:, 1:]).fit(top=10**9)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_model_that_uses_up_the_rows_is_told_so(copies):
    square = pd.DataFrame(np.random.default_rng(0).normal(size=(14, 15))).add_prefix("x")
    model = bs.BestSubset.from_formula("x0 ~ .", pd.concat([square] * copies))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert len(model.fit("BIC").selected) >= 11
        assert sum("for 14 " in str(each.message) and "max_size=4" in str(each.message) for each in caught) == 1
        caught.clear()
        model.fit("BIC", max_size=4)
        model.fit("BIC", min_size=12)
        assert not any("coefficients for" in str(each.message) for each in caught)


def test_counts_given_to_exclusive_are_not_ignored_in_silence():
    model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    with pytest.warns(bs.BestSubsetWarning, match="at_most"):
        assert model.fit(exclusive={("x1", "x2", "x4"): 2}).selected == ["x3", "x4"]
    assert model.fit(exclusive={("x1", "x2", "x4"): 1}).selected == ["x3", "x4"]
