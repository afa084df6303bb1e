"""What chained equations put into the gaps, and the rules for awkward data."""

import numpy as np
import pandas as pd
import pytest
from gappy_tables import RESPONSES, complete, completed_tables, full_fit, model_of, with_gaps
from pytest import approx

import bestsubset as bs
from bestsubset import BestSubsetError, BestSubsetWarning


def matrices(res):
    return [pd.DataFrame(each.X, columns=res.model._design.columns) for each in res._outcome.problem.completed()]


@pytest.mark.parametrize(("family", "by"), [("gaussian", "y"), ("binomial", "event"), ("cox", "time")])
def test_pooled_intervals_cover_under_gaps_at_random(family, by):
    truth, covered = pd.Series({"x": 1, "z": -0.7, "g[T.b]": 1, "g[T.c]": -0.5}), []
    for seed in range(60):
        table = complete(200, seed)
        table = with_gaps(table.assign(by=table[by] + table.z / 100), seed, "by")
        res = full_fit(f"{RESPONSES[family]} ~ x + z + g + u", table, {"imputations": 5, "seed": seed}, family=family)
        lower, upper = res.conf_int().loc[truth.index].T.to_numpy()
        covered.append((lower < truth) & (truth < upper))
    assert 0.9 < np.mean(covered) < 0.99


@pytest.mark.parametrize("family", RESPONSES)
def test_imputation_finds_the_estimates_of_the_complete_table(family):
    table, formula = complete(2000), f"{RESPONSES[family]} ~ x + z + g"
    res = model_of(f"{formula} + u + v", with_gaps(table, by="z"), family=family).fit(imputations=5)
    whole = full_fit(formula, table, family=family)
    assert res.selected == ["x", "z", "g"] and res.nobs == 2000
    assert ((res.params - whole.params).abs() < 2 * res.bse).all() and res.bse.mean() > whole.bse.mean()


def test_rows_with_the_same_prediction_do_not_share_a_few_donors():
    rng = np.random.default_rng(0)
    a = rng.random(2000) < 0.5
    table = pd.DataFrame({"a": a * 1.0, "y": rng.random(2000) < 0.3 + 0.3 * a})
    table["a"] = table.a.mask(rng.random(2000) < 0.4)
    with pytest.warns(BestSubsetWarning, match='use missing="impute"'):
        dropped = full_fit("y ~ a", table, family="binomial", missing="drop")
    assert full_fit("y ~ a", table, family="binomial").bse["a"] == approx(dropped.bse["a"], rel=0.2)


def test_transforms_and_products_are_computed_from_the_imputed_values():
    table = with_gaps(complete())
    res = full_fit("y ~ x * g + np.exp(x) + I(x * v) + v", table, {"imputations": 3})
    for X in matrices(res):
        assert X["np.exp(x)"].to_numpy() == approx(np.exp(X.x)) and X["I(x * v)"].to_numpy() == approx(X.x * X.v)
        assert X["x:g[T.b]"].to_numpy() == approx(X.x * X["g[T.b]"])
        assert X.x.mask(table.x.isna()).equals(table.x) and X.x.isin(table.x).all()
    assert res.predict(complete()).notna().all()


def test_a_product_with_a_complete_variable_is_not_flattened():
    table, rng = complete(3000), np.random.default_rng(1)
    table = table.assign(s=table.u > 0, y=table.v * np.sign(table.u) + rng.normal(size=3000))
    res = full_fit("y ~ v * s", table.assign(v=table.v.mask(rng.random(3000) < 0.4)), {"imputations": 3})
    assert res.params["v:s[T.True]"] == approx(2, abs=0.1)


def test_code_that_needs_the_gaps_or_other_rows_sees_the_data_as_they_came():
    table = with_gaps(complete())
    res = full_fit("y ~ x + is.na(x)", table)
    assert res.nobs == 300 and all((X.filter(like="is.na").squeeze() == table.x.isna()).all() for X in matrices(res))
    with pytest.warns(BestSubsetWarning, match=r"To keep more, leave out"):
        assert full_fit("y ~ x + lag(x)", table).nobs == table.x.shift().notna().sum()


def test_a_transform_that_imputed_values_break():
    table = complete().assign(a=lambda d: d.x + 0.001)
    with pytest.raises(BestSubsetError, match=r"log\(a - x\) is undefined for some of the imputed values"):
        full_fit("y ~ log(a - x)", with_gaps(table))


def test_a_variable_of_clusters_is_imputed_by_cluster():
    table = complete()
    level = table.groupby("site").x.transform("mean")
    gaps = (table.site % 4 == 0) | (table.u > 1)
    res = full_fit("y ~ level + z", table.assign(level=level.mask(gaps)), cluster="site")
    for X in matrices(res):
        assert (X.level.groupby(table.site).nunique() == 1).all() and (X.level == level)[table.site % 4 > 0].all()


def test_frequencies_stand_for_rows_written_out():
    table = with_gaps(complete(80)).assign(n=np.arange(80) % 3 + 1)
    counted = full_fit("y ~ x + g", table, freq_weights="n")
    written = full_fit("y ~ x + g", table.loc[table.index.repeat(table.n)])
    assert counted.nobs == written.nobs and counted.conf_int().equals(written.conf_int())


def test_arrays_and_groups():
    table = with_gaps(complete())
    X = table[["x", "z", "v"]].to_numpy()
    before = X.copy()
    res = bs.BestSubset(table.y, X, groups=["a", "a", "b"], missing="impute").fit()
    assert res.selected == ["a"] and np.array_equal(X, before, equal_nan=True)
    assert all((each.x2 == table.z).all() for each in matrices(res))
    assert res.predict([[np.nan, 1, 0], [np.nan, 2, 0]]).nunique() == 2
    tables = completed_tables()
    listed = bs.BestSubset(tables[0].y, [each[["x", "z"]] for each in tables]).fit()
    assert listed.bse.equals(full_fit("y ~ x + z", tables).bse)


def test_the_seed_and_the_count():
    model = model_of("y ~ x + z + g", with_gaps(complete()))
    first, other = model.fit(), model.fit(seed=1, imputations=7)
    assert first.params.equals(model.fit().params) and first.params.equals(other.model.fit().params)
    assert not first.params.equals(model.fit(seed=1).params)
    assert (first.to_dict()["imputations"], other.to_dict()["imputations"]) == (20, 7)
    for faulty, count, message in [
        (model, 1, "imputations"),
        (model_of("y ~ z", complete(), missing="drop"), 5, "made with"),
        (model_of("y ~ x", completed_tables()), 5, "6 completed tables"),
    ]:
        with pytest.raises(BestSubsetError, match=message):
            faulty.fit(imputations=count)


def test_without_gaps_nothing_changes():
    res, plain = (model_of("y ~ x + z + g + u", complete(), missing=how).fit() for how in ("impute", "drop"))
    assert str(res) == str(plain)
    new = complete(5).assign(x=np.nan)
    assert res.predict(new).notna().all() and plain.predict(new).isna().all()


@pytest.mark.parametrize("observed", [0, 8, 25])
@pytest.mark.parametrize(("name", "term"), [("v", "v"), ("g", "g"), ("v", "np.exp(v)"), ("v", "v:z")])
def test_a_column_that_is_nearly_all_gaps_is_set_aside(observed, name, term):
    table = complete()
    with pytest.warns(bs.SetAsideWarning, match=f"a value in {observed} of 300 rows"):
        res = model_of(f"y ~ x + z + {term}", table.assign(**{name: table[name][:observed]})).fit()
    assert res.model.terms == ["x", "z"] and res.nobs == 300 and res.Title.startswith("BIC")


@pytest.mark.parametrize("role", [None, "weights", "sampling_weights", "cluster", "offset"])
def test_a_gap_in_the_response_or_a_role_drops_its_row(role):
    table, name = with_gaps(complete()), {None: "y", "cluster": "site"}.get(role, "w")
    options = {role: name} if role else {}
    table.loc[:9, name], table.loc[0, "g"] = np.nan, "seen in a dropped row alone"
    res = full_fit("y ~ x + z + g", table, **options)
    assert "290 of 300 rows" in str(res) and res.bse.equals(full_fit("y ~ x + z + g", table[10:], **options).bse)


def test_a_cell_that_no_observed_row_fills_has_no_column():
    table = with_gaps(complete()).assign(s=lambda d: d.u > 0)
    table = table[~(table.s & (table.g == "c"))]
    assert "g[T.c]:s[T.True]" not in full_fit("y ~ g * s", table).params


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[1:], "Table 2 of the 2 .* has 199 rows, but the first has 200"),
        (lambda table: table.drop(columns="z"), "Table 2 .*'z'"),
        (lambda table: table.replace({"g": {"c": "d"}}), "'g' has a, b, d here, but a, b, c in the first"),
        (lambda table: table.replace({"g": {"c": "b"}}), "'g' has a, b here"),
        (lambda table: table.assign(z=table.z[1:]), "still has gaps in z"),
        (lambda table: table.assign(y=table.y[1:]), "gaps or zero weights in other rows"),
        (lambda table: table.assign(w=table.w + 1), "differs from the first in its weights"),
        (lambda table: table[::-1].assign(w=table.w.to_numpy()), "rows were reordered"),
        (lambda table: 3, "Table 2 .* must be a DataFrame"),
    ],
)
def test_tables_that_are_not_alike(change, message):
    first, second = completed_tables(2)
    with pytest.raises(BestSubsetError, match=message):
        model_of("y ~ x + z + g", [first, change(second)], weights="w")


def test_tables_that_are_all_equal():
    res = model_of("y ~ z + u", completed_tables()).fit()
    assert res.Title.startswith("BIC") and "nothing to pool" in " ".join(res.to_dict()["notes"])


def test_gaps_in_new_rows_are_predicted_from_their_other_cells():
    res, new = model_of("y ~ x + z + g + u + v", with_gaps(complete(2000))).fit(imputations=3), complete(50, 1)
    whole, gappy = res.predict(new), res.predict(new.assign(x=np.nan))
    assert gappy.tolist() == approx(res.predict(new.assign(x=(new.z + new.u) / 2)).tolist(), abs=0.2)
    mixed = new.assign(x=new.x[:25])
    assert res.predict(mixed).tolist() == approx([*whole[:25], *gappy[25:]])
    assert res.predict(mixed[["x", "z", "g"]]).notna().all()
    with pytest.raises(BestSubsetError, match="lack a column"):
        res.predict(new[["z", "g"]])
