"""Tables with gaps for the tests of imputation."""

import numpy as np
import pandas as pd

import bestsubset as bs

RESPONSES = {
    "gaussian": "y",
    "binomial": "event",
    "poisson": "count",
    "negative_binomial": "count",
    "gamma": "amount",
    "ordinal": "grade",
    "multinomial": "grade",
    "cox": "Surv(time, status)",
}


def complete(n=300, seed=0):
    """x, z and g have effects. The columns u and v have none, but u is correlated with x."""
    rng = np.random.default_rng(seed)
    z, u, v = rng.normal(size=(3, n))
    x = 0.5 * z + 0.5 * u + 0.7 * rng.normal(size=n)
    g = np.digitize(0.5 * z + rng.normal(size=n), [-0.5, 0.5])
    linear = x - 0.7 * z + np.array([0, 1.0, -0.5])[g]
    time, end = rng.exponential(np.exp(-linear)), rng.exponential(3, n)
    columns = {
        "y": linear + rng.normal(size=n),
        "event": (linear + rng.logistic(size=n) > 0).astype(int),
        "count": rng.poisson(np.exp(linear / 2)),
        "amount": rng.gamma(8, 1 / 8 / (3 + linear / 2).clip(0.2)),
        "grade": np.digitize(linear + rng.logistic(size=n), [-0.7, 0.9]),
        "time": np.minimum(time, end),
        "status": (time < end).astype(int),
        "w": rng.uniform(0.5, 2, n),
        "site": np.arange(n) // 6,
    }
    return pd.DataFrame({"x": x, "z": z, "g": np.array(list("abc"))[g], "u": u, "v": v, **columns})


def with_gaps(table, seed=0, by="y"):
    """Gaps in x and g are likelier where the column `by` is high. Those in v come at random."""
    rng, high = np.random.default_rng([seed, 1]), table[by] > table[by].median()
    chances = {"x": 0.1 + 0.4 * high, "g": 0.05 + 0.2 * high, "v": 0.1}
    return table.assign(**{name: table[name].mask(rng.random(len(table)) < each) for name, each in chances.items()})


def completed_tables(count=6, n=200):
    """As another program might impute x and g."""
    table, rng = complete(n), np.random.default_rng(5)
    x_gaps, g_gaps = rng.random((2, n)) < [[0.3], [0.1]]
    return [
        table.assign(
            x=table.x.mask(x_gaps, table.x + rng.normal(size=n) / 2), g=table.g.mask(g_gaps, rng.choice(list("abc"), n))
        )
        for _ in range(count)
    ]


def model_of(formula, data, **options):
    return bs.BestSubset.from_formula(formula, data, eval_env={"np": np}, **{"missing": "impute"} | options)


def full_fit(formula, data, fit=None, **options):
    model = model_of(formula, data, **options)
    return model.fit(force_in=model.terms, **fit or {})
