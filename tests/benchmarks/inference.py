"""The default average beside statsmodels' OLS, and selective inference beside the search that it accounts for."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from harness import Row, timed

import bestsubset as bs


def average(settings):
    data = bs.datasets.load("hitters").dropna()
    res = bs.BestSubset.from_formula("Salary ~ .", data).fit(n_jobs=1)
    y = data.Salary.to_numpy()
    X = sm.add_constant(pd.get_dummies(data.drop(columns="Salary"), drop_first=True).to_numpy(dtype=float))
    covered = res.average().covered
    if covered < 0.99:
        raise AssertionError(f"the average covers only {covered:.1%}")
    ours = [timed(res.average) for _ in settings.seeds]
    peer = [timed(lambda: [sm.OLS(y, X).fit() for _ in range(1000)]) for _ in settings.seeds]
    yield Row("default average, Hitters", "1,000 OLS fits", ours, peer, at_least=1, note=f"covers {covered:.2%}")


def sampled_average(settings):
    rng = np.random.default_rng(settings.seeds[0])
    X = rng.standard_normal((400, 130))
    y = 0.5 * X[:, :5].sum(axis=1) + rng.standard_normal(400)
    results = [bs.BestSubset(y, X).fit(prove="top", n_jobs=1, seed=seed) for seed in settings.seeds]
    ours = [timed(res.average) for res in results]
    peer = [timed(lambda: sm.OLS(y, sm.add_constant(X)).fit()) for _ in settings.seeds]
    note = f"simulation error {results[0].average().simulation_error:.2g}"
    yield Row("default average, 130 terms", "one OLS fit of the full model", ours, peer, at_most=2000, note=note)


def _six_among_forty(correlation, rng):
    """The first data on which BIC chooses six terms."""
    lags = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    while True:
        X = rng.multivariate_normal(np.zeros(40), correlation**lags, 200, method="cholesky")
        model = bs.BestSubset(0.5 * X[:, ::7].sum(axis=1) + rng.standard_normal(200), X)
        if len(model.fit(prove="top").selected) == 6:
            return model


def selective(settings):
    for correlation in (0.0, 0.8):
        models = [_six_among_forty(correlation, np.random.default_rng(seed)) for seed in settings.seeds]
        search = [timed(lambda model=model: model.fit(prove="top", n_jobs=1), 0.3) for model in models]
        ours = [timed(model.fit(prove="top", n_jobs=1).selective_inference) for model in models]
        name = f"selective inference, 6 terms of 40, correlation {correlation:g}"
        yield Row(name, 'its prove="top" search', ours, search, at_most=500)


GOALS = [average, sampled_average, selective]
