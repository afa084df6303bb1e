"""The least sum of squared leave-one-out errors, over all subsets."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import BestSubsetError
from ..kernels.press import PressStore
from ..models.linear.family import require_linear
from ..models.linear.press import press_of
from ..problem import Problem
from ..runtime import Runtime
from ..scale import Scale, Shape
from ..search.plan import SearchPlan
from ..search.request import Findings, Found, Objective
from ..storage import stored
from ..typing import Terms
from .base import Criterion, Verdict


def _press(problem: Problem, terms: Terms) -> float:
    return press_of(problem.on_terms(terms)).sums(range(len(terms)))[0]


@stored("PressObjective")
class PressObjective(Objective):
    ranks_by_deviance = False

    def store(self, problem: Problem, *arguments: Any) -> PressStore:
        store = PressStore(*arguments)
        store.press = press_of(problem, screening=True)
        return store


@stored("PRESS")
class PRESS(Criterion):
    _column = "PRESS"
    _gives_weights = False

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        require_linear(problem, "PRESS", 'Use "LOOCV", which compares the best model of each size.')
        if (absorption := problem.least_squares.absorption) is not None and not absorption.is_exact:
            raise BestSubsetError(
                "PRESS needs exact leverages, and the absorbed effects have too many levels for those. "
                'Use "AICc", which chooses much alike, or "CV".'
            )
        return PressObjective(Scale(Shape.LINEAR, 1.0), np.zeros(max_df + 1))

    def _check_forced(self, problem: Problem, forced: Terms) -> None:
        if _press(problem, forced) == np.inf:
            raise BestSubsetError(
                "PRESS is infinite for every model: a row cannot be predicted from the others, as when it alone has a "
                "level of a factor in force_in. Leave that row out, or use another criterion."
            )

    def _value(self, problem: Problem, found: Found) -> float:
        return _press(problem, found.terms)

    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: SearchPlan) -> Verdict:
        press = press_of(problem)
        values = {terms: press.sums(terms)[0] for terms in {found.terms for found in findings.models()}}
        return Verdict(self._column, findings.top[:top], values)
