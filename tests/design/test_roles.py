"""The columns that are no candidates: responses of every kind, clusters and frequencies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bestsubset import BestSubset, BestSubsetError
from bestsubset._internal.design import from_arrays, from_formula, roles

CANDIDATES = ("a", "b", "c", "g", "h")


@pytest.mark.parametrize(
    "labels", [["1", "01", "x"], [2**60, 2**60 + 1, 3], [0.5, 1.5, 2.5], pd.Categorical(["c", "a", "b"], list("zabc"))]
)
@pytest.mark.parametrize("by_name", [True, False])
def test_clusters_are_told_apart_by_their_labels(frame, design_of, labels, by_name):
    school = pd.Series(labels).repeat(20).set_axis(frame.index)
    design = design_of(frame.assign(school=school), cluster="school") if by_name else design_of(frame, cluster=school)
    assert (design.terms, design.cluster_label) == (CANDIDATES, "school" if by_name else "cluster")
    assert_array_equal(design.clusters, design.clusters[::20].repeat(20))
    assert sorted(design.clusters[::20]) == [0, 1, 2]


def test_clusters_follow_the_rows_in_use(frame, design_of):
    frame.loc[frame.g == "p", "y"] = np.nan
    design = design_of(frame, cluster=[*frame.g[:-1], None])
    assert (design.rows_missing, design.clusters.tolist()) == (21, ([0, 1] * 20)[:-1])
    with pytest.raises(BestSubsetError, match="one cluster"):
        design_of(frame, cluster=frame.g == "p")


def test_clusters_in_the_formula(frame):
    design = from_formula("y ~ .^2 + cluster(g)", frame[["y", "a", "b", "g"]])
    assert (design.terms, design.clusters[:3].tolist()) == (("a", "b", "a:b"), [0, 1, 2])
    assert from_formula("y ~ g", frame, cluster="g").columns == ("g[T.q]", "g[T.r]")
    with pytest.raises(BestSubsetError, match=r"as cluster: g, h, c. Give at most 2"):
        from_formula("y ~ a + cluster(g)", frame, cluster=["h", "c"])


@pytest.mark.parametrize("by_name", [True, False])
def test_a_role_of_several_columns_needs_only_its_entry(frame, design_of, monkeypatch, by_name):
    def crossed(model_frame, *sources):
        return {"clusters": np.column_stack([model_frame.levels(source).codes for source in sources])}

    monkeypatch.setitem(roles.ROLES, "crossed", roles.Role("labels", crossed, most=2))
    frame["h"] = [None, *["01"] * 29, *["1"] * 30]
    if by_name:
        design = design_of(frame, crossed=["g", "h"])
    else:
        design = design_of(frame.drop(columns=["g", "h"]), crossed=frame[["g", "h"]])
    assert (design.terms, design.rows_missing) == (("a", "b", "c"), 1)
    assert design.clusters.tolist() == [[row % 3, row // 30] for row in range(1, 60)]
    with pytest.raises(BestSubsetError, match=r"crossed: g, h, a. Give at most 2"):
        design_of(frame, crossed=["g", "h", "a"])
    with pytest.raises(BestSubsetError, match=r"crossed.*'hh'"):
        design_of(frame, crossed=["g", "hh"])


def test_frequencies(frame, design_of):
    design = design_of(frame.assign(n=[0, 1, 5] * 20, w=[1] * 59 + [0]), freq_weights="n", weights="w")
    assert (design.terms, design.rows_weightless) == (CANDIDATES, 21)
    assert_array_equal(design.frequencies, ([1, 5] * 20)[:-1])
    assert "0.5 in row 101, which is no count" in str(design_of(frame, freq_weights=[1, 0.5] * 30).notices[0])
    with pytest.raises(BestSubsetError, match="freq_weights has the negative value -1 in row 101"):
        design_of(frame, freq_weights=[1, -1] * 30)


@pytest.fixture
def spells(frame):
    died = (frame.a > 0).astype(int)
    span = pd.to_timedelta(frame.c, unit="D")
    return frame.assign(entry=frame.c / 2, died=died, level=died.astype("category"), span=span)


@pytest.mark.parametrize(
    ("left", "columns"),
    [
        ("Surv(span, level)", "c died"),
        ("Surv(c, died, type='right')", "c died"),
        ("Surv(c, time2=died)", "c died"),
        ("Surv(entry, c, died)", "entry c died"),
        ("Surv(event=died, entry, time2=span, type='counting')", "entry c died"),
        ("Surv(c)", "c one"),
    ],
)
def test_survival_responses(spells, left, columns):
    response = from_formula(f"{left} ~ b", spells).response
    assert response.kind == "survival" and set(response.levels) == {None}
    assert_allclose(response.values, spells.assign(one=1)[columns.split()])


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ("Surv(c, died, type='left')", "type='left'"),
        ("Surv(entry, c, type='interval2')", "type='interval2'"),
        ("Surv(entry, c, died, 'interval')", "type='interval'"),
        ("Surv(c, died, origin=1)", "origin="),
        ("Surv(event=died)", "these arguments"),
    ],
)
def test_other_censoring_is_refused_by_name(spells, left, message):
    with pytest.raises(BestSubsetError, match=message):
        from_formula(f"{left} ~ b", spells)


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(c, died) ~ b + b:log(c)",
        "Surv(c, died) ~ b + c",
        "Surv(c) ~ I(c > 3)",
        "Surv(c / 7, died == 1) ~ b * died",
        "Surv(c, 1 - died) ~ b + died",
        "Surv(entry, c, died) ~ b:c",
        "Surv(c - entry, died) ~ c",
        "Surv(c, died) ~ b + offset(log(c))",
        "Surv(c, died) ~ b + strata(c > 3)",
        "Surv(spells.c, spells.died) ~ log(c)",
        "Surv(c, died) ~ np.log(spells['c'])",
        "c + died ~ b:c",
    ],
)
def test_a_cox_term_made_from_the_outcome_is_refused(spells, formula):
    with pytest.raises(BestSubsetError, match="its own time or status"):
        BestSubset.from_formula(formula, spells, family="cox").fit()


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(c, died) ~ b * c - c - b:c",
        "Surv(entry, c, died) ~ b:entry",
        "Surv(entry, entry + c, died) ~ entry",
        "Surv(c - entry, died) ~ entry",
        "Surv(c, died) ~ lag(died)",
        "Surv(spells.c, spells.died) ~ spells.b",
    ],
)
def test_what_is_known_at_the_start_may_be_a_cox_term(spells, formula):
    spells["entry"] = spells.c * np.linspace(0, 0.9, 60)
    assert len(BestSubset.from_formula(formula, spells).fit(min_size=1).selected) == 1


def test_survival_responses_as_arrays(spells):
    record = np.array(list(zip(spells.died, spells.c, strict=True)), dtype=[("event", "?"), ("time", "f8")])
    for endog in (record, spells[["span", "level"]]):
        assert_allclose(from_arrays(endog, spells.b).response.values, spells[["c", "died"]])
    three = spells[["entry", "c", "died"]].to_numpy()
    assert_allclose(from_arrays(three, spells.b).response.values, three)


@pytest.mark.parametrize(
    ("left", "levels", "ordered"),
    [
        ("g", "pqr", False),
        ("factor(g)", "pqr", False),
        ("category", "rpq", False),
        ("rating", "rpq", True),
        ("ordered(g)", "pqr", True),
        ("ordered(g, levels=c('q', 'p', 'r'))", "qpr", True),
        ("factor(g, levels=c('q', 'p', 'r'))", "qpr", True),
        ("factor(g, ordered=TRUE)", "pqr", True),
    ],
)
def test_classes_keep_their_order(frame, left, levels, ordered):
    category = pd.Categorical(frame.g, list("rpzq"))
    design = from_formula(f"{left} ~ a", frame.assign(category=category, rating=category.as_ordered()))
    response = design.response
    assert (response.levels, response.ordered) == ((tuple(levels),), ordered)
    assert [levels[int(code)] for code in response.values[:, 0]] == frame.g.tolist()
    assert any("left out: z" in remark for remark in design.remarks) == (levels == "rpq")


@pytest.mark.parametrize(("cells", "levels"), [(["Yes", "no"], ("no", "Yes")), (["10", "9"], ("9", "10"))])
def test_categories_of_polars_and_arrow_do_not_follow_the_rows(cells, levels):
    pl, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    x, cells = [1.0, 2, 4, 3], cells * 2
    for y in (pl.Series(cells, dtype=pl.Categorical), arrow.array(cells).dictionary_encode()):
        table = (pl.DataFrame if isinstance(y, pl.Series) else arrow.table)({"y": y, "x": x})
        for design in (from_formula("y ~ x", table), from_arrays(y, x)):
            assert (design.response.levels, design.response.ordered) == ((levels,), False)
        assert from_formula("x ~ y", table).categorical == {0}
        assert from_formula("y ~ x", {"x": x}, environment={"y": y}).response.levels == (levels,)
    backed = pd.Series(pd.arrays.ArrowExtensionArray(y))
    assert from_arrays(backed, x).response.levels == (levels,)
    ranked = pl.Series(cells, dtype=pl.Enum(cells[:2]))
    for design in (from_arrays(ranked, x), from_formula("y ~ x", pl.DataFrame({"y": ranked, "x": x}))):
        assert (design.response.levels, design.response.ordered) == ((tuple(cells[:2]),), True)
