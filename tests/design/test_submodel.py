"""The formula of a subset, read again on the data that go with it, gives the subset's columns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bestsubset._internal.design import from_arrays, from_formula
from bestsubset._internal.design.submodel import formula_of, frame_of


def read_again(design, terms, **options):
    again = from_formula(formula_of(design, terms, **options), frame_of(design, terms))
    own = [column for term in terms for column in range(design.starts[term], design.starts[term + 1])]
    assert_allclose(again.X, design.X[:, own])
    assert_allclose(again.response.values, design.response.values)
    assert again.response.index.equals(design.response.index)
    return again


@pytest.mark.parametrize(
    "formula, terms, text",
    [
        ("y ~ .", (0, 3), "y ~ a + g"),
        ("y ~ .", (), "y ~ 1"),
        ("log(c) ~ . - 1", (1,), "log(c) ~ 0 + a"),
        ("y ~ a - 1", (), "y ~ 0"),
        ("y ~ g * h + a:b", (0, 1, 2, 3), "y ~ g + h + g:h + a:b"),
        ("y ~ g:h", (0,), "y ~ g:h"),
        ("h ~ (a > 0):b + poly(b, 2) + offset(log(c))", (0, 1), "h ~ (a > 0):b + poly(b, 2) + offset(log(c))"),
        ("Surv(c, a > 0) ~ b + strata(g, h) + y", (1,), "Surv(c, a > 0) ~ y + strata(g, h)"),
    ],
)
def test_a_subset_has_its_formula(frame, formula, terms, text):
    design = from_formula(formula, frame.assign(b=[np.nan, *frame.b[1:]]))
    assert formula_of(design, terms) == text
    assert read_again(design, terms).terms == tuple(design.terms[term] for term in terms)


def test_odd_names_stay_text():
    names = ["net gain", "a:b", "x`y", "1", ".", "", "log(z)", "a\nb", "1/0", "it's \"`", "lambda", "y ~ x", "\\", "é"]
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, len(names) + 1)), columns=[*names, "y"])
    everything = tuple(range(len(names)))
    assert read_again(from_formula("y ~ .", data), everything).terms == tuple(names)
    assert read_again(from_arrays(data.y.rename("a:b"), data[names]), everything).terms == tuple(names)


def test_arrays_have_a_formula_too(frame):
    design = from_arrays(frame.y.to_numpy(), frame[["a", "g", "b"]], groups=["ab", "g", "ab"])
    assert formula_of(design, (0, 1)) == "y ~ a + b + g"
    read_again(design, (0, 1))
    design = from_arrays(frame[["c", "y"]], frame[["a", "b"]].to_numpy())
    assert formula_of(design, (1,)) == "cbind(c, y) ~ x2"
    assert read_again(design, (1,), survival=True).formula == "Surv(c, y) ~ x2"
