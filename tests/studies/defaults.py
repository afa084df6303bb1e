"""The default criterion beside BIC, AICc and the cross-validated lasso of R's glmnet.

Neighbouring columns have a correlation of 0.5. The real terms are evenly spaced and have equal slopes. The error is the
mean loss on 2,000 fresh rows, over that of the true model: the squared error, or outside linear models the deviance.
A cell has the mean number of real terms found, that of false terms, and the median error.
"""

import io
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy

import bestsubset as bs

SETTINGS = [
    # family, rows, columns, real terms, slope
    ("gaussian", 200, 20, 3, 0.5),
    ("gaussian", 200, 20, 10, 0.2),
    ("gaussian", 30, 25, 0, 0.0),
    ("gaussian", 30, 25, 3, 1.0),
    ("gaussian", 30, 25, 3, 0.5),
    ("gaussian", 30, 15, 8, 1.0),
    ("gaussian", 16, 15, 5, 2.0),
    ("gaussian", 60, 200, 3, 1.0),
    ("gaussian", 60, 200, 3, 0.5),
    ("binomial", 300, 15, 3, 0.7),
    ("binomial", 60, 20, 3, 1.2),
    ("binomial", 40, 20, 3, 1.2),
    ("poisson", 200, 15, 3, 0.2),
    ("overdispersed", 200, 15, 3, 0.2),
]
CRITERIA = {"default": None, "BIC": "BIC", "AICc": "AICc"}
FRESH_ROWS = 2000

LASSO = """
suppressMessages(library(glmnet)); set.seed(0)
for (d in split(all <- read.csv("runs.csv"), all$run)) {{
    fit <- cv.glmnet(as.matrix(d[-(1:2)]), d$y, family = "{family}", grouped = FALSE)
    cat(as.numeric(coef(fit, s = "lambda.min")), "\\n")
}}
"""


def draw(rng, kind, n, slopes):
    places = np.arange(len(slopes))
    X = rng.standard_normal((n, len(slopes))) @ np.linalg.cholesky(0.5 ** np.abs(places[:, None] - places)).T
    if kind == "gaussian":
        return X, X @ slopes, X @ slopes + rng.standard_normal(n)
    if kind == "binomial":
        return X, X @ slopes, rng.binomial(1, expit(X @ slopes))
    mean = np.exp(linear := 1.5 + X @ slopes)
    return X, linear, rng.poisson(mean) if kind == "poisson" else rng.negative_binomial(2, 2 / (2 + mean))


def loss(family, y, linear):
    if family == "gaussian":
        return np.mean((y - linear) ** 2)
    if family == "binomial":
        return np.mean(np.logaddexp(0, linear) - y * linear)
    return np.mean(xlogy(y, y) - y * linear - y + np.exp(linear))


def by_search(family, X, y, criterion):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = bs.BestSubset(y, X, family=family)
        res = model.fit(criterion, top=1, prove="top", n_jobs=1)
        return res.params.reindex(["Intercept", *model.terms], fill_value=0).to_numpy()


def by_lasso(family, samples):
    """The intercept and slopes for each sample, or None without R."""
    if not shutil.which("Rscript"):
        return None
    tables = [pd.DataFrame({"run": run, "y": y}).join(pd.DataFrame(X)) for run, (X, _, y) in enumerate(samples)]
    with tempfile.TemporaryDirectory() as folder:
        pd.concat(tables).to_csv(Path(folder, "runs.csv"), index=False)
        Path(folder, "lasso.R").write_text(LASSO.format(family=family))
        done = subprocess.run(["Rscript", "lasso.R"], cwd=folder, capture_output=True, text=True, check=True)
    return np.loadtxt(io.StringIO(done.stdout), ndmin=2)


def run(runs):
    rows = []
    for number, (kind, n, p, real, slope) in enumerate(SETTINGS):
        rng, slopes, family = np.random.default_rng(number), np.zeros(p), kind.replace("overdispersed", "poisson")
        slopes[np.linspace(0, p - 1, real).round().astype(int)] = slope
        samples = [draw(rng, kind, n, slopes) for _ in range(runs)]
        fresh, true_linear, outcomes = draw(rng, kind, FRESH_ROWS, slopes)
        fits = {name: [by_search(family, X, y, each) for X, _, y in samples] for name, each in CRITERIA.items()}
        row = {"family": kind, "rows": n, "columns": p, "real": real, "slope": slope}
        for name, params in (fits | {"lasso": by_lasso(family, samples)}).items():
            if params is not None:
                chosen = np.array(params)[:, 1:] != 0
                errors = [loss(family, outcomes, each[0] + fresh @ each[1:]) for each in params]
                found, false = (chosen[:, which].sum(axis=1).mean() for which in (slopes != 0, slopes == 0))
                row[name] = f"{found:.1f} / {false:.1f} / {np.median(errors) / loss(family, outcomes, true_linear):.2f}"
        rows.append(row)
    return pd.DataFrame(rows)
