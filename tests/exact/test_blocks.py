"""The block bound against brute force. It is made to serve every node here, however small."""

import numpy as np
import pytest
from brute_force import Case, residual_sums
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_cases import KINDS, PENALTIES, check, draw, fit

from bestsubset._internal.kernels.store import Goal
from bestsubset._internal.models.linear import engine as linear
from bestsubset._internal.search.exact import proof

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(autouse=True, scope="module")
def _blocks_without_a_warm_start():
    """A warm start would hold the answer already, and so hide a bound that prunes too much."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear, "_ALWAYS_BLOCKS", True)
        patch.setattr(linear.LinearEngine, "warm_start", lambda *arguments: None)
        yield


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seeds, st.integers(5, 11), st.booleans(), st.booleans(), st.sampled_from(list(PENALTIES)), st.integers(1, 6))
def test_the_answers(kind, seed, n_terms, factors, constraints, criterion, top):
    check(draw(seed, kind, n_terms, factors, constraints), criterion, top, 1 + seed % 3, method="exhaustive")


@pytest.mark.parametrize("kind", ["clustered", "dependent", "dummies", "near-copies", "polynomial"])
@settings(max_examples=5)
@given(seeds, st.booleans())
def test_no_bound_is_above_the_best_model_of_its_subtree(kind, seed, factors):
    """The search is stopped at each node, and the bounds that it hands back are compared with all subsets."""
    case = draw(seed, kind, 11, factors)
    sums = residual_sums(case)
    holds = np.array([[term in terms for term in range(11)] for terms in sums])
    deviances, checked = np.array(list(sums.values())), []

    def step_by_step(frontier, runtime):
        levels = holds.sum(axis=1) if frontier.goal & Goal.SIZES else holds @ case.widths
        while frontier.pending:
            task = frontier.pending[-1]
            state = np.frombuffer(task.state, dtype=np.uint8)
            inside = holds[:, state == 1].all(axis=1) & ~holds[:, state == 2].any(axis=1)
            for level, bound in enumerate(task.lower_bounds, task.lowest):
                if bound < np.inf:
                    checked.append(bound / deviances[inside & (levels == level)].min(initial=np.inf))
            frontier.step(0)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "explore", step_by_step)
        patch.setattr(proof, "circuits_of", lambda *arguments: [])  # A bound need not hold for a tie passed over.
        assert fit(case, "AIC", method="exhaustive", top=5, per_size=3).proven
    assert 0 < max(checked) <= 1 + 1e-6


@settings(max_examples=6)
@given(seeds, st.booleans())
def test_terms_that_are_wider_than_a_block(seed, dependent):
    rng = np.random.default_rng(seed)
    widths = rng.permutation([9, 17, 8, 3, 1, 1, 1, 1, 2]).tolist()
    X = rng.standard_normal((90, sum(widths))) + rng.standard_normal((90, 1))
    if dependent:
        X[:, 0] = X[:, 20] - X[:, -1]
    case = Case(X, X @ rng.normal(0, 0.2, sum(widths)) + rng.standard_normal(90), widths)
    check(case, "AIC", 4, 2, method="exhaustive")


@pytest.mark.parametrize("kind", ["clustered", "dummies"])
@pytest.mark.parametrize(
    ("criterion", "options"),
    [
        ("AICc", {"within": 4}),
        ("PRESS", {"top": 4}),
        ("Cp", {"at_most": {("t0", "t1", "t2", "t3", "t4"): 2}, "at_least": {("t5", "t6", "t7"): 2}}),
    ],
)
@settings(max_examples=3)
@given(seeds)
def test_the_limits_and_rules_that_the_bound_does_not_know(kind, criterion, options, seed):
    case = draw(seed, kind, 12)
    found, wanted = (fit(case, criterion, method=method, **options) for method in ("exhaustive", "enumerate"))
    assert found.proven
    np.testing.assert_allclose(found.BestModels.Criterion, wanted.BestModels.Criterion, rtol=1e-7)
    np.testing.assert_allclose(found.path.criterion, wanted.path.criterion, rtol=1e-7)
