"""The criteria that belong to a search: the hybrid search's posterior, and the golden section's elbow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._problem import Problem
from .._runtime import Runtime
from .._search.heuristics import GPDAS, Hybrid, Splicing
from .._search.heuristics.prior import PosteriorObjective, Prior, most_probable_first
from .._search.request import Findings, Method, Objective
from .base import Criterion, Verdict
from .penalties import EBIC, SIC

if TYPE_CHECKING:
    from .._selection import Plan


def default_for(method: Method) -> Criterion | None:
    """The criterion of the method's paper, if it has its own."""
    if isinstance(method, Hybrid):
        return Posterior(method._prior)
    if isinstance(method, GPDAS):
        return Elbow()
    return SIC() if isinstance(method, Splicing) else None


@dataclass(frozen=True)
class Posterior(Criterion):
    """-2 log posterior probability, up to a constant."""

    prior: Prior
    _column = "posterior"
    _is_objective = False

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        self.prior.check(problem)
        return PosteriorObjective(problem.family.scale(problem), self.prior.penalty(problem, max_df))

    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: Plan) -> Verdict:
        kept = {*findings.top, *(found for models in findings.by_size.values() for found in models)}
        values = self.prior.values(problem, (found.terms for found in kept))
        ranking = most_probable_first(kept, values)
        return Verdict("Posterior (-2 log)", tuple(ranking[:top]), values)


class Elbow(Criterion):
    """The golden-section search's own choice, then the sizes nearest to it."""

    _column = "deviance"
    _is_objective = False
    _gives_weights = False

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        return EBIC()._objective(problem, max_df)

    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: Plan) -> Verdict:
        size = len((findings.preferred or findings.top[0]).terms)
        nearest = sorted(findings.by_size, key=lambda other: (abs(other - size), other))
        return Verdict(
            title="Elbow",
            ranking=tuple(findings.by_size[other][0] for other in nearest[:top]),
            values={found.terms: found.deviance for models in findings.by_size.values() for found in models},
            remarks=() if findings.preferred else ("The search ended before it had found the elbow, so EBIC chose.",),
        )
