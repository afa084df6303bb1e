"""How often the true model is chosen on the design of Shao (1993), beside his figures and the bestglm vignette's.

The design is a CSV file with 40 rows and the columns x2 to x5. In R: write.csv(bestglm::Shao, row.names = FALSE).
"""

import math

import numpy as np
import pandas as pd

import bestsubset as bs

INTERCEPT = 2
SLOPES = [(0, 0, 4, 0), (0, 0, 4, 8), (9, 0, 4, 8), (9, 6, 4, 8)]

VIGNETTE = {
    "BIC": ("BIC", (0.8168, 0.8699, 0.9314, 0.9995)),
    "BICg": (bs.BICg(1), (0.8666, 0.7741, 0.6312, 0.9998)),
    "BICq": (bs.BICq(0.25), (0.9384, 0.9566, 0.9761, 0.9974)),
}
"""From 10,000 runs."""

SHAO = {
    "LOOCV": (bs.LeaveOneOut(reselect=False), (0.484, 0.641, 0.801, 0.985)),
    "delete-25": (bs.DeleteD(25, repeats=80, reselect=False), (0.934, 0.947, 0.965, 0.948)),
}
"""From 1,000 runs."""


def run(runs, design):
    X = pd.read_csv(design)[["x2", "x3", "x4", "x5"]]
    rows = []
    for number, slopes in enumerate(SLOPES):
        rng, true = np.random.default_rng(number), list(X.columns[np.flatnonzero(slopes)])
        hits = dict.fromkeys([*VIGNETTE, *SHAO], 0)
        for _ in range(runs):
            model = bs.BestSubset(INTERCEPT + X @ slopes + rng.standard_normal(len(X)), X)
            for name, (criterion, _) in VIGNETTE.items():
                hits[name] += model.fit(criterion, top=1, n_jobs=1).selected == true
            for name, (scheme, _) in SHAO.items():
                # Shao cross-validates every subset, not only the best of each size.
                hits[name] += model.fit(scheme, per_size=6, seed=rng, n_jobs=1).selected == true
        for name, (_, published) in (VIGNETTE | SHAO).items():
            share = hits[name] / runs
            error = math.sqrt(share * (1 - share) / runs)
            rows.append((f"slopes {slopes}", f"true model, {name}", share, error, published[number]))
    return pd.DataFrame(rows, columns=["setting", "figure", "ours", "error", "published"])
