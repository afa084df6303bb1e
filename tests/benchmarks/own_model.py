"""How many fits the proof for a mixed model needs, and what they cost beside statsmodels' own."""

import time
import warnings

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from harness import Row, timed

import bestsubset as bs
from bestsubset._internal.models.statsmodels.fitter import fits_of

TERMS, REAL, GROUPS, ROWS = 15, 4, 30, 300


def mixed_model(seed):
    """Neighbouring columns have a correlation of 0.5, and the groups vary as much as the errors."""
    rng, places = np.random.default_rng(seed), np.arange(TERMS)
    X = rng.multivariate_normal(np.zeros(TERMS), 0.5 ** np.abs(places[:, None] - places), ROWS)
    site = np.arange(ROWS) % GROUPS
    y = 0.5 * X[:, rng.choice(TERMS, REAL, replace=False)].sum(axis=1) + rng.standard_normal(GROUPS)[site]
    data = pd.DataFrame(X).add_prefix("x").assign(y=y + rng.standard_normal(ROWS), site=site)
    return smf.mixedlm(f"y ~ {' + '.join(data.columns[:TERMS])}", data, groups="site")


def proof(model, **options):
    started = time.perf_counter()
    search = bs.BestSubset.from_model(model)
    assert search.fit("BIC", n_jobs=1, **options).proven
    return len(fits_of(search._problem)), time.perf_counter() - started


def mixed(settings):
    models, subsets = [mixed_model(seed) for seed in settings.seeds], [2**TERMS] * len(settings.seeds)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = [timed(lambda model=model: model.fit(reml=False)) for model in models]
    for wanted, options in {"the best": {"top": 1, "prove": "top"}, "top 5 and each size": {}}.items():
        fits, seconds = zip(*(proof(model, **options) for model in models), strict=True)
        name = f"mixed model, {TERMS} terms, BIC, {wanted}"
        yield Row(name, "all subsets", fits, subsets, at_most=0.02, unit="fits", note=f"at worst {max(fits)} fits")
        yield Row(name, "one MixedLM.fit of the full model", seconds, theirs, note="ours is the whole search")


GOALS = [mixed]
