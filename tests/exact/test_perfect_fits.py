"""Perfect fits tie in their deviance, so the penalty ranks them, whether it rises with the df or not."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bestsubset as bs

pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["gaussian", "binomial"]), st.sampled_from(["auto", "enumerate"]))
def test_the_least_penalty_wins_among_perfect_fits(seed, family, method):
    rng = np.random.default_rng(seed)
    widths = rng.choice([1, 1, 2, 3], 6)
    widths[signal := rng.integers(6)] = 1
    columns = [
        rng.normal(size=60) if width == 1 else pd.Categorical(rng.permutation(60) % (width + 1)) for width in widths
    ]
    X = pd.DataFrame(dict(zip("abcdef", columns, strict=True)))
    X.iloc[:, signal] += np.sign(columns[signal])
    y = 2 * X.iloc[:, signal] if family == "gaussian" else X.iloc[:, signal] > 0
    penalties = rng.integers(0, 5, widths.sum() + 1) * rng.choice([0.01, 1])
    res = bs.BestSubset(y, X, family=family).fit(bs.Penalty(lambda df: penalties[df]), method=method, top=3)

    models = [terms for size in range(7) for terms in itertools.combinations(range(6), size) if signal in terms]
    dfs = {terms: widths[list(terms)].sum() for terms in models}
    ranked = [tuple(X.columns[list(terms)]) for terms in sorted(models, key=lambda m: (penalties[dfs[m]], dfs[m], m))]
    assert res.proven
    assert [tuple(X.columns[row]) for row in res.BestModels[X.columns].to_numpy()] == ranked[:3]
    assert list(res.path.terms[1:]) == [next(terms for terms in ranked if len(terms) == size) for size in range(1, 7)]
