"""Random problems with a ridge, and every subset of them by a plain Newton's method that shares no code with ours."""

import itertools
import warnings

import linear_cases
import numpy as np
from brute_force import Case
from linear_cases import _constrain, numbers
from scipy.special import expit, xlogy

import bestsubset as bs

FAMILIES = ("gaussian", "binomial", "poisson", "cox")


def draw(seed, family="gaussian", n_terms=9, factors=False, constraints=False, n_rows=None):
    """Effects of like size on few rows leave many models near the best, so a bound that is too high loses one."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    widths = rng.choice([1, 1, 2, 3], n_terms).tolist() if factors else [1] * n_terms
    n, p = n_rows or int(rng.integers(12, 30)), sum(widths)
    X = rng.standard_normal((n, p)) + rng.choice([0, 1]) * rng.standard_normal((n, 1))
    signal = X @ rng.choice([-1, 1], p) / np.sqrt(p)
    if family == "gaussian":
        y = signal + 0.5 * rng.standard_normal(n) + 3
    elif family == "binomial":
        y = np.append([0, 1], (rng.random(n) < expit(2 * signal))[2:])
    elif family == "poisson":
        y = rng.poisson(np.exp(1 + signal / 2)) + (np.arange(n) == 0) * 1.0
    else:
        y = np.column_stack([rng.exponential(np.exp(-signal)), (rng.random(n) < 0.8) | (np.arange(n) < 3)])
    intercept = family == "cox" or bool(rng.random() < 0.8)
    weights = rng.integers(1, 4, n) / 2 if family in ("gaussian", "poisson") and rng.random() < 0.4 else None
    case = Case((X + intercept * rng.normal(0, 3, p)) * 10.0 ** rng.integers(-4, 5, p), y, widths, weights, intercept)
    if constraints:
        _constrain(case, rng)
    return case


def _deviance(family, y, weights, eta):
    """With minus half its gradient, and half its Hessian, in the linear predictor."""
    if family == "cox":
        shares = (y[:, 0] >= y[y[:, 1] > 0, :1]) * np.exp(eta)
        totals = shares.sum(axis=1)
        shares /= totals[:, None]
        expected = shares.sum(axis=0)
        return 2 * (np.log(totals).sum() - y[:, 1] @ eta), y[:, 1] - expected, np.diag(expected) - shares.T @ shares
    if family == "gaussian":
        mean, variance, each = eta, 1, (y - eta) ** 2
    elif family == "binomial":
        mean, variance, each = expit(eta), expit(eta) * expit(-eta), 2 * (np.logaddexp(0, eta) - y * eta)
    else:
        mean = variance = np.exp(eta)
        each = 2 * (xlogy(y, y / mean) - y + mean)
    return weights @ each, weights * (y - mean), np.diag(weights * variance)


def ridge_fit(case, family, ridge, terms):
    """The deviance with the ridge, and the coefficients in the columns' own units."""
    weights = np.ones(len(case.y)) if case.weights is None else case.weights
    X = case.X[:, np.isin(np.repeat(np.arange(len(case.widths)), case.widths), terms)]
    means, lead = case.intercept * (weights @ X) / weights.sum(), int(case.intercept and family != "cox")
    lengths = np.sqrt(weights @ (X - means) ** 2)
    Z = np.hstack([np.ones((len(X), lead)), (X - means) / lengths])
    ridges, beta = np.append([0.0] * lead, [ridge] * X.shape[1]), np.zeros(Z.shape[1])
    for _ in range(200):
        deviance, scores, information = _deviance(family, case.y, weights, Z @ beta)
        step = np.linalg.solve(Z.T @ information @ Z + np.diag(ridges), Z.T @ scores - ridges * beta)
        if (move := np.abs(Z @ step).max()) < 1e-9:
            break
        beta += step / max(move * (family != "gaussian"), 1)
    slopes = beta[lead:] / lengths
    return deviance + ridges @ beta**2, np.append(beta[:lead] - means @ slopes, slopes)


def df_of(case, terms):
    return sum(case.widths[term] for term in terms)


def all_deviances(case, family, ridge):
    case.df = lambda terms: df_of(case, terms)  # Under a ridge no column is redundant.
    sizes = range(1 + (len(case.widths) if case.max_size is None else case.max_size))
    models = (terms for size in sizes for terms in itertools.combinations(range(len(case.widths)), size))
    return {terms: ridge_fit(case, family, ridge, terms)[0] for terms in models if case.admits(terms)}


def fit(case, family, criterion="AIC", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BestSubsetWarning)
        return linear_cases.fit(case, criterion, family, **options)


def check(case, family, ridge, top=3, per_size=1, **options):
    """The exact search by AIC against brute force."""
    if not (deviances := all_deviances(case, family, ridge)):
        return
    n = len(case.y)
    scores = {
        terms: (n * np.log(deviance) if family == "gaussian" else deviance) + 2 * df_of(case, terms)
        for terms, deviance in deviances.items()
    }
    results = fit(case, family, ridge=ridge, top=top, per_size=per_size, **{"method": "exhaustive"} | options)
    table, path = results.BestModels[results.model.terms], results.path
    assert results.proven and path.proven.all() and set(path.n_terms) == {len(terms) for terms in scores}
    found = [scores[numbers(table.columns[row])] for row in table.to_numpy()]
    np.testing.assert_allclose(found, sorted(scores.values())[:top], atol=1e-6)
    np.testing.assert_allclose(path.deviance, [deviances[numbers(terms)] for terms in path.terms], rtol=1e-8)
    for size, rows in path.groupby("n_terms"):
        wanted = sorted(score for terms, score in scores.items() if len(terms) == size)[:per_size]
        np.testing.assert_allclose([scores[numbers(terms)] for terms in rows.terms], wanted, atol=1e-6)
