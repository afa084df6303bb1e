"""Data as it comes: every dtype, gaps, and columns that cannot be predictors."""

import datetime
import decimal
import pathlib
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bestsubset import BestSubsetError
from bestsubset._internal.design import from_arrays, from_formula
from bestsubset._internal.errors import SetAsideWarning
from bestsubset._internal.formula import table as data_table


def _with_gap(values, dtype):
    if "pyarrow" in dtype:
        pytest.importorskip("pyarrow")
    return pd.Series([None, *values[1:]], dtype=object).astype(dtype).array


NUMERIC = ["Int8", "UInt64", "Float32", "Float64", "float16", "object", "int64[pyarrow]", "double[pyarrow]"]


@pytest.mark.parametrize("others", [[], ["g"]])
@pytest.mark.parametrize("dtype", [*NUMERIC, "Sparse[float]"])
def test_numeric_dtypes(frame, design_of, dtype, others):
    data = frame[["y", "a", *others]].assign(k=_with_gap([row % 7 for row in range(60)], dtype))
    design = design_of(data)
    assert_array_equal(design.X[:, -1], np.arange(1, 60) % 7)
    assert_allclose(from_formula("y ~ I(k^2)", data).X[:, 0], design.X[:, -1] ** 2)


@pytest.mark.parametrize(
    ("values", "dtype"),
    [(["m", "n"], dtype) for dtype in ("object", "string", "category", "string[pyarrow]", "large_string[pyarrow]")]
    + [([False, True], dtype) for dtype in ("object", "boolean", "category", "bool[pyarrow]")]
    + [([3, 10], "category")],
)
def test_factor_dtypes(frame, design_of, values, dtype):
    data = frame[["y"]].assign(k=_with_gap(values * 30, dtype))
    design = design_of(data)
    assert design.columns == (f"k[T.{values[1]}]",)
    assert_array_equal(design.X[:, 0], np.arange(1, 60) % 2)
    assert_array_equal(design.encoder.columns(data, (0,)).iloc[:, 0], [np.nan, *design.X[:, 0]])
    assert_array_equal(from_formula(f"y ~ I(k == {values[1]!r})", data).X, design.X)


def test_other_containers(frame):
    arrow = pytest.importorskip("pyarrow")
    wanted = from_formula("y ~ .", frame)
    table = arrow.Table.from_pandas(frame.astype({"g": "category"}), preserve_index=False)
    lists, records = frame.to_dict("list"), frame.to_records(index=False)
    for data in (lists, dict(frame.items()), records, table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        design = from_formula("y ~ .", data)
        assert design.columns == wanted.columns
        assert_array_equal(design.X, wanted.X)


def test_a_matrix_in_a_dict_is_one_term(frame):
    design = from_formula("y ~ M + c", {"y": frame.y, "c": frame.c, "M": frame[["a", "b"]].to_numpy()})
    assert (design.terms, design.columns) == (("M", "c"), ("M[0]", "M[1]", "c"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"y": [1, 2, 3], "a": [1, 2]}, r"data\['a'\] has 2 rows"),
        ({"y": [1, 2], "a": [1, 10**400]}, "'a' is infinite in row 1"),
        ({"y": [], "a": []}, "no rows"),
        ({"y": [1, 2, 3], "a": [1j, 2, 3]}, "'a' holds complex"),
        (pd.DataFrame({"y": [1, 2], "a": [[1], [2]]}), "'a' holds lists"),
        (np.ones((3, 2)), "must be a DataFrame"),
    ],
)
def test_unusable_data(data, message):
    with pytest.raises(BestSubsetError, match=message):
        from_formula("y ~ .", data)


@pytest.mark.parametrize("spell", [repr, lambda x: f" {x:.17e} ", decimal.Decimal, float])
def test_numbers_stored_as_text_or_objects_are_converted(frame, design_of, spell):
    data = frame.assign(**{name: np.array([spell(x) for x in frame[name]], dtype=object) for name in "ay"})
    design = design_of(data)
    assert_allclose(design.X, design_of(frame).X)
    assert_allclose(design.response.values[:, 0], frame.y)
    assert not design.notices


def test_marks_for_missing_among_numbers_are_gaps(frame, design_of):
    design = design_of(frame.assign(a=["?", "NA", "", *map(str, frame.a[3:])]))
    assert design.rows_missing == 3
    assert_allclose(design.X[:, 0], frame.a[3:])


def test_codes_stay_text_where_they_are_used_as_text(frame):
    design = from_formula("y ~ C(k) + I(k == '1'):a + I(k * 2)", frame.assign(k=["01", "1", "2"] * 20))
    assert design.columns[:2] == ("C(k)[T.1]", "C(k)[T.2]")
    assert_array_equal(design.X[:3, 3] != 0, [False, True, False])
    assert_array_equal(design.X[:3, -1], [2, 2, 4])


DAYS = pd.date_range("2020-01-01", periods=6).repeat(10)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("k", 3.0, "is constant"),
        ("k", [0.3, 0.1 + 0.2] * 30, "is constant"),
        ("k", "same", "has one level"),
        ("k", True, "has one level"),
        ("k", pd.Categorical(["m"] * 60, ["m", "n"]), "has one level"),
        ("k", DAYS, "dates"),
        ("k", DAYS.tz_localize("UTC"), "dates"),
        ("k", DAYS - DAYS[0], "dates"),
        ("k", DAYS.to_period("D"), "dates"),
        ("k", [None, *[datetime.date(2020, 1, 1 + row % 3) for row in range(59)]], "dates"),
        ("k", DAYS.strftime("%Y-%m-%d"), "dates"),
        ("k", DAYS.strftime("%d/%m/%Y %H:%M"), "dates"),
        ("k", [None, *(f"case {row}" for row in range(59))], "identifier"),
        ("k", pd.Categorical([f"case {min(row, 55)}" for row in range(60)]), "identifier"),
        ("patient_id", range(60), "identifier"),
        ("Unnamed: 0", range(60), "identifier"),
        ("k", ["1.5", "<0.1", *map(str, np.arange(58) % 15)], "looks numeric but has '<0.1' in row 101"),
        ("k", [f"{row % 15},5" for row in range(60)], "looks numeric but has '0,5' in row 100"),
    ],
)
def test_set_aside(frame, design_of, name, values, reason):
    design = design_of(frame.assign(**{name: values}))
    (notice,) = design.notices
    assert isinstance(notice, SetAsideWarning)
    assert repr(name) in str(notice) and reason in str(notice)
    assert design.set_aside == (name,)
    assert_array_equal(design.X, design_of(frame).X)


def test_one_warning_names_all_that_is_set_aside(frame):
    design = from_formula("y ~ . + a:k + I(0 * a) + C(name)", frame.assign(k=1, m="x", when=DAYS, name=range(60)))
    (notice,) = design.notices
    assert set(design.set_aside) == {"k", "m", "when", "a:k", "I(0 * a)", "C(name)"}
    assert all(repr(label) in str(notice) for label in design.set_aside)


def test_what_only_resembles_an_identifier_or_a_date_stays(frame):
    data = frame.assign(id=range(60), acid=range(60), pair=[f"p{row // 2}" for row in range(60)], when=DAYS)
    design = from_formula("y ~ . - when + id + when.dt.day", data)
    assert design.terms[-4:] == ("id", "acid", "pair", "when.dt.day")
    assert not design.set_aside


def test_what_varies_only_in_dropped_rows_is_set_aside(frame, design_of):
    data = frame.assign(k=[5.0] + [1.0] * 59, m=["x"] + ["z"] * 59, y=[np.nan, *frame.y[1:]])
    assert design_of(data).set_aside == ("k", "m")


@pytest.mark.parametrize("row", [0, 1, 40, 4000, 4999])
def test_one_different_value_anywhere_keeps_a_column(row):
    X = np.zeros((5000, 2))
    X[row, 1] = 1e-30
    assert from_arrays(np.arange(5000), X).terms == ("x2",)


def test_unused_levels_are_removed_and_the_order_kept(frame, design_of):
    design = design_of(frame[["y"]].assign(g=pd.Categorical(frame.g, ["z", "r", "none", "p", "q"])))
    assert design.columns == ("g[T.p]", "g[T.q]")


@pytest.mark.parametrize("cell", ["pu", "pv", "qu", "rv"])
@pytest.mark.parametrize("right", ["g * h", "g:h", "g:h - 1", "g + g:h"])
def test_empty_cells(frame, cell, right):
    data = frame[frame.g + frame.h != cell]
    design = from_formula(f"y ~ {right}", data)
    X = np.c_[np.ones((50, int(design.intercept))), design.X]
    assert X.shape[1] == np.linalg.matrix_rank(X) == 5
    assert not design.notices
    assert_array_equal(design.encoder.columns(data, tuple(range(len(design.terms)))), design.X)


def test_an_interaction_with_nothing_left_is_set_aside(frame):
    data = frame[(frame.g != "r") & (frame.g + frame.h != "pu")]
    design = from_formula("y ~ g * h + a + a:h", data)
    assert (design.terms, design.set_aside) == (("g", "h", "a", "a:h"), ("g:h",))
    assert design.margins == {3: (1, 2)}


def test_a_level_with_one_row_has_no_slope_of_its_own(frame):
    design = from_formula("y ~ g * a", frame.assign(g=["z", *frame.g[1:]]))
    assert design.columns[-2:] == ("g[T.q]:a", "g[T.r]:a")
    assert design.coding_needs == {2: (0, 1)}


def test_rows_are_dropped_before_transforms_learn(frame):
    frame.loc[101, "y"] = frame.loc[104, "a"] = frame.loc[105, "b"] = np.nan
    frame.loc[107, "c"] = 0
    design = from_formula("y ~ . - b - a + center(a) + bs(a, df=4)", frame, weights="c")
    kept = np.delete(np.arange(60), [1, 4, 7])
    assert_array_equal(design.kept_rows, kept)
    assert_array_equal(design.response.index, kept + 100)
    assert (design.rows_missing, design.rows_weightless) == (2, 1)
    assert_allclose(design.X[:, 3], frame.a.iloc[kept] - frame.a.iloc[kept].mean())
    assert_array_equal(design.weights, frame.c.iloc[kept])


def test_rows_without_trials_have_no_weight():
    design = from_formula("cbind(s, n - s) ~ x", {"s": [1, 0, 0, 2], "n": [2, 0, 3, 2], "x": [1, 2, 3, 4]})
    assert (design.kept_rows.tolist(), design.rows_weightless) == ([0, 2, 3], 1)


def test_a_transform_that_is_undefined_drops_rows_with_a_warning(frame):
    frame.loc[103, "c"] = -1
    design = from_formula("y ~ a + scale(log(c))", frame)
    assert design.rows_missing == 1
    assert "scale(log(c)) (first in row 103)" in str(design.notices[0])
    assert design.X[:, 1].std(ddof=1) == pytest.approx(1)
    with pytest.raises(BestSubsetError, match=r"'log\(c\)' has a missing value in row 103"):
        from_formula("y ~ log(c)", frame, missing="raise")


@pytest.mark.parametrize("column", ["y", "a", "g", "c"])
def test_missing_raise(frame, design_of, column):
    frame.loc[[110, 120], column] = None
    with pytest.raises(BestSubsetError, match=f"'{column}' has a missing value in row 110"):
        design_of(frame, missing="raise", weights="c")


@pytest.mark.parametrize("column", ["y", "a", "b", "c"])
def test_infinity(frame, design_of, column):
    frame.loc[[110, 120], column] = np.inf, -np.inf
    with pytest.raises(BestSubsetError, match=f"'{column}' is infinite in row 110"):
        design_of(frame, weights="c", offset="b")


@pytest.mark.parametrize("formula", ["y ~ log(c)", "log(c) ~ a", "y ~ offset(log(c))", "y ~ poly(log(c), 2)"])
def test_infinity_from_a_transform(frame, formula):
    frame.loc[110, "c"] = 0
    with pytest.raises(BestSubsetError, match=r"log\(c\).* infinite in row 110"):
        from_formula(formula, frame)


def test_infinity_from_a_product(frame):
    frame.loc[110, ["a", "b"]] = 1e200
    with pytest.raises(BestSubsetError, match="'a:b' overflows to infinity in row 110"):
        from_formula("y ~ a:b", frame)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 1, -2] * 20}, "negative value -2 in row 102"),
        ({"weights": np.zeros(60)}, "No rows are left"),
        ({"weights": np.ones(59)}, "weights has 59 rows, but the data have 60"),
        ({"weights": np.ones((60, 2))}, "one value for each row"),
        ({"weights": "g"}, "'g' must be numeric"),
        ({"weights": "cc"}, "weights: unknown name 'cc'. Did you mean 'c'"),
        ({"weights": pd.Series(1.0, range(159, 99, -1))}, "index of weights differs"),
        ({"offset": 2.0}, "offset is a single value"),
        ({"missing": "none"}, 'missing must be "drop", "raise" or "impute"'),
    ],
)
def test_bad_arguments(frame, design_of, options, message):
    with pytest.raises(BestSubsetError, match=message):
        design_of(frame, **options)


@pytest.mark.parametrize("empty", [np.nan, None])
def test_no_rows_left(frame, design_of, empty):
    frame = frame.assign(a=[np.nan, *frame.a[1:]])
    with pytest.raises(BestSubsetError, match=r"No rows are left.*'k' has its first in row 101"):
        design_of(frame.assign(k=np.array([1.5, *[empty] * 59])))


@pytest.mark.parametrize(
    ("y", "message"), [(DAYS, "holds dates"), (["1", "2", "lost", *map(str, range(57))], "'lost' in row 102")]
)
def test_unusable_responses(frame, design_of, y, message):
    with pytest.raises(BestSubsetError, match=message):
        design_of(frame.assign(y=y))


def test_the_data_are_neither_changed_nor_watched(frame, design_of):
    for data in (frame, frame[["y", "a", "b", "c"]].copy()):
        before = data.copy()
        design = design_of(data, weights="c")
        pd.testing.assert_frame_equal(data, before)
        data.loc[100, ["y", "a", "c"]] = 99.0
        assert 99 not in (design.X[0, 0], design.response.values[0, 0], design.weights[0])
        data.loc[100] = before.loc[100]


def _too_large():
    wide = pd.DataFrame(np.eye(1000, 1500)).add_prefix("v")
    rows = np.arange(20_000)
    cells = {"y": rows, "g": rows % 3000, "h": rows % 50}
    return [
        lambda: from_formula("v0 ~ .^2", wide),
        lambda: from_formula("v0 ~ .:.", wide),
        lambda: from_formula("y ~ C(g) * C(h)", cells),
        lambda: from_arrays(rows, np.broadcast_to(np.int8(2), (20_000, 10_000))),
    ]


@pytest.mark.parametrize("attempt", _too_large())
def test_a_design_too_large_is_refused_before_allocating(monkeypatch, attempt):
    monkeypatch.setattr(data_table, "available_bytes", lambda: 1e9)
    tracemalloc.start()
    try:
        with pytest.raises(BestSubsetError, match=r"GB of memory, and 1.0 GB are available"):
            attempt()
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


@pytest.mark.skipif("sys.platform == 'win32'", reason="the system's memory is not read there")
def test_the_real_limit_is_found():
    data_table.require_room(100_000, 100)
    with pytest.raises(BestSubsetError, match="1,000,000,000 rows"):
        data_table.require_room(10**9, 10**6)


@pytest.mark.parametrize("name", ["data.csv", pathlib.Path("data.csv")])
def test_a_file_name_is_not_data(frame, name):
    with pytest.raises(BestSubsetError, match=r"data must .*'data.csv'.*read_table"):
        from_formula("y ~ .", name)
    with pytest.raises(BestSubsetError, match=r"exog must .*read_table"):
        from_arrays(frame.y, name)
    with pytest.raises(BestSubsetError, match=r"new must .*read_table"):
        from_arrays(frame.y, frame.a).encoder.columns(name, (0,))


def test_gaps_that_cost_most_rows_are_named(frame, design_of):
    design = design_of(frame.assign(notes=["hurt", "rested"] * 7 + [None] * 46, y=[*frame.y[:-1], np.nan]))
    (notice,) = (str(each) for each in design.notices if not isinstance(each, SetAsideWarning))
    assert "leave 14 of 60 rows" in notice
    assert notice.endswith("most gaps: notes (45).")
    with pytest.raises(BestSubsetError, match=r"Only 1 row is left.*'notes' has its first in row 101"):
        design_of(frame.assign(notes=["hurt"] + [None] * 59))


def test_a_few_gaps_and_rows_without_a_response_are_only_counted(frame, design_of):
    assert not design_of(frame.assign(a=frame.a.where(frame.index % 12 > 0))).notices
    assert "54 of 60" in str(design_of(frame.assign(a=frame.a.where(frame.index % 10 > 0))).notices[0])
    unlabelled = frame.assign(y=frame.c.where(frame.index % 4 == 0))
    assert not design_of(unlabelled).notices
    assert not from_formula("log(y) ~ a", unlabelled).notices


@pytest.mark.parametrize(
    ("cell", "dtype"),
    [(np.nan, float), (None, object), (None, "Int64"), (None, "string"), (None, "category"), (" ", object)],
)
def test_an_empty_column_is_set_aside(frame, design_of, cell, dtype):
    data = frame.assign(remarks=pd.Series(cell, frame.index, dtype=dtype))
    design = design_of(data)
    assert (design.set_aside, design.rows_missing) == (("remarks",), 0)
    assert "'remarks' (it is empty)" in str(design.notices[0])
    with pytest.raises(BestSubsetError, match=r"No rows are left.*remarks"):
        from_formula("y ~ a + remarks", data)


def test_an_empty_column_of_a_matrix_is_set_aside(frame):
    X = frame[["a", "b", "c"]].assign(b=np.nan, c=[np.nan, *frame.c[1:]]).to_numpy()
    design = from_arrays(frame.y, X)
    assert (design.terms, design.rows_missing) == (("x1", "x3"), 1)


@pytest.mark.parametrize("unit", [" runs", "kg", " m2", " km/h"])
def test_numbers_with_a_unit_make_no_factor(frame, design_of, unit):
    data = frame.assign(k=[f"{row % 15}{unit}" for row in range(60)])
    design = design_of(data)
    assert design.set_aside == ("k",)
    assert f"looks numeric but has '0{unit}' in row 100" in str(design.notices[0])
    assert len(from_formula("y ~ factor(k)", data).columns) == 14


def test_text_with_few_rows_to_a_level_is_pointed_out(frame, design_of):
    data = frame.assign(k=[f"town {row % 25}" for row in range(60)])
    design = design_of(data)
    assert "k" in design.terms
    assert "'k' (it has 25 levels in 60 rows)" in str(design.notices[0])
    assert not design_of(data.astype({"k": "category"})).notices
    assert not from_formula("y ~ . + k", data).notices


@pytest.mark.parametrize(
    ("cell", "others", "message"),
    [
        ("unknown", [6, 7, 8], "has numbers, but 'unknown' in row 104"),
        ("-", ["0", "1"], "has numbers, but '-' in row 104"),
        ("", ["no", "yes"], "blank level, which is no gap, in row 104"),
        ("no ", ["no", "yes"], "differ only by spaces: 'no', 'no '"),
    ],
)
def test_a_stray_cell_that_makes_a_level_is_pointed_out(frame, design_of, cell, others, message):
    cells = (others * 30)[:60]
    cells[4] = cell
    data = frame.assign(k=cells)
    assert message in str(design_of(data).notices[0])
    assert message in str(from_formula("y ~ k", data).notices[0])
    assert not from_formula("y ~ factor(k)", data).notices


def test_an_open_last_class_is_an_ordinary_level(frame, design_of):
    assert not design_of(frame.assign(k=["0", "1", "2+"] * 20)).notices


def test_what_reset_index_leaves_is_an_identifier(frame, design_of):
    assert design_of(frame[::2].reset_index().reset_index()).set_aside == ("level_0", "index")
    assert not design_of(frame.assign(index=frame.c, case=[0, 1] * 30)).set_aside


def test_a_small_matrix_may_be_reused_by_its_owner(frame):
    X = frame[["a", "b"]].to_numpy(copy=True)
    design = from_arrays(frame.y, X)
    X *= 2
    assert_array_equal(design.X, frame[["a", "b"]])


BYTES = [b"tea", b"th\xe9", b"th\xe8"] * 20


@pytest.mark.parametrize("term", ["g", "factor(g)", "C(g, Sum)", "paste(g, 'x')", "interaction(g, g)", "addNA(g)"])
@pytest.mark.parametrize("hold", [lambda cells: np.array(cells, dtype=object), np.array, pd.Categorical])
def test_levels_held_as_bytes_never_merge(frame, term, hold):
    data = {"y": frame.y.to_numpy(), "g": hold(BYTES)}
    design = from_formula(f"y ~ {term}", data)
    assert design.X.shape[1] == 2 and len(np.unique(design.X, axis=0)) == 3
    assert_array_equal(design.encoder.columns({"g": hold(BYTES[2:3])}, (0,)), design.X[2:3])
    assert len(from_formula("g ~ y", data).response.levels[0]) == 3
    assert len(from_formula("Surv(abs(y)) ~ strata(g)", data).stratum_names) == 3


def test_bytes_in_an_arrow_dictionary_never_merge(frame):
    arrow = pytest.importorskip("pyarrow")
    table = arrow.table({"y": frame.y.to_numpy(), "g": arrow.array(BYTES).dictionary_encode()})
    assert from_formula("y ~ g", table).columns == (r"g[T.th\xe8]", r"g[T.th\xe9]")


def test_bytes_find_the_level_that_a_stored_model_has_for_them(frame):
    encoder = from_formula("y ~ g", frame.assign(g=["tea", "th\ufffd"] * 30)).encoder
    assert encoder.columns({"g": BYTES[:2]}, (0,)).to_numpy().tolist() == [[0], [1]]
