"""New rows get what was learnt from the training rows."""

import pickle
import re
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bestsubset import BestSubsetError, BestSubsetWarning
from bestsubset._internal.design import from_arrays, from_formula
from bestsubset._internal.formula import expression

FORMULA = "y ~ a + g + scale(b):h + poly(c, 3) + bs(c, df=4) + C(g, Sum):center(log(c)) + cr(a, df=3) + offset(b / 2)"


def _all(design):
    return tuple(range(len(design.terms)))


@pytest.mark.parametrize("rows", [[7], [50, 3, 3], []])
def test_training_rows_get_their_own_columns_back(frame, rows):
    design = from_formula(FORMULA, frame)
    new = frame.iloc[rows, ::-1]
    for encoder in (design.encoder, pickle.loads(pickle.dumps(design.encoder))):
        columns = encoder.columns(new, _all(design))
        assert tuple(columns) == design.columns and columns.index.equals(new.index)
        assert_allclose(columns, design.X[rows], atol=1e-12)
        assert_allclose(encoder.offset(new), design.offset[rows])


@pytest.mark.parametrize("column", ["a", "b", "c", "g", "h"])
def test_a_row_with_a_gap_is_nan(frame, column):
    design = from_formula(FORMULA, frame)
    new = frame.head(3).copy()
    new.loc[101, column] = None
    columns = design.encoder.columns(new, _all(design)).to_numpy()
    assert np.isnan(columns[1]).all()
    assert_allclose(columns[[0, 2]], design.X[[0, 2]], atol=1e-12)
    assert design.encoder.columns(new.loc[[101]], _all(design)).isna().all(axis=None)


def test_only_the_chosen_variables_are_needed_in_any_container(frame):
    encoder = from_formula(FORMULA, frame).encoder
    row = {"a": 2, "g": "r"}
    typed = pd.DataFrame({"a": ["2"], "g": pd.Categorical(["r"], ["z", "r"])})
    for new in (row, [row], pd.Series(row), typed, {"a": [2], "g": ["r"], "c": [None]}):
        assert_array_equal(encoder.columns(new, (0, 1)), [[2, 0, 1]])


def test_a_transform_typed_twice_learns_once(frame):
    design = from_formula("y ~ scale(a) + scale( a ):h + offset(scale(a))", frame)
    assert_allclose(design.encoder.columns(frame.head(3), (1,)), design.X[:3, 1:])
    assert_allclose(design.encoder.offset(frame.head(3)), design.offset[:3])


def test_bs_goes_on_as_a_cubic_with_a_warning(frame):
    encoder = from_formula("y ~ bs(c, df=5)", frame).encoder
    with pytest.warns(BestSubsetWarning, match="outside the spline's range") as caught:
        columns = encoder.columns({"c": [8, 9, 10, 11, 12]}, (0,))
    assert caught[0].filename == __file__
    assert_allclose(np.diff(columns, 4, axis=0), 0, atol=1e-9)
    assert np.diff(columns, 3, axis=0).any()


def test_levels_match_across_dtypes(frame):
    design = from_formula("y ~ factor(k) + flag", frame.assign(k=[5.0, 6.0, 7.0] * 20, flag=frame.a > 0))
    assert design.columns == ("factor(k)[T.6]", "factor(k)[T.7]", "flag[T.True]")
    for k, flag in ((7, True), ("7", 1), (7.0, "TRUE")):
        assert_array_equal(design.encoder.columns({"k": k, "flag": flag}, (0, 1)), [[0, 1, 1]])


@pytest.mark.parametrize(
    ("right", "new", "message"),
    [
        ("g", {"g": ["p", "z"]}, "'g' has the level 'z' in row 1.* p, q, r"),
        ("factor(g):a", {"g": ["z"], "a": [1]}, r"'factor\(g\)' has the level 'z' in row 0"),
        ("a + b", {"a": [1], "B": [1]}, "lack a column.*'b'. Did you mean 'B'"),
        ("a", {"a": ["1", "high"]}, "'a' must be numeric, but has 'high' in row 1"),
        ("I(a * 2)", {"a": ["1", "high"]}, "'a' must be numeric, but has 'high' in row 1"),
        ("log(c)", {"c": [1, 0]}, r"'log\(c\)' is infinite in row 1"),
        ("a", np.ones((2, 1)), "must be a DataFrame"),
    ],
)
def test_errors(frame, right, new, message):
    design = from_formula(f"y ~ {right}", frame)
    with pytest.raises(BestSubsetError, match=message):
        design.encoder.columns(new, _all(design))


def test_an_offset_given_as_an_array_is_not_silently_left_out(frame):
    with pytest.raises(BestSubsetError, match="offset was given as an array"):
        from_formula("y ~ a", frame, offset=frame.b).encoder.offset(frame)
    assert from_formula("y ~ a", frame).encoder.offset(frame) is None


def test_a_model_from_arrays_takes_arrays_or_names(frame):
    named = frame[["a", "b", "c"]]
    matrix = named.to_numpy()
    for exog, by_name in ((matrix, {"x3": matrix[:, 2]}), (named, named[["c"]])):
        encoder = from_arrays(frame.y, exog).encoder
        for new in (matrix, matrix.tolist(), named, by_name):
            assert_array_equal(encoder.columns(new, (2,)), matrix[:, [2]])
        assert_array_equal(encoder.columns(matrix[0], (0, 2)), matrix[:1, [0, 2]])
        with pytest.raises(BestSubsetError, match="exog had 3 columns"):
            encoder.columns(matrix[:, :2], (0,))


def test_what_cannot_be_pickled_spoils_only_its_own_term(frame):
    lock = threading.Lock()
    design = from_formula("y ~ a + f(b)", frame, environment={"f": lambda x: x + lock.locked()})
    encoder = pickle.loads(pickle.dumps(design.encoder))
    assert_array_equal(encoder.columns(frame, (0,)), design.X[:, :1])
    with pytest.raises(BestSubsetError, match=r"f\(b\) uses an object that could not be pickled"):
        encoder.columns(frame, (1,))


@pytest.mark.parametrize(
    "term", ["np.log(c)", "center(np.exp(a))", "bs(np.sqrt(c), df=4)", "g.str.upper()", "pd.cut(c, [0, 4.5, 9])"]
)
def test_code_that_works_row_by_row_predicts_in_silence(frame, term):
    design = from_formula(f"y ~ {term}", frame.assign(y=[np.nan, *frame.y[1:]]))
    np.testing.assert_allclose(design.encoder.columns(frame[1:4], (0,)), design.X[:3])


def test_another_python_loads_all_but_the_callers_functions(frame, monkeypatch):
    design = from_formula("y ~ poly(a, 2) + as.factor(g) + twice(b)", frame, environment={"twice": lambda x: 2 * x})
    stored = pickle.dumps(design.encoder)
    monkeypatch.setattr(expression, "_PYTHON", "cpython-399")
    encoder = pickle.loads(stored)
    assert_allclose(encoder.columns(frame, (0, 1)), design.X[:, :-1])
    with pytest.raises(BestSubsetError, match=r"twice\(b\) .* another version of Python"):
        encoder.columns(frame, (2,))


def test_a_pickle_names_no_private_class(frame):
    terms = "bs(a, df=4) + ns(b, 2) + poly(c, 2) + scale(a) + center(b) + cr(c, df=3) + relevel(g.str.upper(), 'Q')"
    design = from_formula(f"y ~ {terms} + C(h.str.upper(), Treatment('V')) + log(c) + pmax(a, 0)", frame)
    stored = pickle.dumps(design.encoder)
    assert set(re.findall(rb"bestsubset[a-z_.]*", stored)) == {b"bestsubset"}
    assert_allclose(pickle.loads(stored).columns(frame, range(len(design.terms))), design.X)
