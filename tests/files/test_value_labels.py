"""Labelled columns of SPSS and Stata: factors that keep their codes."""

import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pytest import approx

from bestsubset import BestSubset, BestSubsetError, FileWarning, read_table

SCHOOLS = {8: "Primary", 12: "Secondary", 16: "Bachelor", 21: "Doctor"}
RNG = np.random.default_rng(0)
CODES = pd.DataFrame({"v": RNG.choice(list(SCHOOLS), 60), "x": RNG.normal(size=60), "t": RNG.exponential(size=60)})
CODES["y"] = CODES.v + RNG.normal(size=60)


def labelled(kind, values, labels, tmp_path):
    frame, path = pd.DataFrame({"v": values}), tmp_path / "data"
    if kind == "stata":
        frame.to_stata(path, write_index=False, value_labels={"v": labels})
    else:
        pyreadstat.write_sav(frame, path, variable_value_labels={"v": labels})
    return path


@pytest.mark.parametrize("kind", ["stata", "spss"])
def test_labels_of_values(kind, tmp_path):
    factor = read_table(labelled(kind, [2, 1, 2], {1: "low", 2: "high", 3: "unused"}, tmp_path))["v"]
    assert (factor.tolist(), list(factor.cat.categories)) == (["high", "low", "high"], ["low", "high"])
    with pytest.warns(FileWarning, match="'lots' in row 3 .* its code, 99"):
        read_table(labelled(kind, [1, 2, 99], {99: "lots"}, tmp_path))
    scale = labelled(kind, [1, 2, 4, 5], {1: "never", 5: "always"}, tmp_path)
    assert read_table(scale)["v"].tolist() == [1, 2, 4, 5]
    assert read_table(scale, factors="v")["v"].tolist() == ["never", "2", "4", "always"]
    path = labelled(kind, [30, 99, 41], {99: "refused"}, tmp_path)
    with pytest.raises(BestSubsetError, match="'refused' in row 2 of column 'v'"):
        read_table(path)
    for gap in ("refused", 99):
        np.testing.assert_array_equal(read_table(path, na_values=gap)["v"], [30, np.nan, 41])


def survey(values, labels, tmp_path, kind="spss", **options):
    return CODES.assign(v=read_table(labelled(kind, values, labels, tmp_path), **options)["v"])


def fitted(formula, data, **options):
    return BestSubset.from_formula(formula, data, **options).fit(min_size=1)


@pytest.mark.parametrize("kind", ["stata", "spss"])
@pytest.mark.parametrize(
    "term", ["as.numeric(v)", "as.integer(v)", "log(v)", "I(v == 12)", "I(v > 12)", "I(v %in% 8:12)"]
)
def test_a_formula_computes_with_the_codes(term, kind, tmp_path):
    table = survey(CODES.v, SCHOOLS, tmp_path, kind)
    results, expected = fitted(f"y ~ {term}", table), fitted(f"y ~ {term}", CODES).predict(CODES).tolist()
    restored = pickle.loads(pickle.dumps(results))
    for new in (table, CODES, CODES.assign(v=CODES.v.map(SCHOOLS))):
        assert restored.predict(new).tolist() == approx(expected)
        assert restored.BestModel.predict(new.tail(1)).tolist() == approx(expected[-1:])
    assert restored.predict({"v": [10]}).tolist() == approx(fitted(f"y ~ {term}", CODES).predict({"v": [10]}).tolist())


@pytest.mark.parametrize(
    "work",
    [
        lambda table: table[table.x > 0][["y", "v"]].copy(),
        lambda table: table.sort_values("v").dropna().reset_index(),
        lambda table: pd.concat([table, table.head(9)]),
        lambda table: table.merge(CODES[["x"]], on="x"),
        lambda table: pickle.loads(pickle.dumps(table)),
        lambda table: table.assign(v=table.v.astype("category").cat.remove_unused_categories()),
    ],
)
def test_the_codes_survive_work_in_pandas(work, tmp_path):
    plain = work(CODES).astype(float)
    found = fitted("y ~ as.numeric(v)", work(survey(CODES.v, SCHOOLS, tmp_path)))
    assert found.BestModel.params.iloc[1] == approx(np.polyfit(plain.v, plain.y, 1)[0])


def test_a_model_of_level_numbers_goes_on_counting_levels(tmp_path):
    plain = CODES.assign(v=pd.Categorical(CODES.v.map(SCHOOLS), list(SCHOOLS.values())))
    results = fitted("y ~ as.numeric(v)", plain)
    assert results.predict(survey(CODES.v, SCHOOLS, tmp_path)).tolist() == approx(results.predict(plain).tolist())


def test_codes_that_share_a_label_stay_apart(tmp_path):
    levels = read_table(labelled("spss", [1, 2, 3], {1: "Other", 2: "Own", 3: "Other"}, tmp_path))["v"]
    assert levels.tolist() == ["Other (1)", "Own", "Other (3)"]


def test_a_labelled_status(tmp_path):
    died = (CODES.v > 8).astype(int)
    expected = approx(fitted("Surv(t, v) ~ x", CODES.assign(v=died)).BestModel.params.tolist())
    table = survey(died, {0: "Censored", 1: "Died"}, tmp_path)
    for status in ("v", "v == 1", "v == 'Died'"):
        assert fitted(f"Surv(t, {status}) ~ x", table).BestModel.params.tolist() == expected
    with pytest.raises(BestSubsetError, match="v == 'Died'"):
        fitted("Surv(t, v) ~ x", survey(2 - died, {1: "Died", 2: "Alive"}, tmp_path))


@pytest.mark.parametrize(
    ("formula", "family"),
    [("v ~ x", "ordinal")]
    + [
        (f"y ~ {term}", None)
        for term in ("as.numeric(v)", "I(v > 12)", "I(v > 'Primary')", "I(ordered(v) > 'Primary')")
    ],
)
def test_a_non_answer_is_neither_a_rank_nor_an_amount(formula, family, tmp_path):
    labels = SCHOOLS | {21: "Don't know"}
    table = survey(CODES.v, labels, tmp_path)
    with pytest.raises(BestSubsetError, match=r"na_values=..Don't know"):
        fitted(formula, table, family=family)
    answered = table[table.v != "Don't know"]
    assert fitted(formula, answered, family=family).BestModel.nobs == (CODES.v < 21).sum()
    assert fitted(formula, survey(CODES.v, labels, tmp_path, literal="Don't know"), family=family).BestModel.nobs == 60
    assert len(fitted("y ~ v", table).BestModel.params) == 4
