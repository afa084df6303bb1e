"""AIC and BIC with the Wald statistic of the dropped terms in place of the deviance."""

from __future__ import annotations

from ..models.wald.problem import wald_problem
from ..problem import Problem
from ..storage import stored
from ..typing import Terms
from .base import Criterion
from .penalties import AIC, BIC


class WaldCriterion(Criterion):
    def _stand_in(self, problem: Problem, cov_type: str, forced: Terms) -> Problem:
        return wald_problem(problem, cov_type, forced)


@stored("WaldAIC")
class WaldAIC(WaldCriterion, AIC):
    _column = "WaldAIC"


@stored("WaldBIC")
class WaldBIC(WaldCriterion, BIC):
    _column = "WaldBIC"
