import numpy as np
import pytest

import bestsubset as bs


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
def test_resamples_made_together_fit_as_those_made_alone(intercept, weighted):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.standard_normal((25, 3)) * [1e9, 1e-9, 1] + [0, 0, 1e4], np.arange(25) == 0])
    extras = {"weights": rng.uniform(0.1, 5, 25), "offset": rng.standard_normal(25)} if weighted else {}
    problem = bs.BestSubset(50 + rng.standard_normal(25), X, intercept=intercept, **extras)._problem
    draws = rng.integers(25, size=(20, 25))
    parts = problem.on_draws(draws)
    # The last column is empty in the draws that lack the first row.
    assert [part.least_squares.is_reduced for part in parts] == [0 in rows for rows in draws] != [True] * 20
    for part, rows in zip(parts, draws, strict=True):
        together, alone = (each.estimate([(0, 1, 2, 3)])[0] for each in (part, problem.on_rows(rows)))
        np.testing.assert_allclose(together.deviance, alone.deviance, rtol=1e-9)
        np.testing.assert_allclose([together.params, together.variances], [alone.params, alone.variances], rtol=1e-7)
