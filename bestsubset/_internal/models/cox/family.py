"""Cox's partial likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from ...errors import BestSubsetError, BestSubsetWarning
from ...kernels.likelihood.cox import CoxLikelihood
from ...problem import Encoded, Problem
from ...storage import stored
from ...typing import Floats, Terms
from ..newton.family import NewtonFamily
from .risk_sets import Hazards, RiskSets
from .times import survival_times

if TYPE_CHECKING:
    from ...design.design import Design, Response

_LARGEST_EXPONENT = 700
_MOST_TIED_EVENTS = 10_000_000


@stored("CoxFamily")
@dataclass(frozen=True)
class CoxFamily(NewtonFamily):
    """y holds the start times if there are any, the stop times, and the status."""

    ties: Literal["efron", "breslow"] = "efron"

    name = "cox"
    link = "log"
    allows_intercept = False
    response_kind = "survival"
    ratio_name = "hazard ratio"

    def for_design(self, design: Design) -> CoxFamily:
        return self

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        return survival_times(response, weights)

    def check(self, problem: Problem) -> None:
        if self.ties == "efron" and problem.frequencies is not None and self.sample_size(problem) > _MOST_TIED_EVENTS:
            raise BestSubsetError(
                f"The frequencies stand for {self.sample_size(problem):,} events, and Efron's rule takes a step for "
                'each. Use family=Cox(ties="breslow"), or a binomial model with the complementary log-log link.'
            )

    def diagnose(self, problem: Problem, chosen: Terms, labels: Sequence[str]) -> tuple[BestSubsetWarning, ...]:
        return (*super().diagnose(problem, chosen, labels), *_overlapping_intervals(problem))

    def clusters_are_subjects(self, problem: Problem) -> bool:
        if problem.y.shape[1] < 3 or problem.clusters is None or problem.second_clusters is not None:
            return False
        # A subject's intervals follow each other and end in one event at most, so they add independent terms.
        return bool(np.bincount(problem.clusters, problem.y[:, -1]).max() <= 1) and not _overlapping_intervals(problem)

    def likelihood(self, problem: Problem) -> CoxLikelihood:
        strata = None if problem.strata is None else problem.strata.astype(np.int32, copy=False)
        perfect, efron = problem.precision.perfect, self.ties == "efron"
        return CoxLikelihood(problem.y, problem.weights, problem.offset, strata, perfect, efron, problem.frequencies)

    def check_ridge(self) -> None:
        pass

    def classes_of(self, y: Floats) -> Floats:
        return y[:, -1]

    def response_columns(self, problem: Problem) -> Floats:
        """The status, and the Nelson-Aalen hazard that each row has run up (White and Royston, 2009)."""
        status, linear = problem.y[:, -1], np.zeros(problem.n_rows) if problem.offset is None else problem.offset
        if not status.any():
            return status[:, None]
        sets = RiskSets.of(problem.y, problem.strata, problem.row_weights, problem.row_frequencies, "breslow")
        residuals = Hazards(sets, problem.X[:, :0], linear).martingale_residuals()
        return np.column_stack([status, status - residuals])

    def lack_in(self, y: Floats) -> str | None:
        return None if y[:, -1].any() else "no event"

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        w = problem.row_weights
        return -deviance / 2 - problem.y[:, -1] @ xlogy(w, w / np.maximum(problem.row_frequencies, 1))

    def sample_size(self, problem: Problem) -> int:
        return max(round(float(problem.y[:, -1] @ problem.row_frequencies)), 1)

    def mean(self, linear: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(linear)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        raise BestSubsetError("A Cox model's partial likelihood is not a sum over rows.")

    def doubts(self, linear: Floats, mean: Floats) -> tuple[NDArray[np.bool_], str]:
        advice = 'Centre the predictors, or use which="linear"'
        why = f"the hazard relative to a row of zeros is beyond floating point. {advice}"
        return np.abs(linear) > _LARGEST_EXPONENT, why


def _overlapping_intervals(problem: Problem) -> list[BestSubsetWarning]:
    """A warning if intervals overlap within a cluster. Without clusters, nothing tells which rows share a subject."""
    if problem.y.shape[1] < 3 or problem.clusters is None:
        return []
    strata = np.zeros(problem.n_rows) if problem.strata is None else problem.strata
    order = np.lexsort((problem.y[:, 0], strata, problem.clusters))
    (start, stop, _), clusters = problem.y[order].T, problem.clusters[order]
    overlaps = (start[1:] < stop[:-1]) & (np.diff(clusters) == 0) & (np.diff(strata[order]) == 0)
    if not overlaps.any():
        return []
    row, count = int(overlaps.argmax()), len(np.unique(clusters[1:][overlaps]))
    message = (
        f"Intervals overlap within {count:,} of the clusters, first ({start[row]:g}, {stop[row]:g}] and "
        f"({start[row + 1]:g}, {stop[row + 1]:g}]. Each row is at risk on its own, so if a cluster is one subject, "
        "that subject counts twice there: mend the times. If a cluster holds several subjects, nothing is wrong."
    )
    return [BestSubsetWarning(message)]
