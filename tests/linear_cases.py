"""Random linear problems of the kinds that break a careless search, and their check against brute force."""

import warnings

import numpy as np
import pytest
from brute_force import Case, residual_sums

import bestsubset as bs

KINDS = ("plain", "correlated", "polynomial", "near-copies", "dependent", "almost-perfect", "few-rows", "scaled")
KINDS += ("clustered", "dummies")
PENALTIES = {
    "AIC": lambda df, n: 2 * df,
    "BIC": lambda df, n: df * np.log(n),
    bs.BICq(0.99): lambda df, n: df * (np.log(n) - 2 * np.log(99)),
    bs.Penalty(lambda df: 3 * (df % 3) + df): lambda df, n: 3 * (df % 3) + df,
}


def draw(seed, kind="plain", n_terms=9, factors=False, constraints=False):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    widths = rng.choice([1, 1, 2, 3], n_terms).tolist() if factors else [1] * n_terms
    p = sum(widths)
    n = int(rng.integers(6, max(p + 3, 8))) if kind == "few-rows" else int(rng.integers(p + 5, 6 * p + 10))
    X = rng.standard_normal((n, p))
    if kind == "correlated":
        X += rng.uniform(0.5, 4) * rng.standard_normal((n, 2)) @ rng.standard_normal((2, p))
    elif kind == "clustered":
        X = rng.standard_normal((n, 3))[:, rng.integers(0, 3, p)] + 10 ** rng.uniform(-2, 0, p) * X
    elif kind == "dummies":  # full sets, each column in a term of its own
        for columns in np.array_split(rng.permutation(np.cumsum(widths) - 1), rng.integers(2, 4))[1:]:
            if len(columns) > 1:
                X[:, columns] = rng.permutation(n)[:, None] % len(columns) == np.arange(len(columns))
    elif kind == "polynomial":
        X[:, : min(p, 8)] = rng.uniform(0, 1, (n, 1)) ** np.arange(1, min(p, 8) + 1)
        X = X[:, rng.permutation(p)]
    elif kind in ("near-copies", "dependent"):
        for _ in range(rng.integers(1, 4)):
            target, *sources = rng.permutation(p)[: rng.integers(2, 5)]
            if len(set(np.repeat(np.arange(n_terms), widths)[[target, *sources]])) == 1:
                continue  # the design would set such a column aside
            blur = 10 ** rng.uniform(-7, -3) if kind == "near-copies" else 0
            X[:, target] = X[:, sources] @ rng.uniform(0.5, 2, len(sources)) + blur * rng.standard_normal(n)
    effects = rng.standard_normal(p) * (rng.random(p) < rng.choice([0, 0.3, 0.6, 1])) * rng.choice([0.2, 1, 10])
    y = X @ effects + rng.standard_normal(n) * (10 ** rng.uniform(-7, -3) if kind == "almost-perfect" else 1)
    intercept = kind == "scaled" or bool(rng.random() < 0.8)
    if kind == "scaled":
        X = (X + rng.choice([0, 1e4], p)) * 10.0 ** rng.integers(-9, 10, p)
    case = Case(X, y, widths, rng.uniform(0.2, 3, n) if rng.random() < 0.3 else None, intercept)
    if constraints:
        _constrain(case, rng)
    return case


def _constrain(case, rng):
    count = len(case.widths)

    def some(most):
        return rng.permutation(count)[: rng.integers(1, most + 1)].tolist()

    case.forced = some(2) if rng.random() < 0.4 else []
    case.exclusive = [some(4) for _ in range(rng.integers(0, 3))]
    case.needs = {int(rng.integers(count)): some(2) for _ in range(rng.integers(0, 4))}
    case.min_size = int(rng.integers(0, 4)) if rng.random() < 0.3 else 0
    case.max_size = int(rng.integers(3, count + 1)) if rng.random() < 0.4 and count > 2 else None


def fit(case, criterion="BIC", family="gaussian", **options):
    """Term t is labelled `t<t>`."""

    def labels(terms):
        return [f"t{term}" for term in terms]

    groups = labels(np.repeat(np.arange(len(case.widths)), case.widths))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.CollinearityWarning)
        warnings.simplefilter("ignore", bs.PerfectFitWarning)
        warnings.filterwarnings("ignore", "The chosen model has .* coefficients for")
        return bs.BestSubset(
            case.y, case.X, family=family, groups=groups, weights=case.weights, intercept=case.intercept
        ).fit(
            criterion,
            force_in=labels(case.forced),
            exclusive=[labels(group) for group in case.exclusive],
            hierarchy={f"t{term}": labels(needed) for term, needed in case.needs.items()},
            min_size=case.min_size,
            max_size=case.max_size,
            **options,
        )


def numbers(labels):
    return tuple(int(label[1:]) for label in labels)


def top_models(results):
    table = results.BestModels[results.model.terms]
    return [numbers(table.columns[row]) for row in table.to_numpy()]


def check(case, criterion, top, per_size, **options):
    n, sums = len(case.y), residual_sums(case)
    if not sums:
        with pytest.raises(bs.BestSubsetError):
            fit(case, criterion, **options)
        return
    scores = {terms: n * np.log(rss / n) + PENALTIES[criterion](case.df(terms), n) for terms, rss in sums.items()}
    results = fit(case, criterion, top=top, per_size=per_size, **options)

    def assert_best(found, among, count):
        # Scores are compared, not terms: dependent columns make models that tie.
        assert len(set(found)) == len(found)
        wanted = sorted(scores[terms] for terms in among)[:count]
        np.testing.assert_allclose([scores[terms] for terms in found], wanted, rtol=0, atol=2e-5)

    assert results.proven
    assert_best(top_models(results), scores, top)
    path = results.path
    assert path.proven.all()
    assert set(path.n_terms) == {len(terms) for terms in scores}
    np.testing.assert_allclose(path.deviance, [sums[numbers(terms)] for terms in path.terms], rtol=1e-6)
    for size, rows in path.groupby("n_terms"):
        assert_best([numbers(terms) for terms in rows.terms], [t for t in scores if len(t) == size], per_size)
    for slope in (0.01, 0.5, 2, 10):
        best = min(n / 2 * np.log(rss / n) + slope * case.df(terms) for terms, rss in sums.items())
        assert (slope * results.qTable.k - results.qTable.LogL).min() == pytest.approx(best, abs=2e-5)
