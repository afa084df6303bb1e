"""The spellings of absorbed effects, and the rules for awkward data."""

import re

import numpy as np
import pandas as pd
import pytest
from panel_cases import absorbed, full, panel, written_out
from pytest import approx

import bestsubset as bs

D = panel(0)


def model(formula, d=D, **options):
    return bs.BestSubset.from_formula(formula, d, **options)


def test_all_spellings_agree():
    d = D[["y", "a", "b", "firm", "year"]]
    wanted = full(written_out(d, terms=["a", "b"])).params[["a", "b"]].tolist()
    text = d.assign(
        firm=d.firm.map(lambda k: "0" * k + "1"), year=pd.to_datetime((2000 + d.year).astype(str), format="%Y")
    )
    for each in (
        model("y ~ . | firm + year", d),
        model("y ~ . | firm + year", text),
        model("y ~ 0 + a + b | factor(firm) + `year`", d),
        model("y ~ . | firm", d, absorb="year"),
        model("y ~ a + b", d, absorb=d[["firm", "year"]]),
        bs.BestSubset(d.y, d.drop(columns="y"), absorb=["firm", "year"]),
    ):
        assert each.terms == ["a", "b"] and full(each).params.tolist() == approx(wanted)
    res = full(model("y ~ . | firm + year", text))
    assert res.predict(text).tolist() == approx(res.predict().tolist())
    assert res.formula == "y ~ a + b | firm + year" and set(res.BestModel.model.data.frame) == set(d)


@pytest.mark.parametrize("sign", "^:")
def test_combined_factors(sign):
    res, wanted = (
        full(model(f"y ~ a | state{sign}year")),
        full(model("y ~ a | cell", D.assign(cell=10 * D.state + D.year))),
    )
    assert res.bse.tolist() == approx(wanted.bse.tolist())
    assert res.predict(D.head()).tolist() == approx(wanted.predict().head().tolist())


def test_other_meanings_of_the_bar():
    d = D.assign(p=D.a > 0, q=1 * (D.b > 0))
    assert model("y ~ I(p | q) + (p | q) | firm", d).terms == ["I(p | q)", "p | q"]
    assert model("y ~ a > 0 | b > 0", d).terms == ["a > 0 | b > 0"]
    assert full(model("y ~ p | firm", d)).selected == ["p"] and model("y ~ a | q", d).terms == ["a"]
    assert model("y ~ 1 | firm").fit().selected == [] and "Intercept" in model("y ~ a | 0").fit().params
    with pytest.warns(bs.BestSubsetWarning, match='read as "or"'):
        assert model("y ~ p | q", d).terms == ["p | q"]


@pytest.mark.parametrize(
    "formula, options, words",
    [
        ("y ~ a + (1 | firm)", {}, "random effect"),
        ("y ~ a + (a | firm) | year", {}, "random effect"),
        ("y ~ a | firm | year", {}, "one bar"),
        ("y ~ a | firm[b]", {}, "slope in each level"),
        ("y ~ a | firm * year", {}, "as in firm"),
        ("y ~ a | firm +", {}, "as in firm"),
        ("y ~ a | frim", {}, "'firm'"),
        ("y ~ a", {"absorb": "frim"}, "'firm'"),
        ("y ~ a | firm^year", {}, "fit every row exactly"),
        ("f ~ a | firm", {"family": "poisson"}, "linear models only"),
        ("Surv(w, f > 1) ~ a | firm", {}, "strata"),
    ],
)
def test_refusals(formula, options, words):
    with pytest.raises(bs.BestSubsetError, match=words):
        model(formula, **options)


def test_terms_that_the_effects_span_are_set_aside():
    d = D.assign(size=1e6 + np.sqrt(D.firm), age=0.1 * D.firm + np.exp(D.year))
    with pytest.warns(bs.SetAsideWarning, match="'size', 'age', 'factor.state.' .each is spanned by the absorbed"):
        found = model("y ~ size * a + age + factor(state) | firm + year", d)
    assert found.terms == ["a", "size:a"]
    wanted = full(written_out(d.assign(both=d["size"] * d.a), terms=["a", "both"])).params
    assert full(found).params.tolist() == approx(wanted.tolist()[-2:], rel=1e-5)


def test_a_factor_that_the_effects_span_in_part():
    d = D.assign(g=D.g.mask(D.firm < 2, "s"))
    with pytest.warns(bs.SetAsideWarning, match=r"g\[T.s\]"):
        res = full(absorbed(d))
    wanted = full(absorbed(d.assign(g=d.g.replace("s", "p"))))
    assert res.bse.tolist() == approx(wanted.bse.tolist())
    assert res.predict(d).tolist() == approx(wanted.predict().tolist())


def test_terms_whose_difference_is_spanned():
    with pytest.warns(bs.CollinearityWarning, match="a, b"):
        res = absorbed(D.assign(b=D.a + 100 * D.firm)).fit()
    assert res.proven and not (res.Subsets.a & res.Subsets.b).any()


def test_levels_with_one_row_change_no_estimate_error_or_press():
    more = pd.concat([D, D.head(3).assign(firm=[90, 91, 92])], ignore_index=True)
    one, other = full(absorbed(D)), full(absorbed(more))
    assert other.nobs == one.nobs + 3 and other.bse.tolist() == approx(one.bse.tolist())
    assert other.comparison().PRESS.tolist() == approx(one.comparison().PRESS.tolist())
    assert other.diagnostics().tests.to_numpy() == approx(one.diagnostics().tests.to_numpy(), nan_ok=True)
    assert "3 rows had an absorbed level alone" in other.summary().as_text()


def test_rows_with_gaps_or_no_weight_leave_with_their_levels():
    d = D.assign(firm=D.firm.mask(D.index == D.index[0]), w=D.w * (D.firm != 5))
    res, wanted = full(absorbed(d, weights="w")), full(absorbed(d.dropna().query("w > 0"), weights="w"))
    assert res.bse.tolist() == approx(wanted.bse.tolist())
    assert res.predict(D[D.firm > 5]).tolist() == approx(wanted.predict(D[D.firm > 5]).tolist())


def test_effects_that_the_fit_does_not_determine_give_nan():
    d = panel(0, apart=True)
    res, new = absorbed(d).fit(), d.head(4).assign(firm=[0, 99, 0, np.nan], year=[0, 0, 6, 0])
    for predict in (res.predict, res.BestModel.predict, res.average().predict):
        with pytest.warns(bs.BestSubsetWarning, match="2 of 4 rows.*not seen its level of 'firm'"):
            assert np.isnan(predict(new)).tolist() == [False, True, True, True]
    with pytest.warns(bs.BestSubsetWarning, match="no fitted rows connect"):
        res.predict(new.tail(2))
    assert res.predict(new.head(1).assign(firm="0")).tolist() == res.predict(new.head(1)).tolist()
    with pytest.raises(bs.BestSubsetError, match="lack a column"):
        res.predict(new.drop(columns="year"))
    with pytest.raises(bs.BestSubsetError, match="given as an array"):
        model("y ~ a", absorb=D.firm.to_numpy()).fit().predict(D)


def test_a_response_that_the_effects_explain():
    with pytest.warns(bs.PerfectFitWarning):
        assert absorbed(D.assign(y=np.sqrt(D.firm) + np.sin(D.year))).fit().selected == []


@pytest.mark.parametrize("method", ["auto", "splicing", "hybrid"])
def test_more_columns_than_the_effects_leave_rows(method):
    chosen, firm = [], np.arange(200) // 2
    for rng in map(np.random.default_rng, range(10)):
        X = rng.normal(size=(200, 150))
        chosen += bs.BestSubset(X[:, 0] + firm + rng.normal(size=200), X, absorb=firm).fit(method=method).selected
    assert chosen.count("x1") == 10 and len(chosen) <= 25


@pytest.mark.parametrize("forced", [[], ["a", "g"]])
def test_the_report(tmp_path, forced):
    res = absorbed(D, cluster=["firm", "year"], sampling_weights="w").fit(force_in=forced, max_size=len(forced))
    text = " ".join(res.summary().as_text().split())
    assert "firm (14 levels), year (6 levels)" in text and "no intercept" not in text and "High leverage" not in text
    assert ("R-squared with the effects" in text and "adjusted" in text) == bool(forced)
    assert bool(re.search(r"Within R-squared \S+, adjusted", text)) == bool(forced) and "firm + year" in res.formula
    res.report(tmp_path / "report.html")
    assert "absorbing firm and year" in (tmp_path / "report.html").read_text()
    assert res.BestModel.predict(D).tolist() == approx(res.predict().tolist()) and res.BestModel.summary()
