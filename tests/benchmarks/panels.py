"""Absorbed effects, forced factors, and the summary of a model with a factor of many levels."""

import numpy as np
import pandas as pd
from harness import Row, timed

import bestsubset as bs

TERMS = 20
RIGHT = " + ".join(f"x{number}" for number in range(TERMS))


def table(seed, rows, units):
    """The rows are in no order, and the columns and the response share an effect of the unit."""
    rng = np.random.default_rng(seed)
    unit, year = rng.permutation(rows) % units, rng.integers(20, size=rows)
    own = rng.standard_normal(units)[unit]
    data = pd.DataFrame(rng.standard_normal((rows, TERMS)) + 0.5 * own[:, None]).add_prefix("x")
    y = data.iloc[:, :5] @ [1, 0.5, 0.3, 0.2, 0.1] + 3 * own + np.sin(year) + rng.standard_normal(rows)
    return data.assign(y=y, unit=unit, year=year)


def fitted(formula, data, forced=(), **options):
    res = bs.BestSubset.from_formula(formula, data, **options).fit(force_in=forced, n_jobs=1)
    assert res.proven
    return res


def absorbed_effects(settings):
    tables = [table(seed, 200_000, 20_000) for seed in settings.seeds]

    def seconds(bar, options):
        return [timed(lambda d=d: fitted(f"y ~ {RIGHT}{bar}", d, **options).summary().as_text()) for d in tables]

    for words, options in (("", {}), (", clustered", {"cluster": "unit"})):
        name = f"fit and summary, 200,000 x {TERMS}, 20,000 units and 20 years absorbed{words}"
        yield Row(name, "without the effects", seconds(" | unit + year", options), seconds("", options), at_most=3)


def forced_factor(settings):
    tables = [table(seed, 10_000, 2000) for seed in settings.seeds]
    forced = [timed(lambda d=d: fitted(f"y ~ {RIGHT} + factor(unit)", d, ["factor(unit)"])) for d in tables]
    absorbed = [timed(lambda d=d: fitted(f"y ~ {RIGHT} | unit", d)) for d in tables]
    yield Row(f"10,000 x {TERMS} and a forced factor of 2,000 levels", "the factor absorbed", forced, absorbed)


def summary_with_a_wide_factor(settings):
    fitted("y ~ x0", table(0, 100, 5)).summary()  # It imports what summaries need.
    for terms, levels in ((TERMS, 100), (TERMS, 300), (5, 100), (5, 300), (5, 1000)):
        formula = f"y ~ {' + '.join(RIGHT.split(' + ')[:terms])} + factor(unit)"
        searches, summaries = [], []
        for seed in settings.seeds:
            data, kept = table(seed, 10_000, levels), []
            searches.append(timed(lambda d=data, k=kept, f=formula: k.append(fitted(f, d))))
            # Only the first summary counts, since the results keep what it computes.
            summaries.append(timed(lambda k=kept: k[-1].summary().as_text(), budget=0))
        yield Row(
            f"summary, 10,000 x {terms} and a factor of {levels:,} levels", "the search", summaries, searches, at_most=3
        )


GOALS = [absorbed_effects, forced_factor, summary_with_a_wide_factor]
