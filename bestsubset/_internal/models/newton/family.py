"""What the families that are fitted by Newton's method have in common."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

from ...columns import DEPENDENT
from ...errors import BestSubsetWarning
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.likelihood import Likelihood
from ...problem import Family, Problem
from ...problem.weighting import Weighting
from ...typing import Terms
from ..base.responses import are_whole
from .convergence import diagnose, thinned

_TOLERATED_WEIGHT = math.log(1.25)
"""A mean weight within this distance of 1, on the log scale, gets no warning."""
_WHOLE = (Weighting.COUNTS, Weighting.UNCLEAR)
"""Whole weights of these kinds get a warning of their own, whatever the criterion."""


class NewtonFamily(Family):
    @abstractmethod
    def likelihood(self, problem: Problem) -> Likelihood:
        """A new compiled likelihood. One serves one thread."""

    def fitter(self, problem: Problem) -> LikelihoodFitter:
        likelihood, n_leading = self.likelihood(problem), problem.layout.n_leading
        fitter = LikelihoodFitter(problem.X, problem.param_starts, n_leading, likelihood, DEPENDENT, self.free_scale)
        fitter.nobs = problem.nobs
        if problem.ridge:
            fitter.shrink(problem.ridge, problem.least_squares.lengths)
        return fitter

    def may_have_several_peaks(self, problem: Problem) -> bool:
        # An estimated dispersion can have several peaks of its own, even if the coefficients cannot.
        likelihood = self.likelihood(problem)
        return likelihood.adapts or not likelihood.concave

    def firth_weight(self, problem: Problem) -> float:
        """What Firth's penalty is multiplied by: the weight of one observation. Zero if fits do without the penalty."""
        # Under a link with an edge, the information grows without limit there, and the penalty would reward that.
        # A ridge keeps the estimates finite by itself.
        if problem.ridge or not (problem.mends_separation and self.link_is_onto):
            return 0.0
        # The unit of such weights means nothing. `sampling_weights` have been scaled to a mean of 1 already.
        is_arbitrary = problem.weighting in (Weighting.FRACTIONS, Weighting.UNCLEAR)
        return float(problem.row_weights.sum()) / problem.total_frequency if is_arbitrary else 1.0

    def estimator(self, problem: Problem) -> LikelihoodFitter:
        fitter = self.fitter(problem)
        fitter.firth_weight, fitter.marks_infinite = self.firth_weight(problem), problem.mends_separation
        return fitter

    def diagnose(self, problem: Problem, chosen: Terms, labels: Sequence[str]) -> tuple[BestSubsetWarning, ...]:
        # If a sample of the rows is not separated, neither are all rows. But any one row can reach the edge of a link.
        if self.link_is_onto and (some := thinned(problem, chosen)).n_rows < problem.n_rows:
            every = tuple(range(some.n_terms))
            if not diagnose(self.fitter(some.by_column()), some, every, labels):
                return ()
        return diagnose(self.estimator(problem.by_column()), problem, chosen, labels)

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        # Whole prior weights beside a count or a proportion are its exposures or its trials.
        are_trials = problem.weighting is Weighting.PRIOR and are_whole(problem.prior_weights)
        return [] if are_trials else weights_as_rows(problem, self.name)

    @property
    def link_is_onto(self) -> bool:
        """Whether every linear predictor gives a mean in the family's range."""
        return self.link in ("logit", "probit", "cloglog", "loglog") or (self.link == "log" and self.mean_range[1] > 1)


def weights_as_rows(problem: Problem, name: str) -> list[BestSubsetWarning]:
    """For a likelihood that takes a weight for a number of rows: a warning, if their mean is far from 1."""
    evidence = float(problem.row_weights.sum())
    if abs(math.log(evidence / problem.total_frequency)) < _TOLERATED_WEIGHT or problem.weighting in _WHOLE:
        return []
    message = (
        f"As in R, the {name} likelihood counts weights as numbers of rows, so these {problem.nobs:,} rows "
        f"have the evidence of {evidence:.6g}, and the unit of the weights changes the model chosen. "
        "If they come from a survey, give them as sampling_weights, and if they count rows, as freq_weights. "
        "The default criterion does not depend on their unit."
    )
    return [BestSubsetWarning(message)]


def newton_fitter(problem: Problem) -> LikelihoodFitter:
    """The problem's fitter, typed for callers that need its scores and its information too."""
    assert isinstance(problem.family, NewtonFamily)
    return problem.family.fitter(problem)


def information_scale(problem: Problem) -> float:
    """The information of a column of unit length in the model without terms: the measure of a ridge's strength.

    It is 1 for least squares, and at most 1/4 for a logistic model.
    """
    if not isinstance(problem.family, NewtonFamily):
        return 1.0
    fitter = problem.family.fitter(problem.on_terms(()))
    if not fitter.deviance(()) < math.inf:
        return 1.0
    return float(fitter.rows()[1].sum() / problem.row_weights.sum()) or 1.0
