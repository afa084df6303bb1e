"""Both exact searches give what plain brute force gives."""

import numpy as np
import pytest
from brute_force import Case, residual_sums
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_cases import KINDS, PENALTIES, check, draw, fit, numbers, top_models

import bestsubset as bs
from bestsubset._internal.models.linear.engine import LinearEngine
from bestsubset._internal.models.linear.family import Gaussian
from bestsubset._internal.search.exact import proof, threads
from bestsubset._internal.search.exact.engine import Engine

seeds = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("method", ["exhaustive", "enumerate"])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=20)
@given(seeds, st.integers(2, 11), st.booleans(), st.booleans(), st.sampled_from(list(PENALTIES)), st.integers(1, 6))
def test_small_problems(method, kind, seed, n_terms, factors, constraints, criterion, top):
    case = draw(seed, kind, n_terms, factors, constraints)
    check(case, criterion, top, 1 + seed % 3, method=method)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("method", ["exhaustive", "enumerate"])
@settings(max_examples=12)
@given(seeds, st.sampled_from(KINDS), st.booleans(), st.booleans())
def test_a_search_that_is_handed_over_at_every_step(method, n_jobs, seed, kind, factors, constraints):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_SECONDS_ALONE", 0)
        patch.setattr(threads, "_LONGEST_RUN", 0)
        check(draw(seed, kind, 10, factors, constraints), "BIC", 4, 2, method=method, n_jobs=n_jobs)


@settings(max_examples=30)
@given(seeds, st.sampled_from(KINDS), st.booleans(), st.booleans(), st.sampled_from(["exhaustive", "enumerate"]))
def test_the_engine_of_plain_fits_that_serves_any_family(seed, kind, factors, constraints, method):
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(Engine._by_family, Gaussian)
        check(draw(seed, kind, 8, factors, constraints), "BIC", 3, 2, method=method)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from(list(PENALTIES)), st.sampled_from([1, 2]))
def test_bounds_on_problems_beyond_brute_force(kind, seed, factors, constraints, criterion, n_jobs):
    """The perspective bound starts at a dozen columns. Enumeration, which has no bound, stands in for brute force."""
    case = draw(seed, kind, 15 if factors or kind in ("few-rows", "dependent") else 19, factors, constraints)
    outcomes = []
    for method in ("exhaustive", "enumerate"):
        try:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(proof, "_SECONDS_ALONE", 0)
                results = fit(case, criterion, method=method, per_size=1 + seed % 4, top=10, n_jobs=n_jobs)
            outcomes.append((top_models(results), results.path.terms.tolist(), results.qTable.k.tolist()))
        except bs.BestSubsetError as error:
            outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("factors", [False, True])
@settings(max_examples=5)
@given(seeds, st.sampled_from([300, 3000]))
def test_the_perspective_bound_where_it_is_tight(n_jobs, factors, seed, n_rows):
    """Equal effects on nearly orthogonal columns leave many models just above the bound.

    There is no warm start, which would hold the answer already and so hide a bound that prunes too much.
    """
    rng = np.random.default_rng(seed)
    widths = rng.choice([1, 2], 12).tolist() if factors else [1] * 14
    X = rng.standard_normal((n_rows, sum(widths)))
    case = Case(X, X.sum(axis=1) + rng.standard_normal(n_rows), widths)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_SECONDS_ALONE", 0.02 if n_jobs == 1 else 0)
        patch.setattr(LinearEngine, "warm_start", lambda *arguments: None)
        check(case, "AIC", 8, 4, method="exhaustive", n_jobs=n_jobs)


@settings(max_examples=10)
@given(seeds, st.booleans(), st.integers(1, 3))
def test_more_columns_than_rows(seed, factors, max_size):
    case = draw(seed, "few-rows", 24, factors)
    case.max_size = max_size
    check(case, "BIC", 5, 2, method="exhaustive")


@pytest.mark.parametrize("wide_terms", [0, 2])
def test_pairs_among_more_columns_than_cross_products_are_kept_for(wide_terms):
    rng = np.random.default_rng(wide_terms)
    X = rng.standard_normal((25, 1100))
    X[:, 900] = X[:, 300] + 0.05 * X[:, 900]
    y = 20 * (X[:, 900] - X[:, 300]) + 0.05 * rng.standard_normal(25)
    groups = [f"x{max(column + 1, 2) if wide_terms else column + 1}" for column in range(1100)]
    results = bs.BestSubset(y, X, groups=groups).fit("BIC", method="exhaustive", max_size=2)
    assert (results.selected, results.proven) == (["x301", "x901"], True)


@pytest.mark.parametrize("method", ["exhaustive", "enumerate"])
@settings(max_examples=40)
@given(seeds, st.booleans(), st.booleans())
def test_perfect_fits_tie_and_the_smallest_wins(method, seed, factors, constraints):
    case = draw(seed, "plain", 9, factors, False)
    case.y = case.X[:, np.random.default_rng(seed).permutation(case.X.shape[1])[:3]].sum(axis=1)
    case.needs = {7: [8]} if constraints else {}
    sums = residual_sums(case)
    perfect = sorted((terms for terms, rss in sums.items() if rss < 1e-20), key=lambda terms: (case.df(terms), terms))
    top = 1 + seed % 9
    results = fit(case, method=method, top=top, per_size=2)
    assert top_models(results) == perfect[:top]
    for size, rows in results.path.groupby("n_terms"):
        wanted = [terms for terms in perfect if len(terms) == size][:2]
        assert [numbers(terms) for terms in rows.terms][: len(wanted)] == wanted
