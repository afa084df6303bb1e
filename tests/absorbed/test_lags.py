"""Lags and leads within units."""

import numpy as np
import pandas as pd
import pytest
from panel_cases import full, panel
from pytest import approx

import bestsubset as bs

D = panel(0).sort_values(["year", "firm"])


def column_of(code, d=D, **options):
    design = bs.BestSubset.from_formula(f"y ~ {code}", d, **options)._design
    return pd.Series(design.X[:, 0], design.response.index).sort_index()


@pytest.mark.parametrize("code, steps", [("lag(a, by=firm)", 1), ("lead(a, by=firm)", -1), ("lag(a, 2, by=firm)", 2)])
def test_a_lag_stays_within_its_unit_and_its_gaps_get_no_warning(code, steps):
    assert column_of(code, cluster="firm").equals(D.groupby("firm").a.shift(steps).dropna().sort_index().rename(None))


def test_the_rows_may_be_in_any_order():
    shuffled = D.sample(frac=1, random_state=0)
    assert column_of("lag(a, by=firm, order_by=year)", shuffled).equals(column_of("lag(a, by=firm)"))
    with pytest.raises(bs.BestSubsetError, match="the same order_by"):
        column_of("lag(a, order_by=year)")


def test_defaults_factors_conditions_and_gaps_in_the_unit():
    d = D.assign(firm=D.firm.mask(D.firm == 3))
    wanted = d.groupby("firm").a.shift(fill_value=7)[d.firm.notna()].sort_index()
    assert column_of("lag(a, default=7, by=firm)", d).tolist() == wanted.tolist()
    before = D.groupby("firm")[["g", "a"]].shift().dropna().sort_index()
    assert column_of("lag(g, by=firm)").tolist() == (before.g == "q").tolist()
    assert column_of("lag(a > 0, by=firm)").tolist() == (before.a > 0).tolist()


@pytest.mark.parametrize("labels", [lambda firm: 2**60 + firm, lambda firm: firm.map(lambda k: "0" * k + "1")])
def test_units_that_would_be_one_as_numbers(labels):
    assert column_of("lag(a, by=firm)", D.assign(firm=labels(D.firm))).equals(column_of("lag(a, by=firm)"))


@pytest.mark.parametrize(
    "right, options",
    [("lag(a)", {"cluster": "firm"}), ("lead(a) | firm", {}), ("b:log(abs(lag(a))) + cluster(firm)", {})],
)
def test_a_lag_never_crosses_groups_in_silence(right, options):
    with pytest.raises(bs.BestSubsetError, match=r"by=firm\)"):
        column_of(right, **options)


def test_one_series_with_groups():
    assert column_of("lag(a, by=NULL)", cluster="firm").equals(column_of("lag(a)"))
    with pytest.warns(bs.BestSubsetWarning, match="from one group into the next"):
        column_of("a.shift()", cluster="firm")
    assert column_of("a.groupby(firm).shift()", cluster="firm").equals(column_of("lag(a, by=firm)"))


def test_gaps_in_what_is_lagged_still_get_their_warning():
    with pytest.warns(bs.BestSubsetWarning, match="Missing values leave"):
        column_of("lag(a, by=firm)", D.assign(a=D.a.mask(np.arange(len(D)) % 3 == 0)))
    with pytest.raises(bs.BestSubsetError, match="without quotes"):
        column_of("lag(a, by='firm')")


def test_predictions_with_lags_and_effects():
    res = full(bs.BestSubset.from_formula("y ~ lag(y, by=firm) + a | firm", D))
    assert res.predict(D).dropna().tolist() == approx(res.predict().tolist())
