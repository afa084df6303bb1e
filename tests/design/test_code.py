"""The code in a formula: the rows that it sees, the rows that it learns from, and Python's own spellings."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bestsubset import BestSubsetError, BestSubsetWarning
from bestsubset._internal.design import from_arrays, from_formula


@pytest.fixture
def holes(frame):
    frame.loc[[103, 120], "y"] = frame.loc[[110, 130], "a"] = frame.loc[[115], "g"] = np.nan
    return frame.assign(w=np.where(frame.index % 17 == 0, 0.0, 1.0))


@pytest.mark.parametrize(
    ("term", "wanted"),
    [
        ("a.shift(1)", lambda d: d.a.shift(1)),
        ("y.shift(2)", lambda d: d.y.shift(2)),
        ("b.diff()", lambda d: d.b.diff()),
        ("a.rolling(3).mean()", lambda d: d.a.rolling(3).mean()),
        ("b.groupby(h).shift()", lambda d: d.b.groupby(d.h).shift()),
        ("b.cumsum()", lambda d: d.b.cumsum()),
        ("a.fillna(0)", lambda d: d.a.fillna(0)),
        ("a.ffill()", lambda d: d.a.ffill()),
        ("a.isna()", lambda d: d.a.isna()),
        ("I(g.fillna('p') == 'p')", lambda d: d.g.fillna("p") == "p"),
        ("np.where(np.isnan(a), 9, a)", lambda d: d.a.fillna(9)),
        ("I(a > 0)", lambda d: (d.a > 0).where(d.a.notna())),
        ("I(0 < a < 1)", lambda d: d.a.between(0, 1).where(d.a.notna())),
        ("np.where(a > 0, 1, 0)", lambda d: (d.a > 0).where(d.a.notna())),
        ("np.select([a > 0], [b], 0)", lambda d: (d.b * (d.a > 0)).where(d.a.notna())),
        ("(a > 0).astype(int)", lambda d: (d.a > 0).where(d.a.notna())),
        ("a.astype(int).shift()", lambda d: np.trunc(d.a).shift()),
        ("g.map(lambda word: word.count('p'))", lambda d: (d.g == "p").where(d.g.notna())),
        ("stats.zscore(a)", lambda d: (d.a - d.a.mean()) / d.a.std(ddof=0)),
        ("I(a - np.percentile(a, 50))", lambda d: d.a - d.a.median()),
        ("b.map(lambda v: max(v, 0))", lambda d: d.b.clip(0)),
        ("b.groupby(h).transform(lambda v: v - mean(v))", lambda d: d.b - d.b.groupby(d.h).transform("mean")),
        ("c.map(log)", lambda d: np.log(d.c)),
        ("I(round(c).astype(str) == '3')", lambda d: d.c.round() == 3),
        ("round(c, decimals=1)", lambda d: d.c.round(1)),
        ("data$c", lambda d: d.c),
    ],
)
def test_code_sees_all_rows_and_loses_those_where_its_result_has_a_gap(holes, term, wanted):
    design = from_formula(f"y ~ {term}", holes, weights="w", environment={"stats": stats, "data": holes})
    column = wanted(holes).astype(float)[holes.y.notna() & (holes.w > 0)].dropna()
    assert design.response.index.equals(column.index)
    assert_allclose(design.X[:, 0], column)
    assert all(str(notice).startswith("Missing values leave") for notice in design.notices)


@pytest.mark.parametrize("term", ["a.gt(0)", "a.map(lambda v: 1 if v > 0 else -1)", "np.digitize(a, [0])"])
def test_code_that_may_have_overlooked_gaps_is_pointed_out(holes, term):
    assert "2 rows used where a is missing. If it should" in str(from_formula(f"y ~ {term}", holes).notices[0])
    assert from_formula(f"y ~ ifelse(is.na(a), NA, {term})", holes).rows_missing == 4


def test_times_count_as_days_in_any_unit(frame):
    days = np.arange(60) ** 2
    when = pd.Series(pd.to_datetime(days, unit="D"), frame.index)
    design = from_formula("y ~ as.numeric(when) + as.numeric(when - min(when)) + ns(when, 2)", frame.assign(when=when))
    assert_allclose(design.X[:, :2], np.c_[days, days])
    assert_allclose(design.encoder.columns({"when": when.dt.as_unit("s")}, (2,)), design.X[:, 2:])


def test_amounts_that_the_code_leaves_as_text_are_pointed_out(frame):
    design = from_formula("y ~ price.str[1:]", frame.assign(price="$" + frame.c.round(1).astype(str)))
    assert design.categorical and "for a slope use as.numeric()" in str(design.notices[0])


def test_filled_gaps_are_remarked_on_and_filled_in_new_rows(holes):
    design = from_formula("y ~ ifelse(is.na(a), mean(a), a)", holes)
    assert design.remarks == ("ifelse(is.na(a), mean(a), a) has a value in 2 rows used where a is missing.",)
    encoder = pickle.loads(pickle.dumps(design.encoder))
    assert_allclose(encoder.columns({"a": [np.nan, 7]}, (0,)).iloc[:, 0], [holes.a.mean(), 7])


@pytest.mark.parametrize("term", ["scale(b)", "poly(b, c, degree=2)", "bs(b, 5)", "ns(b, 3)", "cr(b, df=3)"])
def test_transforms_learn_from_the_rows_that_all_terms_leave(holes, term):
    holes.loc[103, "b"], holes.loc[120, "b"] = 1e6, np.inf
    design = from_formula(f"y ~ {term} + lag(a) + scale(log(c - 2))", holes, weights="w")
    alone = from_formula(f"y ~ {term}", holes.iloc[design.kept_rows])
    assert_allclose(design.X[:, :-2], alone.X, atol=1e-10)
    assert design.X[:, -1].std(ddof=1) == pytest.approx(1)


def test_frequencies_teach_as_the_rows_written_out(frame):
    counts = np.arange(60) % 4
    formula = "y ~ scale(a) + ns(b, 3) + poly(c, 2) + I(a > median(a))"
    rows = from_formula(formula, frame.loc[frame.index.repeat(counts)])
    assert_allclose(from_formula(formula, frame, freq_weights=counts).X.repeat(counts[counts > 0], 0), rows.X)


def test_a_table_of_counts_may_have_a_level_for_each_row():
    table = {"y": [1, 2, 4], "g": list("abc"), "n": [10, 20, 30]}
    assert from_formula("y ~ .", table, freq_weights="n").terms == ("g",)
    assert from_formula("y ~ factor(g)", table, freq_weights="n").terms == ("factor(g)",)


@pytest.mark.parametrize("term", ["factor(g, labels=c('x', 'y', 'z'))", "as.integer(factor(g))", "relevel(g, 'q')"])
def test_a_level_that_is_new_is_refused(frame, term):
    with pytest.raises(BestSubsetError, match="'other'"):
        from_formula(f"y ~ {term}", frame).encoder.columns({"g": ["p", "other"]}, (0,))


@pytest.mark.parametrize(
    "left",
    ["np.log(data['c'])", "data.c", "data$c", "log(data.iloc[:, 3])", "data['c'].abs()", "sqrt(held)", "M[:, 0]"],
)
def test_the_response_is_no_candidate_however_it_is_spelled(frame, left):
    environment = {"data": frame, "held": frame.c.to_numpy(), "M": frame[["c", "a"]].to_numpy()}
    assert from_formula(f"{left} ~ .", frame, environment=environment).terms == ("y", "a", "b", "g", "h")


def test_a_response_that_was_left_in_exog_is_no_candidate(frame):
    assert from_arrays(frame.y, frame).terms == ("a", "b", "c", "g", "h")
    assert from_arrays(frame.y.shift(fill_value=0), frame).terms[0] == "y"


@pytest.mark.parametrize("right", ["a + a*a", "a:a", "a*b*a", "log(c):log(c)"])
def test_a_square_that_vanishes_is_pointed_out(frame, right):
    assert "For a square write I(" in str(from_formula(f"y ~ {right}", frame).notices[0])
    assert not from_formula("y ~ .*a + (a + b):a + g*g", frame).notices


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("a > 0 - b + c", "Put it in brackets"),
        ("g %in% c('p', 'q')", r"write I\(x %in%"),
        ("I(a > 0 && b > 0)", "Use &"),
        ("I(a if a > 0 else b)", "ifelse"),
        ("log(max)", "unknown name 'max'"),
        ("diff(a)", r"x.diff\(\)"),
        ("poly(a, 2, TRUE)", "by name"),
        ("poly(a, order=2)", r"poly\(\) has no argument 'order'. It takes x, degree"),
        ("ns(a, Boundary.knot=1)", "Boundary.knots must be two"),
        ("lag(a, k=1)", r"lag\(\) has no argument 'k'"),
        ("I(g * 2)", "'g' must be numeric, but has 'p' in row 100"),
        ("I(factor(g) > 'p')", "no order"),
        ("log(offset(c))", "term of its own"),
        ("C(g, 'contr.sum')", "without quotes"),
        ("cut(a)", r"cut\(\) needs the argument 'breaks'"),
    ],
)
def test_errors_use_the_formulas_words(frame, term, message):
    with pytest.raises(BestSubsetError, match=message):
        from_formula(f"y ~ {term}", frame)


def test_codes_with_leading_zeros_are_levels(frame, design_of):
    codes = [f"{7 * (row % 12):03}" if row % 12 else "100" for row in range(60)]
    design = design_of(frame[["y"]].assign(zip=["NA", *codes[1:]]))
    assert (len(design.columns), design.rows_missing, design.notices) == (11, 1, ())
    assert "leading zeros" in design.remarks[0]
    assert_array_equal(design.encoder.columns({"zip": ["100", "NA"]}, (0,)).iloc[:, -1], [1, np.nan])


def test_code_takes_codes_as_text_or_as_numbers(frame):
    data = frame.assign(hour=["08", "09", "10", "11"] * 15)
    hour = data.hour.astype(int)
    design = from_formula("y ~ np.log(hour) + I(hour > 9) + I(hour - 1) + center(hour) + hour.str[:1]", data)
    assert_allclose(design.X, np.c_[np.log(hour), hour > 9, hour - 1, hour - 9.5, hour > 9])
    assert design.categorical == {1, 4}
    assert_allclose(design.encoder.columns(data[2:3], range(5)), design.X[2:3])
    assert from_formula("hour ~ a", data).response.values[:2, 0].tolist() == [8, 9]


def test_text_that_spells_a_few_whole_numbers_is_pointed_out(frame, design_of):
    design = design_of(frame.assign(k=["1", "2", "5"] * 20, a=frame.a.astype(str), b=["0", "1"] * 30))
    assert design.remarks == ("Read as numbers, though stored as text: a, b, k.",)
    assert "one slope: 'k' (it is text with only 3 whole numbers). For a level each, write factor(k)" in str(
        design.notices[0]
    )
    design = from_formula("y ~ factor(k)", frame.assign(k=["1", "2", "5"] * 20))
    assert not design.notices and not design.remarks


@pytest.mark.parametrize(
    ("name", "cells", "doubt"),
    [
        ("area", [str(90000 + 37 * (row % 25)) for row in range(90)], "like postal codes"),
        ("icd", ["250.1", "042", "401.9"] * 30, "leading zeros, as in '042'"),
        ("ZipCode", [98001, 98117, 98052] * 30, "name of a postal code.*name it in a formula"),
    ],
)
def test_codes_that_become_a_slope_are_pointed_out(design_of, name, cells, doubt):
    (notice,) = design_of(pd.DataFrame({"y": np.sin(range(90)), name: cells})).notices
    assert re.search(doubt, str(notice))


def test_a_postal_code_that_the_formula_names_is_meant(frame):
    assert not from_formula("y ~ zip", frame.assign(zip=[98001, 98117, 98052] * 20)).notices


def test_codes_too_long_for_numbers_stay_apart(frame, design_of):
    design = design_of(frame[["y"]].assign(card=[f"{10**19 + row % 3}" for row in range(60)]))
    assert len(design.columns) == 2 and "too long" in design.remarks[0]


def test_the_earlier_of_two_dates_is_a_date(frame):
    start, days = pd.Timestamp("2020-01-01"), pd.to_timedelta(range(60), unit="D")
    data = frame.assign(start=start, died=(start + days).where(frame.g != "p"), left=start + days[::-1])
    design = from_formula("y ~ (pmin(died, left, na.rm=TRUE) - start).dt.days", data)
    assert_array_equal(design.X[:, 0], (data[["died", "left"]].min(axis=1) - start).dt.days)
    design = from_formula("y ~ (ifelse(is.na(died), left, died) - start).dt.days", data)
    assert_array_equal(design.X[:, 0], (data.died.fillna(data.left) - start).dt.days)


def test_a_lag_on_new_rows_asks_for_their_neighbours(frame):
    with pytest.warns(BestSubsetWarning, match="in their order"):
        from_formula("y ~ lag(a)", frame).encoder.columns(frame[:5], (0,))


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_case_number_that_repeats_is_set_aside(design_of, dtype):
    rows = np.arange(3003)
    data = pd.DataFrame({"y": np.sin(rows), "x": np.cos(rows), "name": pd.Series(rows % 1001).map("c{}".format)})
    design = design_of(data.astype({"name": dtype}))
    assert design.terms == ("x",) and "'name' (it has 1,001 levels" in str(design.notices[0])
    assert from_formula("y ~ name", data).X.shape[1] == 1000
