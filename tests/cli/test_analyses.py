"""Families, validation, inference and reports from the command line give what they give in Python."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import bestsubset as bs
from bestsubset._internal.api.cli.messages import in_shell_words

CEMENT = bs.datasets.load("cement")
PROSTATE = bs.datasets.load("prostate")
PYTHON = re.compile(r"\w\(\)|\b(res|pd|sm|bs|BestSubset)\.\w|BestModel|(max|min|per)_size|force_in|\b(method|family)=")


def fitted(formula, data, *criterion, **options):
    return bs.BestSubset.from_formula(formula, data, **options).fit(*criterion)


def test_stepwise_prints_its_steps(run, as_json):
    words = ("cement", "y ~ .", "--method", "stepwise(enter=0.15)")
    assert re.findall(r"[-+] x\d", run(*words).out.partition("Steps")[2]) == ["+ x4", "+ x1", "+ x2", "- x4"]
    assert [step["action"] + step["term"] for step in as_json(*words)["steps"]] == ["+x4", "+x1", "+x2", "-x4"]


@pytest.mark.parametrize(
    ("words", "selected"),
    [("--choose-size 1", ["x4"]), ("--choose-rank 2", ["x1", "x2", "x4"]), ("--choose-terms x3,x2", ["x2", "x3"])],
)
def test_another_model_than_the_best(as_json, words, selected):
    found = as_json("cement", "y ~ .", *words.split())
    assert (found["selected"], found["picked"]) == (selected, True)


@pytest.mark.parametrize("formula", [[], ["y ~ ."]])
def test_frequencies_and_clusters_are_no_candidates(as_json, formula):
    data = CEMENT.assign(count=np.arange(13) % 3 + 1, batch=list("aabbccddeeffg"))
    data.to_csv("c.csv", index=False)
    found = as_json("c.csv", *formula, "--freq-weights", "count", "--cluster", "batch")
    written_out = fitted("y ~ . - count", data.loc[data.index.repeat(data["count"])], cluster="batch")
    assert (found["terms"], found["cov_type"]) == (["x1", "x2", "x3", "x4"], "cluster")
    assert found["bse"] == approx(written_out.bse.to_dict())


@pytest.mark.parametrize("rows", ["train==FALSE", "test=part==later", "held", "year==2021"])
def test_a_column_marks_the_held_out_rows(as_json, rows):
    held, data = ~PROSTATE["train"], PROSTATE.drop(columns="train")
    marks = {"train": ~held, "part": np.where(held, "later", "first"), "held": held * 1, "year": 2020 + held}
    data.assign(**{name: mark for name, mark in marks.items() if name in rows}).to_csv("p.csv", index=False)
    expected = fitted("lpsa ~ .", data, bs.HoldOut(held)).to_dict()
    found = as_json("p.csv", "lpsa ~ .", "--criterion", f"HoldOut({rows})")
    assert found["terms"] == expected["terms"]
    assert found["best_models"][0]["criterion"] == approx(expected["best_models"][0]["criterion"])


def test_a_column_of_folds(run, as_json):
    folds = list("abcabcabcabca")
    CEMENT.assign(fold=folds).to_csv("c.csv", index=False)
    words = ("c.csv", "--criterion", "KFold(fold)", "--include", "fold_errors")
    errors = pd.DataFrame(as_json(*words)["fold_errors"]).set_index("size")
    np.testing.assert_allclose(errors, fitted("y ~ .", CEMENT, bs.KFold(folds)).fold_errors)
    assert "The error in each fold" in run(*words).out
    assert "as in HoldOut(fold==a)" in run("c.csv", "--criterion", "HoldOut(fold)").err


def test_a_quasi_family_with_a_link(as_json):
    formula, claims = "Claims ~ Age + Holders", bs.datasets.load("insurance")
    expected = fitted(formula, claims, "QBIC", family=sm.families.Poisson(sm.families.links.Sqrt()))
    found = as_json("insurance", formula, "--family", "quasipoisson", "--link", "sqrt")
    assert (found["family"], found["link"], found["bse"]) == ("quasipoisson", "sqrt", approx(expected.bse.to_dict()))
    assert "3" in as_json("insurance", formula, "--family", "poisson", "--criterion", "QAIC(3)")["criterion"]


@pytest.mark.parametrize("words", ["--family ordinal --link probit", "--family Ordinal(probit)"])
def test_an_ordinal_model_predicts_each_class(run, words):
    formula = "gleason ~ lcavol + pgg45"
    out = run("prostate", formula, *words.split(), "--predict", "prostate").out
    table = pd.read_csv(io.StringIO(out), index_col="row")
    assert list(table) == ["6", "7", "8", "9"]
    np.testing.assert_allclose(table, fitted(formula, PROSTATE, family=bs.Ordinal("probit")).predict())


def test_predicted_classes_stay_text(run, as_json):
    kind = pd.qcut(PROSTATE["lpsa"], 3, ["=1+1", "@a", "c"]).astype(str)
    PROSTATE[["lcavol"]].assign(kind=kind).to_csv("p.csv", index=False)
    words = ("p.csv", "--family", "multinomial", "--predict", "p.csv")
    assert run(*words).out.startswith("row,'=1+1,'@a,c\n")
    assert set(pd.read_csv(io.StringIO(run(*words, "--which", "class").out))["prediction"]) == {"'=1+1", "'@a", "c"}
    assert list(as_json(*words)["predictions"][0]) == ["=1+1", "@a", "c"]


PARTS = ("comparison(top)", "side-by-side(2)", "anova(drop)", "diagnostics", "average", "selective_inference")


def test_further_parts_as_json(as_json):
    found = as_json("cement", "y ~ .", "--alpha", "0.1", "--convention", "r", "--include", *PARTS, "bootstrap(20)")
    res = fitted("y ~ .", CEMENT)
    assert [row["AIC"] for row in found["comparison"]] == approx(res.comparison("top", "R")["AIC"].tolist())
    assert found["diagnostics"]["vif"] == approx(res.diagnostics().vif.to_dict())
    assert found["average"]["weights"][0] == {"terms": ["x1", "x2"], "weight": approx(res.average().weights.iloc[0])}
    lower = res.selective_inference().conf_int(0.1).iloc[:, 0].tolist()
    assert found["average"]["simulation_error"] == 0
    assert [row["lower"] for row in found["selective_inference"]["conf_int"]] == approx(lower)
    assert found["bootstrap"]["inclusion"] == res.bootstrap(20).inclusion.to_dict()


def test_averaged_predictions_need_the_other_terms_too(run):
    CEMENT.to_csv("new.csv", index=False)
    out = run("cement", "y ~ .", "--include", "average(within=4)", "--predict", "new.csv").out
    table = pd.read_csv(io.StringIO(out)).filter(like="average_")
    np.testing.assert_allclose(table, fitted("y ~ .", CEMENT).average(within=4).get_prediction())


def test_one_search_gives_every_format_and_no_python(run):
    reports = [word for name in ("a.md", "a.tex", "a.docx") for word in ("--report", name)]
    status, out, err = run("cement", "y ~ .", "--criterion", "AICc", *reports, "--include", *PARTS)
    with zipfile.ZipFile("a.docx") as archive:
        word = re.sub("<[^>]*>", " ", archive.read("word/document.xml").decode())
    markdown, latex = (Path(name).read_text("utf-8") for name in ("a.md", "a.tex"))
    assert status == 0
    for text in (out, markdown, latex, word):
        assert "Model average" in text and "side by side" in text
    assert PYTHON.findall(err + out + markdown.replace("\\", "")) == []


def test_a_part_that_cannot_be_had_costs_nothing_else(run):
    status, out, err = run("saheart", "--family", "binomial", "--include", "selective_inference", "anova")
    assert status == 1 and "Best Model" in out and "those above it" in out
    assert "--include split_inference" in err and not PYTHON.search(err)


@pytest.mark.parametrize(
    ("python", "shell"),
    [
        ('Use family=Cox(ties="breslow"), or within=2.5.', "Use --family 'Cox(ties=\"breslow\")', or --within 2.5."),
        ("Give the counts as freq_weights, or use cluster=.", "Give the counts as --freq-weights, or use --cluster."),
        ('As in choose("BIC").average().', "As in --criterion BIC."),
        ("No. BestSubset.from_model takes it. Or stop.", "No. Only the Python interface offers that. Or stop."),
        ('Use family="ordinal" or "multinomial".', "Use --family ordinal or multinomial."),
        ("'max_size' and at_most are set aside.", "'max_size' and at_most are set aside."),
    ],
)
def test_messages_name_flags(python, shell):
    assert in_shell_words(python, ["at_most"]) == shell


def test_validation(as_json):
    found = as_json("cement", "y ~ .", "--include", "validate(bootstrap, repeats=5)")["validate"]
    expected = fitted("y ~ .", CEMENT).validate("bootstrap", 5).table
    assert [row["validated"] for row in found["table"]] == approx(expected.validated.tolist())


def test_survival_to_given_times(run, tmp_path):
    (tmp_path / "new.csv").write_text("karno\n40\n80\n")
    words = ("--predict", str(tmp_path / "new.csv"), "--which", "survival", "--times", "30", "100")
    table = pd.read_csv(io.StringIO(run("veteran", "Surv(time, status) ~ karno", *words).out), index_col=0)
    assert table.to_numpy().ravel().tolist() == approx([0.54489, 0.170433, 0.852595, 0.628306], abs=1e-5)
