"""The plain search takes a fitter that is written in Python."""

import numpy as np
import pytest
from linear_cases import draw, fit, top_models

from bestsubset._internal.kernels.branch import Branch
from bestsubset._internal.kernels.fitter import Fitter
from bestsubset._internal.models.linear.engine import LinearEngine


class Relay(Fitter):
    def __init__(self, problem, fits_allowed):
        super().__init__(problem.starts, problem.intercept)
        self.inner, self.fits_allowed = problem.family.fitter(problem), fits_allowed

    def solve(self, terms):
        self.fits_allowed -= 1
        if self.fits_allowed < 0:
            raise ZeroDivisionError("from the fitter")
        return self.inner.estimate(terms)


def use_relay(monkeypatch, fits_allowed):
    monkeypatch.setattr(LinearEngine, "search", lambda self, store: Branch(store, Relay(self.problem, fits_allowed)))


@pytest.mark.parametrize("kind", ["correlated", "dependent"])
def test_it_finds_the_same_models(monkeypatch, kind):
    case = draw(3, kind, 8, factors=True)
    wanted = top_models(fit(case, top=4))
    use_relay(monkeypatch, np.inf)
    results = fit(case, top=4)
    assert results.proven
    assert top_models(results) == wanted


def test_its_error_reaches_the_caller(monkeypatch):
    use_relay(monkeypatch, 5)
    with pytest.raises(ZeroDivisionError, match="from the fitter"):
        fit(draw(3, "plain", 8))
