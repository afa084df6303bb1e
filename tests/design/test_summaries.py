"""Code that looks at other rows: new rows get the training data's summary, or are refused."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bestsubset import BestSubsetError, BestSubsetWarning
from bestsubset._internal.design import from_formula

NAMES = {"z_score": lambda x: (x - x.mean()) / x.std(), "middle": lambda x: x.median(), "stats": stats}
SUMMARIES = [
    "I(a - a.mean())",
    "I((a - np.mean(a)) / np.std(a))",
    "I(a > np.median(a))",
    "I(a - a.values.min())",
    "I(a / stats.iqr(a))",
    "I(a - middle(a))",
    "I(a - np.log(c).mean())",
    "I(a - a.sum() / len(a))",
    "I(a - sum(a) / (len(a) - 1))",
    "a.clip(*a.quantile([0.1, 0.9]))",
    "a.clip(upper=a.describe()['75%'])",
    "np.digitize(a, np.percentile(a, [30, 60]))",
    "I(a * a.corr(b))",
    "I(g == g.max())",
    "I(g == max(g))",
    "as.numeric(when - min(when))",
    "(when - when.min()).dt.days",
    "I(cbind(a, b) - np.nanmean(cbind(a, b), axis=0))",
    "scale(a - a.max())",
]
OF_SOME_ROWS = ["I(a - a[g == 'p'].mean())", "I(a - g.map(a.groupby(g).mean()))", "a.fillna(a.dropna().median())"]
BY_ROW = ["np.maximum(a, np.zeros(len(a)))", "sum([a, b])", "I(b + pd.concat([a, b], axis=1).dropna().mean(axis=1))"]


@pytest.fixture
def data(frame):
    return frame.assign(when=pd.date_range("2020-01-01", periods=60))


def stored(term, data, **options):
    design = from_formula(f"y ~ {term}", data, environment=NAMES, **options)
    return design, pickle.loads(pickle.dumps(design.encoder))


@pytest.mark.parametrize("term", [*SUMMARIES, *OF_SOME_ROWS, *BY_ROW])
@pytest.mark.parametrize("with_gap", [False, True])
def test_new_rows_get_the_summary_of_the_training_data(data, term, with_gap):
    if with_gap:
        data.loc[130, "a"] = np.nan
    design, encoder = stored(term, data)
    for rows in (slice(3, 4), slice(4, 13)):
        assert_allclose(encoder.columns(data[rows].reset_index(), (0,)), design.X[rows])


def test_a_summary_in_an_offset(data):
    assert_allclose(stored("b + offset(c / c.sum())", data)[1].offset(data[:2]), data.c[:2] / data.c.sum())


@pytest.mark.parametrize("term", [term for term in SUMMARIES if "len" not in term])
def test_a_summary_counts_each_row_as_often_as_its_frequency(data, term):
    counts = np.arange(60) % 4 + 1
    rows = np.arange(60).repeat(counts)
    assert_allclose(
        stored(term, data, freq_weights=counts)[0].X[rows], stored(term, data.iloc[rows].reset_index())[0].X
    )


@pytest.mark.parametrize(
    "term",
    [
        "a.rank()",
        "pd.qcut(a, 3, labels=False)",
        "z_score(a)",
        "a.groupby(g).transform('mean')",
        "I(a - a.iloc[0])",
        "I((lambda v: v - mean(v))(a))",
    ],
)
def test_what_cannot_be_remembered_predicts_only_the_training_table(data, term):
    design, encoder = stored(term, data)
    assert_allclose(encoder.columns(data, (0,)), design.X)
    for each in (encoder, encoder.without_data()):
        for new in (data[:9], data[::-1]):
            with pytest.raises(BestSubsetError, match="cannot be remembered"):
                each.columns(new, (0,))


@pytest.mark.parametrize("term", ["cumsum(a)", "lag(a)", "a.cummax()", "a.rolling(3).mean()"])
def test_code_that_runs_along_the_rows_predicts_with_a_warning(data, term):
    design, encoder = stored(term, data)
    with pytest.warns(BestSubsetWarning, match="in their order") as caught:
        assert_allclose(encoder.columns(data[:9], (0,)).dropna(), design.X[design.kept_rows < 9])
    assert [each.filename for each in caught] == [__file__]


def test_a_stored_model_without_the_summary_goes_on_using_the_new_rows(data):
    encoder = stored("I(a - a.mean())", data)[1]
    code = encoder.recipes[0].parts[0].variable
    code.summaries.clear()
    encoder = replace(
        encoder, witnesses={code.label: [replace(each, rows=None) for each in encoder.witnesses[code.label]]}
    )
    for new in (data[:9], data[9:20]):
        with pytest.warns(BestSubsetWarning, match="Fit the model again"):
            assert_allclose(encoder.columns(new, (0,)).iloc[:, 0], new.a - new.a.mean())
