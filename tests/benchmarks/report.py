"""The report beside that of another build, the growth of its cost with the rows, and validation."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from harness import Row, beside_build, timed, timed_in_r

import bestsubset as bs

ROWS = (100_000, 1_000_000)
SLACK = 1.5
"""Sorting, and arrays that outgrow the caches, cost a little more than their share."""


def hitters(settings):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "x.html"))
        yield beside_build("Hitters: read, fit and write the HTML report", settings, _fit_and_report, path, budget=5)


def _fit_and_report(path):
    def run():
        bs.BestSubset.from_formula("Salary ~ .", bs.datasets.load("hitters")).fit(n_jobs=1).report(path)

    run()  # The imports are not timed.
    return run


def validation(settings):
    heart = bs.datasets.load("saheart")
    theirs, figures = timed_in_r(
        ["rms"],
        '{ capture.output(found <- validate(fit, B = 200, bw = TRUE, rule = "aic", type = "individual")); found }',
        setup="set.seed(0); fit <- lrm(chd ~ ., heart, x = TRUE, y = TRUE)",
        answer='(result["Dxy", "index.corrected"] + 1) / 2',
        patience=settings.patience,
        heart=heart,
    )
    res, tables = bs.BestSubset.from_formula("chd ~ .", heart, family="binomial").fit("AIC", n_jobs=1), []
    ours = timed(lambda: tables.append(res.validate("bootstrap", 200).table))
    note = f"AUC {tables[0].validated['auc']:.3f}" + (f", theirs {figures[0]:.3f}" if figures else "")
    yield Row("heart: 200 bootstrap validations", "rms::validate, backward", [ours], [theirs], at_least=1, note=note)


def _results(family, n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 6))
    linear = X[:, :4] @ [0.5, -0.5, 0.3, 0.2]
    y = {
        "gaussian": lambda: linear + rng.normal(size=n),
        "binomial": lambda: linear + rng.logistic(size=n) > 0,
        "cox": lambda: np.column_stack([rng.exponential(np.exp(-linear)), rng.random(n) < 0.7]),
    }[family]()
    return bs.BestSubset(y, X, family=family).fit()


def _cost(family, n):
    """The seconds and the peak megabytes of the tables and diagnostics. Drawing costs the same for any n."""
    res = _results(family, n)
    tracemalloc.start()
    seconds = timed(lambda: (res.comparison(), res.side_by_side(), res.summary()), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "x.html")
        whole = timed(lambda: res.report(path), 0)
        return seconds, peak / 1e6, f"the whole report: {whole:.1f} s, {path.stat().st_size / 1e6:.1f} MB"


def rows(settings):
    few, many = ROWS
    for family in ("gaussian", "binomial", "cox"):
        small, large = _cost(family, few), _cost(family, many)
        problem, goal = f"tables and diagnostics, {family}, {many:,} rows", SLACK * many / few
        yield Row(problem, f"{few:,} rows", [large[0]], [small[0]], at_most=goal, note=large[2])
        yield Row(f"{problem}: memory", f"{few:,} rows", [large[1]], [small[1]], at_most=goal, unit="MB")


def _validation_cost(family, n):
    res = _results(family, n)
    tracemalloc.start()
    seconds = timed(lambda: res.validate(repeats=1, n_jobs=1), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def validated_rows(settings):
    few, many = (n // 10 for n in ROWS)
    for family in ("gaussian", "binomial", "cox"):
        small, large = _validation_cost(family, few), _validation_cost(family, many)
        problem, goal = f"a round of validation, {family}, {many:,} rows", SLACK * many / few
        yield Row(problem, f"{few:,} rows", [large[0]], [small[0]], at_most=goal)
        yield Row(f"{problem}: memory", f"{few:,} rows", [large[1]], [small[1]], at_most=goal, unit="MB")


GOALS = [hitters, validation, rows, validated_rows]
