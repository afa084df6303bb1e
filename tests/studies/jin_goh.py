"""How often the hybrid search finds the true model, beside table 1 of Jin and Goh (2021).

A run is "missed by the search" if the true model has a greater posterior than the one found. In the other failures
the posterior itself prefers a wrong model.

We standardise the response. "y unscaled" sets the prior of the variance as if we did not.
"""

import math

import numpy as np
import pandas as pd

import bestsubset as bs

PUBLISHED = {(200, 0.1): 0.969, (200, 0.9): 0.8875, (1000, 0.1): 0.981, (1000, 0.9): 0.8985}
"""By p and rho, from 2,000 runs."""

FIGURES = ("true model", "true model, y unscaled", "missed by the search")


def _outcome(p, rho, rng):
    data = bs.simulate(100, p, 4, design="jin_goh", rho=rho, seed=rng)
    model = bs.BestSubset(data.y, data.X)
    res = model.fit(method="hybrid", top=1, n_jobs=1, seed=rng)
    unscaled = model.fit(method=bs.Hybrid(b=1 / data.y.var()), top=1, n_jobs=1).selected == data.support
    if res.selected == data.support:
        return True, unscaled, False
    true = model.fit(method="hybrid", force_in=data.support, max_size=4)
    return False, unscaled, true.path["criterion"].min() < res.path["criterion"].min()


def run(runs):
    rows = []
    for number, ((p, rho), published) in enumerate(PUBLISHED.items()):
        rng = np.random.default_rng(number)
        shares = np.mean([_outcome(p, rho, rng) for _ in range(runs)], axis=0)
        for figure, share, theirs in zip(FIGURES, shares, (published, published, math.nan), strict=True):
            rows.append((f"p = {p}, rho = {rho}", figure, share, math.sqrt(share * (1 - share) / runs), theirs))
    return pd.DataFrame(rows, columns=["setting", "figure", "ours", "error", "published"])
