"""What the printout, the summary and the tables say, and how they are written."""

import copy
import math
import pickle
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from plain_text import words

import bestsubset as bs
from bestsubset._internal.report import formats
from bestsubset._internal.report.writers.latex import latex_text

FRAGMENT_TAGS = {"div", "h2", "h3", "code", "p", "ul", "li", "table", "thead", "tbody", "tr", "th", "td", "span"}


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_printing_gives_the_title_and_the_coefficients(linear):
    assert str(linear).splitlines() == [
        "BIC",
        "BICq equivalent for q in (0.01764934, 0.5125669)",
        "Best Model:",
        "           Estimate  Std. Error  t value  Pr(>|t|)",
        "Intercept  -1.04944     0.72903   -1.439    0.1549",
        "lcavol      0.62761     0.07906    7.938  4.14e-11",
        "lweight     0.73838     0.20613    3.582  6.58e-04",
    ]


def test_cox_models_print_hazard_ratios(cox):
    assert "karno -0.031057 0.9694" in words(cox)


def test_the_summary_tells_what_a_reader_needs(with_factor):
    report = words(with_factor.summary())
    for phrase in ("111 rows; 42 more dropped for missing values", "Proven: ", "VIF", "F test", " *4 7 "):
        assert phrase in report


def test_the_summary_has_ratios_at_the_level_asked_for(logistic, poisson, cox):
    assert "Odds ratio lower 95% upper 95% tobacco 1.084 1.030 1.140" in words(logistic.summary())
    assert "Rate ratio lower 90% upper 90%" in words(poisson.summary(0.1))
    assert "karno 0.9694 0.9596 0.9793" in words(cox.summary())


def test_the_summary_explains_the_one_sd_rule(k_fold):
    least = k_fold.Subsets.loc[k_fold.Subsets.CV.idxmin()]
    assert f"smallest with an error below {least.CV + least.sdCV:.4f}" in words(k_fold.summary())


def test_a_search_that_is_not_proven_says_so(prostate, linear):
    res = bs.bestglm(prostate, method="forward")
    assert "Not proven" in str(res)
    assert "Not proven: " in words(res.summary())
    assert "Not proven" not in str(linear)


def test_warnings_are_repeated_in_every_report(prostate):
    with pytest.warns(bs.SetAsideWarning) as caught:
        res = bs.BestSubset.from_formula("lpsa ~ .", prostate.assign(site=1)).fit()
    message = str(caught[0].message)
    assert message in words(res.summary())
    assert res.to_dict()["warnings"] == [{"category": "SetAsideWarning", "message": message}]


def test_reports_stay_short_with_20000_terms(wide):
    assert len(str(wide).splitlines()) < 12
    assert len(str(wide.summary()).splitlines()) < 200
    assert len(str(wide.average()).splitlines()) < 40


def test_a_large_model_prints_in_part():
    rng = np.random.default_rng(0)
    res = bs.BestSubset(rng.normal(size=100), rng.normal(size=(100, 60))).fit(method="forward", min_size=60)
    assert str(res).endswith("and 11 more, which the summary lists.")
    assert "\nx60 " in str(res.summary())
    tabulars = res.summary().as_latex().split(r"\begin{tabular}")
    assert "\nx60 & " in "".join(tabulars)
    assert max(tabular.count("\n") for tabular in tabulars) < 50, "it would run off the page"


def test_the_posterior_probability_is_printed(hybrid):
    probability = f"{hybrid.BestModels.Probability.iloc[0]:.3f}"
    assert f"Posterior probability {probability} among" in str(hybrid)
    assert f"{probability} {', '.join(hybrid.selected)}" in words(hybrid.summary())


def test_the_formats_hold_the_same_numbers(any_results):
    report = any_results.summary()
    decimals = re.findall(r"\d+\.\d+", report.as_text())
    assert re.findall(r"\d+\.\d+", Parsed(report.as_html().replace("</t", " </t")).text) == decimals
    assert sorted(re.findall(r"\d+\.\d+", re.sub(r"[\d.]+\\linewidth", "", report.as_latex()))) == sorted(decimals)


def test_names_and_levels_stay_text_in_html(marked_up):
    res = marked_up
    for shown in (res, res.summary(), res.average(), res.bootstrap(3), res.split_inference()):
        parsed = Parsed(shown._repr_html_())
        assert parsed.tags <= FRAGMENT_TAGS
        assert "<b>bold</b> & co" in parsed.text
        assert not re.search(r"\$[^<]*\$", shown._repr_html_()), "a notebook would typeset this"
    assert "kind[T.a&b]" in Parsed(res.summary().as_html()).text


def test_control_characters_are_spelt_out(marked_up):
    assert "two\\nlines" in str(marked_up)


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("a_b & 5% #1", r"a\_b \& 5\% \#1"),
        (r"\bf{x}", r"\textbackslash{}bf\{x\}"),
        ("$x^2$", r"\$x\textasciicircum{}2\$"),
        ("[a]---b", "{[}a]-{}-{}-b"),
        ("Größe", "Größe"),
        ("β₁ ≥ μ", r"\ensuremath{\beta}\ensuremath{_1} \ensuremath{\geq} \ensuremath{\mu}"),
    ],
)
def test_latex_text(text, typeset):
    assert latex_text(text) == typeset


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_packages(marked_up, cox, tmp_path):
    body = marked_up.summary().as_latex() + cox.summary().as_latex() + latex_text('TNF-α `Δ` "Größe" ≤ m²')
    (tmp_path / "report.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", encoding="utf-8"
    )
    run = subprocess.run(["pdflatex", "-halt-on-error", "report"], cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-800:]


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([1.5, -20.25, math.nan], ["1.500", "-20.250", ""]),
        ([1e-9, 5.0], ["1.000e-09", "5.000e+00"]),
        ([-0.0, math.inf], ["0.000", "inf"]),
    ],
)
def test_numbers(values, cells):
    assert formats.numbers(values) == cells


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("formula", "family", "options"),
    [
        ("I(a + 2 * b) ~ a + b + c", "gaussian", {}),
        ("I(a > 0) ~ a + b + c", "binomial", {}),
        ("c ~ a + b", "gaussian", {"criterion": bs.BICq(0)}),
        ("c ~ a + b", "gaussian", {"criterion": bs.BICq(1)}),
        ("c ~ a + b", "gaussian", {"criterion": "adjR2", "min_size": 2}),
        ("Surv(exp(a), b > -1) ~ c", "cox", {"max_size": 0}),
    ],
)
def test_degenerate_fits_can_be_reported(formula, family, options):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 3)), columns=list("abc"))
    res = bs.BestSubset.from_formula(formula, data, family=family).fit(**options)
    assert not re.search(r"\bnan\b", f"{res} {res.Bestq} {res.summary()} {res.comparison()}", re.IGNORECASE)


def test_a_chosen_factor_is_tested_after_all_the_others(with_factor, logistic):
    coefficients, _, analysis = words(with_factor).partition("Each term tested after all the others")
    assert "factor(Month)[T.9] -15.96728" in coefficients
    wind = with_factor.BestModel.tvalues["Wind"] ** 2
    assert re.search(rf"Wind 1 \S+ \S+ {wind:.2f} .* factor\(Month\) 4 ", analysis)
    assert "Each term" not in str(logistic)


def test_bestglm_prints_the_sequential_analysis_as_r_does():
    air = bs.datasets.load("airquality").dropna().astype({"Month": "category"})
    text = words(bs.bestglm(air[["Solar.R", "Wind", "Temp", "Month", "Day", "Ozone"]], IC="AIC"))
    assert "Month 4 3772 943.0 2.20 0.0746" in text.partition("Sequential analysis of variance")[2]


def test_the_model_comes_first_and_the_caveats_before_any_p_value(linear):
    report = words(linear.summary())
    order = ["lpsa ~ lcavol + lweight", "Proven: no admissible", "does not show that", "optimistic", "Pr(>|t|)"]
    assert sorted(order, key=report.index) == order
    close = linear.model.fit(top=50).BestModels.Criterion
    assert f"{(close <= close.min() + 2).sum() - 1} other models are about as good" in report


@pytest.mark.parametrize("name", ["with_factor", "logistic", "cox", "k_fold", "wide"])
def test_a_reader_is_given_no_python_to_call(name, request):
    assert not re.search(r"\w\(\)|\w=(True|False|\")|Subsets|BestModel", str(request.getfixturevalue(name).summary()))


def test_the_event_and_the_reference_levels_are_named(logistic, cox):
    heart = bs.datasets.load("saheart")
    res = bs.BestSubset.from_formula("famhist ~ age + chd", heart, family="binomial").fit()
    assert "Present" in words(res.summary()).partition("Proven")[0]
    assert "The event is chd = 1." in words(logistic.summary())
    assert "Reference level: famhist = Absent." in words(logistic.summary())
    assert "The event is status = 1." in words(cox.summary())
    compared = bs.BestSubset.from_formula("Surv(time, status == 1) ~ karno", bs.datasets.load("veteran")).fit()
    assert "The event is that status == 1 is true." in words(compared.summary())
    formula = "Ozone ~ C(Month, Treatment(7))"
    summer = bs.BestSubset.from_formula(formula, bs.datasets.load("airquality")).fit(min_size=1)
    assert "Treatment(7)) = 7." in words(summer.summary())


def test_the_q_interval_is_explained(linear):
    assert "Every q from 0.0176 to 0.513 chooses this model." in words(linear.summary())


@pytest.mark.parametrize("convention", ["textbook", "R", "statsmodels", "bestglm"])
def test_a_report_gives_one_bic_for_a_model(linear, convention):
    text = words(linear.summary(convention=convention))
    value = linear.comparison("top", convention).BIC.iloc[0]
    assert f"*1 2 {value:.3f}" in text and f" {value:.2f} X X" in text
    assert (f"{linear.BestModel.aic:.2f}" in text) == (convention == "statsmodels")
    assert ("AIC and BIC as in textbooks" in text) == (text == words(linear.summary())) == (convention == "textbook")


def test_a_ratio_for_one_dollar_is_given_for_many():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"income": rng.normal(5e4, 2e4, 400)})
    data["y"] = (data.income - 5e4) / 2e4 + rng.logistic(size=400) > 0
    res = bs.BestSubset.from_formula("y ~ income", data, family="binomial").fit()
    assert f"income (per 10,000) {math.exp(1e4 * res.params['income']):.3f}" in words(res.summary())
    assert not re.search(r"1\.000 +1\.000", f"{res.summary()} {res.split_inference()}")


@pytest.mark.parametrize("form", ["factor", "dummies"])
def test_hundreds_of_forced_dummies_take_one_line(form):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"firm": np.arange(600) % 150, "treated": rng.integers(2, size=600), "x": rng.normal(size=600)})
    data = data.astype({"firm": "category"})
    data = data if form == "factor" else pd.get_dummies(data, drop_first=True, dtype=float)
    res = bs.BestSubset(data.x + rng.normal(size=600), data).fit(force_in=list(data.columns.drop("x")))
    for shown in (res, res.summary(), res.side_by_side()):
        assert "firm_75" not in str(shown) and "[T.75]" not in str(shown)
        assert "\ntreated " in str(shown)
    assert "(149 forced)" in str(res)


def test_a_stopped_search_states_its_gap(linear):
    found = linear._outcome.findings
    stopped = replace(found, top_proven=False, sizes_proven=frozenset(), gaps=dict.fromkeys(found.by_size, 1.5))
    res = copy.copy(linear)
    res._outcome = replace(linear._outcome, selection=replace(linear._outcome.selection, findings=stopped))
    assert "Its BIC is -27.003, and no model's is below -28.503: a gap of 1.500." in words(res.summary())


def test_steps_robust_errors_and_a_users_choice_are_reported(linear):
    cement = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    steps = words(cement.fit(method=bs.Stepwise(enter=0.15, remove=0.15)).summary())
    assert re.search(r"1 \+ x4 .* 2 \+ x1 .* 3 \+ x2 .* 4 - x4 2 27.115 0.2054", steps)
    robust = cement.fit(cov_type="HC3")
    assert all("HC3" in str(shown) for shown in (robust, robust.summary(), robust.side_by_side()))
    mine = linear.choose(terms=["age"])
    assert "picked by the user" in str(mine)
    assert "BIC chooses another model, of 2 terms: its BIC is -27.003" in words(mine.summary())
    assert "Proven" not in str(mine.summary())


@pytest.mark.filterwarnings("ignore:The response is overdispersed")
def test_remarks_are_made_only_where_they_are_due():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.uniform(size=(200, 2)), columns=["a", "b"])
    data = data.assign(twin=data.a + rng.normal(0, 0.01, 200), far=np.append(9, data.b[1:]))
    data = data.assign(even=rng.poisson(5 * np.exp(data.a)), wild=rng.poisson(5 * rng.exponential(np.exp(data.a))))

    def remarks(formula, family="poisson"):
        res = bs.BestSubset.from_formula(formula, data, family=family).fit("BIC", min_size=2)
        assert all(remark in words(res.summary()) for remark in res.diagnostics().remarks)
        return " ".join(res.diagnostics().remarks)

    assert remarks("even ~ a + b") == remarks("wild ~ a + b", "negative_binomial") == ""
    assert remarks("wild ~ a + b").startswith("Overdispersion")
    assert re.match(r"Collinearity: .* (a|twin) \(", remarks("even ~ a + twin"))
    assert "High leverage, over 3 times the mean, in row 0." in remarks("even ~ a + far")


def test_the_comparison_prints_marks_and_stays_a_data_frame():
    res = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")).fit()
    table = res.comparison()
    assert str(table[["size", "Cp", "terms"]][1:3]).splitlines() == [
        "size      Cp  x1 x2 x3 x4",
        "   1  138.73            X",
        "   2    2.68   X  X",
    ]
    assert "n log(SSE/n)" in words(table)
    assert "2 2.7 X X" in words(table[["size", "Cp", "terms"]].round(1))
    assert str(table[["AIC"]]) == str(pd.DataFrame(table)[["AIC"]])
    assert str(pickle.loads(pickle.dumps(table))) == str(table)


def test_a_notebook_shows_marks_for_booleans(linear, wide):
    for table in (linear.Subsets, linear.BestModels):
        assert type(table) is pd.DataFrame
        shown = Parsed(table._repr_html_()).text
        assert "True" not in shown and shown.count("X") == table.select_dtypes(bool).to_numpy().sum()
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)
    assert len(wide.Subsets._repr_html_()) < 100_000


def test_side_by_side(linear):
    table, second = linear.side_by_side([2, 1]), linear.choose(rank=2).BestModel
    pd.testing.assert_series_equal(table.bse[2].dropna(), second.bse, check_names=False)
    assert "lcavol 0.5200 0.6276 (0.0944) (0.0791)" in words(table)
    for options in ({}, {"convention": "R"}):
        assert f"BIC {linear.comparison('top', **options).BIC[1]:.3f}" in words(linear.side_by_side(1, **options))
    assert list(linear.choose(terms=["age"]).side_by_side(1).params) == [1, "picked"]
    with pytest.raises(bs.BestSubsetError, match="ranks from 1 to 5"):
        linear.side_by_side([6])


def test_counts_within_groups_are_listed(linear):
    res = linear.model.fit(at_most={("lcavol", "svi", "lcp"): 1}, at_least={("age", "lbph"): 1})
    assert "at most 1 of (lcavol, svi, lcp), at least 1 of (age, lbph)" in words(res.summary())


def test_a_quasi_family_gives_both_dispersions_and_no_likelihood_ratio():
    formula, claims = "Claims ~ Group + Age + offset(log(Holders))", bs.datasets.load("insurance")
    res = bs.BestSubset.from_formula(formula, claims, family="quasipoisson").fit(bs.QAIC(dispersion=3))
    report = words(res.summary())
    assert f"Dispersion {res.BestModel.scale:.3f} in the standard errors, 3.000 in comparing models" in report
    assert "F test" in report and "Likelihood-ratio" not in report and "AIC and BIC" not in report


def test_the_conventions_are_left_out_where_they_agree(cox):
    assert "Why another source" not in str(cox.summary())


def test_limits_on_the_size_stand_beside_the_proof(linear):
    assert "limited to models of 0 to 3 terms" in words(linear.model.fit(max_size=3).summary()).partition("Proven")[0]
    assert "limited to" not in words(linear.summary())


def test_rows_are_named_without_pythons_spelling():
    cement = bs.datasets.load("cement")
    cement.index = pd.MultiIndex.from_product([["kiln"], pd.date_range("2020-01-01", periods=13)])
    assert "kiln/2020-01-10 0.550" in words(bs.bestglm(cement).diagnostics())


def test_what_a_proof_assumes_stands_beside_it():
    from statsmodels.formula.api import mixedlm

    full = mixedlm("Temp ~ Ozone + Day", bs.datasets.load("airquality").dropna(), groups="Month")
    report = words(bs.BestSubset.from_model(full).fit().summary())
    order = ["Proven: ", "assumes that each fit", "REML", "Coefficients:", "Random effects of", "Diagnostics"]
    assert sorted(order, key=report.index) == order
    assert report.count("Random effects of") == 1


def test_remarks_on_the_data_are_printed():
    data = bs.datasets.load("cement").assign(site=["01", "02"] * 6 + ["01"])
    res = bs.BestSubset.from_formula("y ~ x1 + site", data).fit()
    assert "site is a factor, since its codes have leading zeros." in words(res.summary())


def test_close_values_of_a_measure_are_told_apart():
    assert formats.measure_cells("Criterion", [283_412.304, 283_412.61, 283_414.3])[:2] == ["283412.30", "283412.61"]


def test_the_terms_whose_hazards_are_not_proportional_are_named(cox):
    assert "not proportional (celltype: p = 0.0028, karno: p = 1.47e-04)." in cox.diagnostics().remarks[0]
