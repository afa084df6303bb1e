"""Cox's proportional hazards model."""

from __future__ import annotations

from abc import ABCMeta
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from ...errors import BestSubsetError, BestSubsetWarning
from ...kernels.likelihood.cox import CoxLikelihood
from ...problem import Estimate, Problem
from ...storage import stored
from ...typing import Floats, Terms
from ..base import responses
from ..base.simulation import Simulator, survival_draws
from ..newton.family import LikelihoodFamily
from .fit import CoxFit

if TYPE_CHECKING:
    from ...design.design import Response

_LARGEST_EXPONENT = 700
_MOST_TIED_EVENTS = 10_000_000
_PUBLIC = {
    *("ties", "name", "link", "ratio_name", "mean", "mean_range", "allows_intercept", "free_scale", "has_dispersion"),
    *("diagnose", "encode", "fitter", "is_linear", "likelihood", "llf", "loglik", "precision", "sample_size", "scale"),
    *("statsmodels_fit", "unit_deviance"),
}
"""The members of `Cox` that users may rely on. The others serve the layers, and may change with `Family`."""


class _ListsPublicMembers(ABCMeta):
    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if name.startswith("_") or name in _PUBLIC]


@stored("Cox")
@dataclass(frozen=True)
class Cox(LikelihoodFamily, metaclass=_ListsPublicMembers):
    """Cox's proportional hazards model, for right-censored times or for intervals from a start to a stop.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        How events at the same time enter the partial likelihood. Efron's way is R's default, and the more exact.

    Examples
    --------
    >>> import bestsubset as bs
    >>> veteran = bs.datasets.load("veteran")
    >>> model = bs.BestSubset.from_formula("Surv(time, status) ~ .", veteran, family=bs.Cox(ties="breslow"))
    >>> list(model.fit().selected)
    ['celltype', 'karno']
    """

    ties: Literal["efron", "breslow"] = "efron"

    name = "cox"
    link = "log"
    allows_intercept = False
    takes_strata = True
    response_columns = 2
    sums_over_rows = False
    analysis = "likelihood"
    ratio_name = "hazard ratio"
    counted = "event"

    def __post_init__(self) -> None:
        if not isinstance(self.ties, str) or self.ties.casefold() not in ("efron", "breslow"):
            raise BestSubsetError(f'ties must be "efron" or "breslow", got {self.ties!r}.')
        object.__setattr__(self, "ties", self.ties.casefold())

    def __dir__(self) -> list[str]:
        return dir(type(self))

    def encode(self, response: Response, weights: Floats | None) -> responses.Encoded:
        return responses.survival(response, weights)

    def check(self, problem: Problem) -> None:
        if self.ties == "efron" and problem.frequencies is not None and self.sample_size(problem) > _MOST_TIED_EVENTS:
            raise BestSubsetError(
                f"The frequencies stand for {self.sample_size(problem):,} events, and Efron's rule takes a step for "
                'each. Use family=Cox(ties="breslow"), or a binomial model with the complementary log-log link.'
            )

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        return [*super().cautions(problem, chosen), *_overlaps(problem)]

    def likelihood(self, problem: Problem) -> CoxLikelihood:
        strata = None if problem.strata is None else problem.strata.astype(np.int32, copy=False)
        perfect, efron = problem.precision.perfect, self.ties == "efron"
        return CoxLikelihood(problem.y, problem.weights, problem.offset, strata, perfect, efron, problem.frequencies)

    def classes_of(self, y: Floats) -> Floats:
        return y[:, -1]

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

    def simulator(self, problem: Problem, model: Terms) -> Simulator:
        if problem.y.shape[1] == 3:
            raise BestSubsetError(
                "calibrate_q cannot simulate start and stop times: a subject's later rows depend on when it failed."
            )
        return survival_draws(problem, model)

    def describe(self) -> str:
        return f"Cox proportional hazards, {self.ties.capitalize()} ties"

    def likelihood_note(self) -> str:
        return "The likelihood is the partial likelihood, and the n of a penalty is the number of events."

    def refit(self, problem: Problem) -> CoxFit:
        return CoxFit(problem, self.ties)

    # These two are public, though the package has no use for them.

    is_linear = False

    def statsmodels_fit(self, problem: Problem, endog: Any, exog: Any, start: Estimate) -> Any:
        from statsmodels.duration.hazard_regression import PHReg

        if problem.weights is not None:
            raise BestSubsetError("statsmodels' own PHReg ignores weights. Use the BestModel of the results.")
        time, status = np.asarray(endog)[:, :2].astype(float).T
        model = PHReg(time, exog, status, strata=problem.strata, offset=problem.offset, ties=self.ties)
        return model.fit(start_params=start.params)


def _overlaps(problem: Problem) -> list[BestSubsetWarning]:
    """Only the clusters can tell which rows are one subject's."""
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
