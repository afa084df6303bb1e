"""The posterior probability that the hybrid search follows."""

from __future__ import annotations

from dataclasses import dataclass

from ..models.linear.prior import PosteriorObjective, Prior, most_probable_first
from ..problem import Problem
from ..runtime import Runtime
from ..search.plan import SearchPlan
from ..search.request import Findings, Objective
from ..storage import stored
from .base import Criterion, Verdict


@stored("Posterior")
@dataclass(frozen=True)
class Posterior(Criterion):
    """-2 log posterior probability, up to a constant."""

    prior: Prior
    _column = "posterior"
    _is_objective = False

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        self.prior.check(problem)
        return PosteriorObjective(problem.family.scale(problem), self.prior.penalty(problem, max_df))

    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: SearchPlan) -> Verdict:
        kept = {*findings.top, *findings.of_all_sizes}
        values = self.prior.values(problem, (found.terms for found in kept))
        ranking = most_probable_first(kept, values)
        return Verdict("Posterior (-2 log)", tuple(ranking[:top]), values)
