"""Panels, and models of them with the effects absorbed or written out."""

import warnings

import numpy as np
import pandas as pd

import bestsubset as bs

TERMS = ["a", "b", "c", "g"]


def panel(seed, firms=14, years=6, apart=False):
    """Unbalanced and shuffled. With `apart`, the odd firms have years of their own."""
    rng, n = np.random.default_rng(seed), firms * years
    d = pd.DataFrame({"firm": np.arange(n) // years, "year": np.arange(n) % years})
    d["year"] += years * (d.firm % 2) * apart
    own = rng.normal(size=firms)[d.firm] + np.sin(d.year)
    d = d.assign(**{name: rng.normal(size=n) + own for name in "abc"}, g=rng.choice(list("pqr"), n))
    d["y"] = d[list("abc")] @ rng.normal(0, 0.3, 3) + 0.5 * (d.g == "q") + 3 * own + rng.normal(size=n)
    d = d.assign(w=rng.uniform(0.3, 3, n), f=rng.integers(1, 4, n), o=rng.normal(size=n))
    d = d.assign(state=d.firm // 2, shift=rng.integers(4, size=n), batch=rng.integers(9, size=n))
    return d.sample(frac=0.9, random_state=seed)


def dummies_of(d, factors):
    """Independent columns that span the effects."""
    every, kept = pd.get_dummies(d[list(factors)].astype(str), dtype=float), []
    for name in every:
        kept += [name] * int(np.linalg.matrix_rank(every[[*kept, name]]) > len(kept))
    return every[kept]


def absorbed(d, factors=("firm", "year"), terms=TERMS, **options):
    return bs.BestSubset.from_formula(f"y ~ {' + '.join(terms)} | {' + '.join(factors)}", d, **options)


def written_out(d, factors=("firm", "year"), terms=TERMS, **options):
    """One term, "effects", has the dummies and stands beside an intercept."""
    dummies = dummies_of(d.assign(one=1), ["one", *factors]).iloc[:, 1:]
    options = {name: d[value] for name, value in options.items()}
    groups = ["effects"] * dummies.shape[1] + list(terms)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BestSubsetWarning)
        return bs.BestSubset(d.y, dummies.join(d[list(terms)]), groups=groups, **options)


def full(model, criterion="BIC", **options):
    return model.fit(criterion, force_in=model.terms, **options)
