"""Factors with hundreds of levels are reduced by their counts, with the result of a plain QR factorisation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bestsubset as bs
from bestsubset._internal.design import from_formula
from bestsubset._internal.problem import reduction
from bestsubset._internal.problem.least_squares import LeastSquares


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("dependent", [False, True])
def test_the_reduction_is_the_plain_one(monkeypatch, weighted, intercept, dependent):
    rng, n = np.random.default_rng(0), 3000
    town = rng.integers(0, 150, n)
    data = pd.DataFrame({"x": 1e6 + rng.normal(size=n), "town": town, "job": rng.geometric(0.1, n)})
    data["y"] = rng.normal(size=150)[town] + 1e-5 * rng.normal(size=n)
    terms = "x + C(town) + C(job)" + " + C(town %/% 3) + sin(town)" * dependent
    design = from_formula(f"y ~ {int(intercept)} + {terms}", data)
    given = design.X, data.y.to_numpy(), rng.uniform(1, 500, n) if weighted else None, intercept
    plain = LeastSquares(*given, n).reduction
    monkeypatch.setattr(reduction, "_QUICK_WORK", 0)
    found = LeastSquares(*given, n).reduction
    assert not np.array_equal(found.matrix, plain.matrix) and not np.tril(found.matrix, -1).any()
    assert_allclose(found.matrix.T @ found.matrix, plain.matrix.T @ plain.matrix, rtol=1e-9, atol=1e-9)
    assert_allclose(found.lengths, plain.lengths, rtol=1e-12)
    assert plain.independent != dependent
    assert (found.rank, found.dependent_sets()) == (plain.rank, plain.dependent_sets())
    assert found.full_deviance() == pytest.approx(plain.full_deviance(), rel=1e-7)


@pytest.mark.parametrize("spread", [0, 3])
def test_a_search_beside_one_wide_candidate_equals_the_enumeration(spread):
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.standard_normal((1000, 10))).add_prefix("x").assign(g=np.arange(1000) % 210)
    d["y"] = d.x0 + 0.1 * d.x1 + spread * rng.standard_normal(210)[d.g] + rng.standard_normal(1000)
    model = bs.BestSubset.from_formula("y ~ . - g + factor(g)", d)
    res, every = model.fit("BIC", max_size=4), model.fit("BIC", max_size=4, method="enumerate")
    assert res.proven and ("factor(g)" in res.selected) == bool(spread)
    pd.testing.assert_frame_equal(res.Subsets, every.Subsets)
