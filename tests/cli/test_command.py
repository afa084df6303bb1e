"""The command line, run in this process but for what needs a process of its own."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import statsmodels.api as sm

import bestsubset as bs
from bestsubset._internal.api.cli import main

CEMENT = bs.datasets.load("cement")
HEART = bs.datasets.load("saheart")
HEART_MODEL = ["tobacco", "ldl", "famhist", "typea", "age"]


def printed_terms(out):
    return [line.split()[0] for line in out.partition("Best Model:")[2].strip().splitlines()[2:]]


def test_hitters_prints_the_textbook_model(run):
    status, out, err = run("hitters", "Salary ~ .")
    assert status == 0
    assert "263 of 322 rows: 59 dropped" in out and not err
    assert printed_terms(out) == ["AtBat", "Hits", "Walks", "CRBI", "Division[T.W]", "PutOuts"]


def test_without_a_formula_the_last_column_is_the_response(run):
    status, out, err = run("saheart", "--family", "binomial")
    assert status == 0
    assert "'chd'" in err
    assert printed_terms(out) == ["tobacco", "ldl", "famhist[T.Present]", "typea", "age"]


def test_for_a_cox_model_the_last_two_are(as_json):
    bs.datasets.load("veteran")[["age", "celltype", "karno", "time", "status"]].to_csv("v.csv", index=False)
    expected = as_json("v.csv", "Surv(time, status) ~ .")["params"]
    assert as_json("v.csv", "--family", "cox")["params"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("words", "keywords"),
    [
        ("", {}),
        ("--criterion aic --top 2 --per-size 2", {"criterion": "AIC", "top": 2, "per_size": 2}),
        ("--criterion bicq(q=0.001)", {"criterion": bs.BICq(0.001)}),
        ("--criterion KFold(4,rule='one-sd') --seed 3", {"criterion": bs.KFold(4), "seed": 3}),
        ("--criterion cv(repeats=20,loss=squared)", {"criterion": bs.DeleteD(repeats=20)}),
        ("--criterion LOOCV(reselect=True)", {"criterion": bs.LeaveOneOut(reselect=True)}),
        ("--method forward --max-size 2", {"method": "forward", "max_size": 2}),
        ("--min-size 3 --jobs 1 --time-limit 30", {"min_size": 3}),
        ("--force-in x3 x4", {"force_in": ["x3", "x4"]}),
        ("--force-in x3 --force-in x4", {"force_in": ["x3", "x4"]}),
        ("--force-in x3,x4", {"force_in": ["x3", "x4"]}),
        ("--exclusive x1 x2 --exclusive x1 x4", {"exclusive": [["x1", "x2"], ["x1", "x4"]]}),
        ("--at-most 1 x1 x2 x4 --at-most 2 x1,x2,x4", {"at_most": {("x1", "x2", "x4"): 1}}),
        ("--at-least 2 x3 x4 --at-least 1 x3 x4", {"at_least": {("x3", "x4"): 2}}),
        ("--within 2.5 --criterion AIC", {"within": 2.5, "criterion": "AIC"}),
        ("--criterion press", {"criterion": "PRESS"}),
        ("--cov-type hc3", {"cov_type": "HC3"}),
        ("--criterion KFold(4,rule=one-sd,reselect=TRUE)", {"criterion": bs.KFold(4, reselect=True)}),
    ],
)
def test_options_reach_the_search(as_json, words, keywords):
    assert (
        as_json("cement", "y ~ .", *words.split())
        == bs.BestSubset.from_formula("y ~ .", CEMENT).fit(**keywords).to_dict()
    )


def test_link_weights_and_offset(as_json):
    data = CEMENT.assign(x3=CEMENT["x3"] / 100, x4=CEMENT["x4"] / CEMENT["x4"].mean())
    data.to_csv("c.csv", index=False)
    family = sm.families.Gamma(sm.families.links.Log())
    expected = bs.BestSubset.from_formula("y ~ .", data, family=family, weights="x4", offset="x3").fit().params
    found = as_json("c.csv", "--family", "gamma", "--link", "log", "--weights", "x4", "--offset", "x3")
    assert found["params"] == pytest.approx(expected.to_dict())


def test_a_messy_file_and_standard_input_give_the_clean_result(as_json, monkeypatch):
    content = ("Heart study;;\r\n\r\n" + HEART.to_csv(sep=";", decimal=",", lineterminator="\r\n")).encode("utf-16")
    Path("heart.csv").write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    clean = as_json("saheart", "--family", "binomial")
    assert clean["selected"] == HEART_MODEL
    for source in ("heart.csv", "-"):
        assert as_json(source, "--family", "binomial")["params"] == pytest.approx(clean["params"])


def test_a_stray_word_matters_only_in_a_column_in_use(run, as_json):
    Path("c.csv").write_text(CEMENT.to_csv(index=False).replace("\n1,29,15,", "\n1,29,lost,"))
    status, _, err = run("c.csv", "y ~ .")
    assert status == 1
    assert "'lost' in row 3 of column 'x3'" in err
    assert "--na-values lost" in err
    assert as_json("c.csv", "y ~ .", "--na-values", "lost")["nobs"] == 12
    assert as_json("c.csv", "y ~ . - x3")["nobs"] == as_json("c.csv", "y ~ x1 + x2")["nobs"] == 13


def test_errors_of_the_model_count_rows_as_the_file_does(run):
    Path("c.csv").write_text("A title\n\n" + CEMENT.to_csv(index=False).replace("\n1,29,", "\nInf,29,"))
    assert "row 5" in run("c.csv", "y ~ .").err


@pytest.mark.parametrize("formula", [[], ["y ~ ."], ["y ~ .^2"]])
def test_nothing_in_a_file_is_evaluated(run, formula):
    code = "open('made','w')"
    names = [code, f"a`+{code}+`b", f'c")+{code}+Q("d', f"I({code})", "y"]
    data = CEMENT.set_axis(names, axis=1)
    data.insert(0, "g", [code, f"{{{code}}}"] * 6 + [code])
    data.to_csv("c.csv", index=False)
    status, out, _ = run("c.csv", *formula, "--summary", "--max-size", "2", "--predict", "c.csv")
    assert status == 0
    assert len(out.splitlines()) == 14
    assert not Path("made").exists()


def test_predictions(run, as_json):
    new = HEART[HEART_MODEL].head(3).assign(ldl=[5.5, np.nan, 3.5], chd=[1, 0, "unknown"])
    new.to_csv("new.csv", index=False)
    expected = bs.BestSubset.from_formula("chd ~ .", HEART, family="binomial").fit().predict(new)
    words = ("saheart", "chd ~ .", "--family", "binomial", "--predict", "new.csv")
    status, out, err = run(*words)
    table = pd.read_csv(io.StringIO(out))
    assert (status, table["row"].tolist()) == (0, [2, 3, 4])
    np.testing.assert_allclose(table["prediction"], expected)
    assert "Best Model" in err
    assert as_json(*words)["predictions"] == [pytest.approx(expected[0]), None, pytest.approx(expected[2])]


def test_a_factor_stays_one_in_the_rows_to_predict(run, as_json):
    Path("old.csv").write_text("g,y\n01,1\n01,1.2\n2,5\n2,5.2\n3+,9\n3+,9.2\n")
    Path("new.csv").write_text("g\n2\n01\n")
    Path("odd.csv").write_text("g\n2\n4\n")
    assert as_json("old.csv", "--factors", "g", "--predict", "new.csv")["predictions"] == pytest.approx([5.1, 1.1])
    assert "odd.csv: 'g' has the level '4' in row 3" in run("old.csv", "--factors", "g", "--predict", "odd.csv").err


def test_the_report_and_the_json_repeat_the_files_warnings(as_json):
    Path("c.csv").write_text(CEMENT.to_csv(index=False) + "Source: <b>Hald</b>\n")
    found = as_json("c.csv", "--report", "out.html")
    assert [notice["category"] for notice in found["warnings"]] == ["FileWarning"]
    page = Path("out.html").read_text(encoding="utf-8")
    assert "Source: &lt;b&gt;Hald" in page
    assert "<img" in page


def test_progress_goes_to_standard_error(run):
    status, out, err = run("hitters", "Salary ~ .", "--json", "--progress")
    assert (status, json.loads(out)["proven"]) == (0, True)
    assert "%|" in err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 2, "give a file or a bundled data set"),
        ("cement --max_size 2", 2, "Did you mean --max-size?"),
        ("cement y ~ x1", 2, "Put the formula in quotes"),
        ("cement --force-in x1 y~.", 2, "Put the formula before it"),
        ("cement --top many", 2, "--top"),
        ("cement --json --summary", 2, "not allowed with"),
        ("cement --link log", 2, "--link needs a --family"),
        ("cement --criterion BICq(p=1)", 2, "write it as BICq(q=...)"),
        ("cement --criterion BICq(print(1))", 2, "plain values"),
        ("cement --criterion AIC(3)", 2, "can take settings"),
        ("cement y~. --exclusive x1", 2, "two or more"),
        ("cement y~. --predict saheart", 1, "saheart: "),
        ("hiters", 1, "Did you mean hitters?"),
        ("nothing.csv", 1, "no such file"),
        ("cement y~x9", 1, "x9"),
        ("cement y~x1+", 1, "y~x1+"),
        ("cement y~data", 1, "data"),
        ("cement y~. --criterion BIG", 1, "--criterion: unknown name 'BIG'"),
        ("cement y~. --family binomial", 1, "'y'"),
        ("cement y~. --max-size -1", 1, "--max-size must be"),
        ("cement y~. --force-in x7", 1, "--force-in: unknown name 'x7'"),
        ("cement --sep ;", 1, "applies to files"),
        ("cement --predict nothing.csv", 1, "no such file"),
        ("cement --report nowhere/out.html", 1, "no folder nowhere"),
        ("cement --report data.csv", 1, "end in .html"),
        ("cement y~. --at-most x1 x2", 2, "--at-most takes a count and then terms"),
        ("cement y~. --at-least 2 x1 x2 --at-most 1 x1 x2", 1, "--at-most 1 of (x1, x2); --at-least 2"),
        ("cement y~. --choose-size 2 --choose-rank 1", 2, "not allowed with"),
        ("cement y~. --choose-rank 9", 1, "larger --top"),
        ("cement y~. --cov-type cluster", 1, "--cov-type cluster needs to know the clusters. Name their column in --c"),
        ("cement y~. --include avrage", 1, "Did you mean 'average'"),
        ("cement y~. --include average(depth=3)", 2, "average(within=..., cumulative=..., conditional=...)"),
        ("cement y~. --include bootstrap(executor=x)", 2, "bootstrap(repeats=..., seed=...)"),
        ("cement y~. --alpha 5", 2, "between 0 and 1"),
        ("cement y~. --which class", 2, "--predict"),
        ("cement y~. --criterion KFold(x9)", 1, "unknown name 'x9'"),
        ("airquality Ozone~. --missing raise", 1, "row 5"),
    ],
)
def test_an_error_is_a_line_or_two(run, words, status, message):
    found = run(*words.split())
    assert (found.status, found.out) == (status, "")
    assert found.err.startswith("bestsubset: error: ")
    assert message in found.err
    assert len(found.err.splitlines()) <= 2


def test_a_missing_extra_names_its_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = run("cement", "--report", "out.html")
    assert (status, out) == (1, "")
    assert 'pip install ".[plot]"' in err


def test_a_fault_has_its_own_status(run, monkeypatch):
    monkeypatch.setattr(bs.BestSubset, "fit", lambda self: 1 / 0)
    status, _, err = run("cement", "y ~ .")
    assert (status, len(err.splitlines())) == (3, 2)
    assert "Traceback" in run("cement", "y ~ .", "--traceback").err


def test_help_shows_examples_and_data_sets(capsys):
    with pytest.raises(SystemExit) as ended:
        main(["--help"])
    out = capsys.readouterr().out
    assert ended.value.code == 0
    assert all(word in out for word in ("Salary ~ .", "Python code", *bs.datasets.NAMES))


def process(*words, **keywords):
    command = [sys.executable, "-m", "bestsubset", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **keywords)


def test_a_terminal_that_lacks_a_letter(tmp_path):
    CEMENT.rename(columns={"x1": "größe"}).to_csv(tmp_path / "c.csv", index=False)
    with process(tmp_path / "c.csv", env=os.environ | {"PYTHONIOENCODING": "ascii"}) as child:
        out, _ = child.communicate()
    assert child.returncode == 0
    assert rb"gr\xf6\xdfe" in out


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_and_a_closed_pipe_end_without_a_traceback(tmp_path):
    with process("cement", "y ~ .") as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)
    pd.DataFrame(np.random.default_rng(0).normal(size=(200, 151))).add_prefix("x").to_csv(tmp_path / "noise.csv")
    words = (tmp_path / "noise.csv", "x0 ~ .", "--method", "exhaustive", "--progress", "--time-limit", 60)
    # A shell's background jobs, and so their children, ignore the signal.
    with process(*words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as child:
        child.stderr.read(1)
        child.send_signal(signal.SIGINT)
        _, err = child.communicate()
    assert child.returncode == 130
    assert b"Traceback" not in err


def test_an_empty_last_column_is_not_the_response(as_json):
    CEMENT.assign(Remarks=None).to_csv("cement.csv", index=False)
    content = as_json("cement.csv")
    assert (content["response"], content["selected"], content["set_aside"]) == ("y", ["x1", "x2"], ["Remarks"])


def test_cbind_implies_the_family_of_a_link(as_json):
    found = as_json("insurance", "cbind(Claims, Holders - Claims) ~ Age", "--link", "probit", "--criterion", "BIC")
    assert (found["family"], found["link"]) == ("binomial", "probit")


@pytest.mark.parametrize("option", [None, "--weights", "--freq-weights", "--sampling-weights"])
def test_any_weights_silence_the_reminder_of_those_of_an_spss_file(run, option):
    pyreadstat.write_sav(CEMENT.assign(w=np.arange(13.0) % 3 + 1), "cement.sav")
    saved = bytearray(Path("cement.sav").read_bytes())
    saved[76:80] = (6).to_bytes(4, "little")  # The header numbers the weight variable from 1.
    Path("cement.sav").write_bytes(saved)
    status, _, err = run("cement.sav", "y ~ x1 + x2", *([option, "w"] if option else []))
    assert status == 0
    assert ("SPSS weights its rows by 'w'" in " ".join(err.split())) == (option is None)


def test_a_report_says_that_rows_go_by_their_numbers_in_the_file(run, tmp_path):
    HEART.to_csv(tmp_path / "heart.csv", index=False)
    assert "numbers in the file" in " ".join(run(str(tmp_path / "heart.csv"), "sbp ~ age", "--summary")[1].split())
    assert "in the file" not in run("saheart", "sbp ~ age", "--summary")[1]
