"""Models of equal span are searched once, and still listed in the order of their ties."""

import numpy as np
import pytest
from brute_force import Case
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_cases import draw, fit, top_models

import bestsubset as bs
from bestsubset._internal.problem.least_squares import LeastSquares
from bestsubset._internal.search.exact import proof


def full_sets(rng, n, levels):
    return np.hstack([np.eye(count)[rng.permutation(n) % count] for count in levels])


def test_each_dependent_column_has_its_circuit():
    rng = np.random.default_rng(0)
    X = np.hstack([rng.standard_normal((40, 6)), full_sets(rng, 40, [3])])
    X[:, 2], X[:, 4] = X[:, 0] + X[:, 1], X[:, 0] + X[:, 1] - X[:, 3]
    X[:, 5] = X[:, 0] + 1e-4 * X[:, 3]  # Without column 0, the others would be all but dependent.
    circuits = LeastSquares(X, X[:, 0], None, True, len(X)).reduction.circuits()
    assert sorted(map(list, circuits)) == [[0, 1, 2], [0, 1, 3, 4], [6, 7, 8]]


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["dummies", "dependent"]), st.booleans(), st.booleans())
def test_ties_are_listed_as_enumeration_lists_them(seed, kind, factors, constraints):
    case, outcomes = draw(seed, kind, 12, factors, constraints), []
    for method in ("exhaustive", "enumerate"):
        try:
            results = fit(case, "AIC", method=method, top=1 + seed % 13, per_size=1 + seed % 5)
            outcomes.append((top_models(results), results.path.terms.tolist(), results.qTable.k.tolist()))
        except bs.BestSubsetError as error:
            outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]


def test_full_sets_of_dummies_do_not_multiply_the_nodes(monkeypatch):
    """Here 4 ** 9 models tie at the largest size."""
    rng = np.random.default_rng(0)
    X = full_sets(rng, 400, [4] * 9)
    case = Case(X, X @ np.tile(np.arange(4.0), 9) * 3 + rng.standard_normal(400), [1] * 36)
    case.min_size = 27
    nodes, judge = [], proof.judge
    monkeypatch.setattr(proof, "judge", lambda *given: nodes.append(given[1].nodes) or judge(*given))
    results = fit(case, "AIC", method="exhaustive", top=3)
    first = tuple(term for term in range(36) if term % 4 < 3)
    assert top_models(results) == [first, (*first[:-1], 35), (*first[:-2], 34, 35)]
    assert results.proven
    assert nodes[0] < 4**9 / 10


@pytest.mark.filterwarnings("ignore::bestsubset.CollinearityWarning")
def test_a_likelihood_is_served_too():
    rng = np.random.default_rng(0)
    X = full_sets(rng, 300, [3, 3, 2])
    model = bs.BestSubset(rng.poisson(np.exp(X @ [0, 0.7, 1.4, 0, 0.7, 1.4, 0, 1])), X, family="poisson")
    found, wanted = (model.fit("AIC", method=method, top=20) for method in ("exhaustive", "enumerate"))
    np.testing.assert_allclose(found.BestModels.Criterion, wanted.BestModels.Criterion, rtol=1e-9)
    assert found.selected == ["x1", "x2", "x4", "x5", "x7"]
