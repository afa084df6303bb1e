"""The proof for a clustered logistic model, beside one fit of the full model by statsmodels."""

import numpy as np
import statsmodels.api as sm
from harness import Row, timed
from scipy.special import expit

import bestsubset as bs

ROWS, TERMS, REAL, CLUSTERS = 10_000, 100, 10, 400


def table(seed):
    """Neighbouring columns have a correlation of 0.5, and a third of each column's variance is between clusters."""
    rng, places, cluster = np.random.default_rng(seed), np.arange(TERMS), np.arange(ROWS) % CLUSTERS
    X = rng.standard_normal((ROWS, TERMS)) + 0.7 * rng.standard_normal((CLUSTERS, TERMS))[cluster]
    X = X @ np.linalg.cholesky(0.5 ** np.abs(places[:, None] - places)).T
    linear = 0.2 * X[:, rng.choice(TERMS, REAL, replace=False)].sum(axis=1) + rng.normal(0, 0.7, CLUSTERS)[cluster]
    return rng.binomial(1, expit(linear)), X, cluster


def clustered_logistic(settings):
    def prove(y, X, cluster):
        res = bs.BestSubset(y, X, family="binomial", cluster=cluster).fit(n_jobs=1)
        assert res.proven and str(res)

    def full_fit(y, X, cluster):
        sm.GLM(y, sm.add_constant(X), sm.families.Binomial()).fit(cov_type="cluster", cov_kwds={"groups": cluster})

    tables = [table(seed) for seed in settings.seeds]
    ours, theirs = ([timed(lambda each=each, call=call: call(*each)) for each in tables] for call in (prove, full_fit))
    yield Row(f"clustered logistic, {ROWS:,} x {TERMS}", "one GLM.fit of the full model", ours, theirs, at_most=5)


GOALS = [clustered_logistic]
