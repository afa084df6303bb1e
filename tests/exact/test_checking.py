"""A checking build of the kernels catches a wrong search even where its answer is right."""

import math

import pytest
from linear_cases import draw, fit

from bestsubset._internal.kernels.bound_check import IS_CHECKING_BUILD
from bestsubset._internal.kernels.search import whole_tree
from bestsubset._internal.models.linear.engine import LinearEngine
from bestsubset._internal.search.exact import proof

pytestmark = pytest.mark.skipif(not IS_CHECKING_BUILD, reason="needs the kernels of `make check`")


def start_from(monkeypatch, bound):
    def spoilt(store, goal):
        task = whole_tree(store, goal)
        return task._replace(lower_bounds=(bound,) * len(task.lower_bounds))

    monkeypatch.setattr(proof, "whole_tree", spoilt)


def test_a_bound_that_is_slightly_too_high_is_caught(monkeypatch):
    case = draw(1, "correlated", 12)
    least = fit(case).path.deviance.min()
    monkeypatch.setattr(LinearEngine, "warm_start", lambda *arguments: None)
    start_from(monkeypatch, least)
    assert fit(case).proven
    start_from(monkeypatch, least * 1.00001)
    with pytest.raises(AssertionError, match=r"the lower bound .* is above the known model"):
        fit(case)


def test_a_prune_without_a_bound_is_caught(monkeypatch):
    monkeypatch.setattr(LinearEngine, "warm_start", lambda *arguments: None)
    start_from(monkeypatch, math.inf)
    with pytest.raises(AssertionError, match=r"the known model .* was pruned"):
        fit(draw(1, "correlated", 12))
