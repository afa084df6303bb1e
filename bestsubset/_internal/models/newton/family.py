"""What the families that are fitted by Newton's method have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ...columns import DEPENDENT
from ...errors import BestSubsetWarning
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.likelihood import Likelihood
from ...problem import Family, Problem
from ...typing import Terms
from ..base.responses import are_whole
from .convergence import diagnose, thinned, weights_as_rows

_SURVEY_WEIGHT = 100
"""Whole weights of single outcomes that are mostly so large are seldom counts of rows."""


class NewtonFamily(Family):
    @abstractmethod
    def likelihood(self, problem: Problem) -> Likelihood:
        """A new compiled likelihood. One serves one thread."""

    def fitter(self, problem: Problem) -> LikelihoodFitter:
        likelihood, n_leading = self.likelihood(problem), problem.layout.n_leading
        fitter = LikelihoodFitter(problem.X, problem.param_starts, n_leading, likelihood, DEPENDENT, self.free_scale)
        fitter.nobs = problem.nobs
        return fitter

    def diagnose(
        self, problem: Problem, models: Sequence[Terms], labels: Sequence[str]
    ) -> tuple[BestSubsetWarning, ...]:
        cautions = self.cautions(problem, models[0])
        # What some of the rows do not separate, all of them do not. A link with an edge must see every row.
        if self.link_is_onto and (some := thinned(problem, models[0])).n_rows < problem.n_rows:
            every = tuple(range(some.n_terms))
            if not diagnose(self.fitter(some.by_column()), some, [every], labels):
                return tuple(cautions)
        return (*diagnose(self.fitter(problem.by_column()), problem, models, labels), *cautions)

    @property
    def link_is_onto(self) -> bool:
        """Whether every linear predictor gives a mean in the family's range."""
        return self.link in ("logit", "probit", "cloglog", "loglog") or (self.link == "log" and self.mean_range[1] > 1)

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        """Warnings that the likelihood overstates or understates the evidence in the data."""
        weights = problem.prior_weights
        are_counts = are_whole(weights) and (
            np.median(weights) < _SURVEY_WEIGHT or not are_whole(self.classes_of(problem.y))
        )
        return [] if are_counts else weights_as_rows(problem, self.name)


def newton_fitter(problem: Problem) -> LikelihoodFitter:
    """The problem's fitter, for those who need its scores and its information too."""
    assert isinstance(problem.family, NewtonFamily)
    return problem.family.fitter(problem)
