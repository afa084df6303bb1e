"""Forced terms that are projected out before the tree, and wide factors that are absorbed for PRESS."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bestsubset as bs
from bestsubset._internal.models.base import factors
from bestsubset._internal.models.linear import engine
from bestsubset._internal.search.exact import forced as forcing

FREE = ["a", "b", "c", "h", "level"]
CONTROLS = [f"z{number}" for number in range(11)]


def table(seed, n=200):
    """`level` is constant within `g`, and `coarse` merges its levels."""
    rng, g = np.random.default_rng(seed), np.arange(n) % 20
    d = pd.DataFrame(rng.normal(size=(n, 14)) + rng.normal(size=(n, 1)), columns=["a", "b", "c", *CONTROLS])
    d = d.assign(g=pd.Categorical(g), k=pd.Categorical(rng.permutation(n) % 18), coarse=pd.Categorical(g // 5))
    d = d.assign(h=rng.choice(list("pqr"), n), level=np.sin(g), w=rng.uniform(0.5, 2, n), f=rng.integers(1, 4, n))
    return d.assign(
        y=d[["a", "b", "z0"]] @ rng.normal(0, 0.3, 3) + np.cos(g) + rng.normal(size=n), unit=np.arange(n) // 8
    )


def fitted(d, terms, options, *arguments, **rules):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BestSubsetWarning)
        return bs.BestSubset.from_formula(f"y ~ {'+'.join(terms)}", d, **options).fit(*arguments, **rules)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([["g"], ["g", "k", "z0"], CONTROLS]), st.booleans())
def test_the_search_equals_brute_force(seed, forced, weighted):
    d = table(seed)
    res = fitted(d, [*FREE, *forced], {"weights": "w"} if weighted else {}, "AIC", force_in=forced, top=6)
    roots, scores = np.sqrt(d.w.to_numpy() if weighted else np.ones(len(d))), {}
    for terms in (each for size in range(6) for each in itertools.combinations(FREE, size)):
        X = pd.get_dummies(d[[*terms, *forced]], drop_first=True, dtype=float).assign(one=1).to_numpy()
        _, rss, rank, _ = np.linalg.lstsq(X * roots[:, None], d.y * roots, rcond=1e-10)
        if rank == X.shape[1]:
            scores[terms] = len(d) * np.log(rss[0] / len(d)) + 2 * (rank - 1)
    assert res.proven and res.selected == [*min(scores, key=scores.get), *forced]
    assert res.BestModels.Criterion.tolist() == approx(sorted(scores.values())[:6])


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from([["g"], ["g", "z0", "z1"], CONTROLS]),
    st.sampled_from([[], ["coarse"], ["a:z0", "z0"], ["I(a + z1)", "z1"], ["-1"]]),
    st.sampled_from([{}, {"freq_weights": "f", "offset": "w"}, {"absorb": "unit"}, {"cluster": "unit"}]),
    st.sampled_from([None, "AICc", "Cp"]),
    st.sampled_from([{}, {"exclusive": [["a", "b"]], "per_size": 2}, {"within": 6}, {"method": "enumerate"}, "quota"]),
    st.booleans(),
)
def test_all_findings_are_those_of_the_whole_tree(seed, forced, more, options, criterion, rules, reduced):
    rules = {"at_most": {(forced[-1], "a", "b"): 2}} if rules == "quota" else rules
    call = table(seed), [*FREE, *forced, *more], options, criterion
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bestsubset._internal.search.limits._MOST_COLUMNS_FOR_RANK", 400 * reduced)
        res = fitted(*call, force_in=forced, **rules)
        patch.setattr(forcing, "FEWEST_COLUMNS", np.inf)
        wanted = fitted(*call, force_in=forced, **rules)
    assert res.proven and res.BestModels.Criterion.tolist() == approx(wanted.BestModels.Criterion.tolist())
    pd.testing.assert_frame_equal(res.qTable, wanted.qTable)
    assert res.Subsets.iloc[:, -1].to_dict() == approx(wanted.Subsets.iloc[:, -1].to_dict())


@pytest.mark.parametrize("forced", [["g"], CONTROLS])
def test_the_tree_sees_only_the_free_terms(monkeypatch, forced):
    sizes, search = [], engine.LinearEngine.search
    monkeypatch.setattr(
        engine.LinearEngine, "search", lambda self, store: sizes.append(self.problem.n_terms) or search(self, store)
    )
    assert fitted(table(0), [*FREE, *forced], {}, force_in=forced).proven and set(sizes) == {len(FREE)}


@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"freq_weights": "f"}, {"absorb": "unit"}])
@pytest.mark.parametrize("alone", [False, True])
def test_press_with_wide_factors(monkeypatch, options, alone):
    d = pd.concat([table(1), table(2).head(int(alone)).assign(g=99, f=1)], ignore_index=True).astype({"g": "category"})
    call = d, [*FREE, "g", "k", "poly(z0, 16)"], options
    press = fitted(*call).comparison().PRESS
    monkeypatch.setattr(factors, "_MANY_COLUMNS", np.inf)
    assert press.tolist() == approx(fitted(*call).comparison().PRESS.tolist()) and np.isinf(press).any() >= alone


@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"freq_weights": "f"}, {"absorb": "unit"}])
def test_diagnostics_with_wide_factors(monkeypatch, options):
    def checks():
        found = fitted(table(1), ["a", "g", "k"], options, force_in=["a", "g", "k"]).diagnostics()
        return np.append(found.tests, found.influence)

    absorbing = checks()
    monkeypatch.setattr(factors, "_MANY_COLUMNS", np.inf)
    assert absorbing == approx(checks(), nan_ok=True)


def test_a_forced_factor_under_a_ridge(monkeypatch):
    call, rules = (table(0), [*FREE, "g"], {}, bs.KFold(3)), {"force_in": ["g"], "ridge": 0.1}
    res = fitted(*call, **rules)
    monkeypatch.setattr(forcing, "FEWEST_COLUMNS", np.inf)
    pd.testing.assert_frame_equal(res.path, fitted(*call, **rules).path)
