"""The family of a statsmodels class for which there is no kernel."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...columns import INTERCEPT
from ...design.design import Response
from ...errors import BestSubsetError
from ...problem import Encoded, Family, Problem
from ...problem.layout import Layout
from ...scale import Precision
from ...typing import Floats
from ..base.fit import DEPENDENT_COLUMNS, Fit, NoFitError, Residuals
from ..base.presentation import LikelihoodPresentation
from .constructor import ModelConstructor
from .fitter import CachingFitter, LikelihoodSolver, ScaledColumns, fits_of
from .quiet import quietly

Self = TypeVar("Self", bound="StatsmodelsFamily")

_MOST_GAIN = 50
"""In log-likelihood per row, over the model without terms. Residuals as small as rounding gain about 37."""


@dataclass(frozen=True, eq=False)
class StatsmodelsFamily(Family):
    blueprint: ModelConstructor
    """Makes a model of the given class with other columns."""
    y: Floats
    """The response of the model given. Another response shows that the rows have been resampled."""
    n_hidden: int = 0
    """How many parameters, such as variances, are estimated but are not in `params`."""
    inverse_link: Any = None
    """The function from the linear predictor to the mean. None if the mean depends on more."""
    ceiling: float = 0.0
    """A log-likelihood that no model reaches. Deviances are measured from it, since they must be positive."""
    link: str = "own"
    ratio_name: str | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.blueprint.name

    @abstractmethod
    def likelihood(self, problem: Problem, columns: ScaledColumns) -> LikelihoodSolver: ...

    def may_have_several_peaks(self, problem: Problem) -> bool:
        return True

    def with_ceiling(self: Self, problem: Problem) -> Self:
        null = replace(problem, family=self).on_terms(())
        with quietly():
            found = self.likelihood(null, ScaledColumns(null)).solve(np.arange(0), [])
        if found is None:
            raise BestSubsetError(
                f"from_model: even without terms, the likelihood of this {self.name} has no maximum that can be found."
            )
        return replace(self, ceiling=found.llf + _MOST_GAIN * problem.n_rows)

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        return self.y, weights, None

    def layout(self, problem: Problem) -> Layout:
        return Layout((INTERCEPT,) * problem.intercept, n_nuisance=self.n_hidden)

    def mean(self, linear: Floats) -> Floats:
        if self.inverse_link is None:
            raise BestSubsetError(
                f"The mean of a {self.name} model does not follow from its linear predictor alone, which this needs. "
                "Compare models by an information criterion, and predict from one of them."
            )
        with np.errstate(all="ignore"):
            return self.inverse_link(linear)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        raise BestSubsetError(f'A {self.name} model has no deviance by row. Use loss="squared" or "absolute".')

    def fitter(self, problem: Problem) -> CachingFitter:
        if not np.array_equal(problem.y, self.y):
            self.check_resampling()
        columns = ScaledColumns(problem)
        with quietly():
            return CachingFitter(problem, columns, self.likelihood(problem, columns), self.ceiling)

    def check_resampling(self) -> None:
        self.blueprint.check_resampling()

    def precision(self, problem: Problem) -> Precision:
        return Precision(1e-10, 1e-12)

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return self.ceiling - deviance / 2


class StatsmodelsFit(Fit):
    fitted_name = "Fitted value"
    residual_name = "Residual"
    lacks_residuals = "The residuals of this class of model are not checked."

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        family = problem.family
        assert isinstance(family, StatsmodelsFamily)
        self.family, fitter, terms = family, family.fitter(problem), tuple(range(problem.n_terms))
        if fitter.deviance(terms) == np.inf:
            raise NoFitError(DEPENDENT_COLUMNS)
        if (found := fitter.solution(terms, [fits_of(problem)[terms].point])) is None:
            raise NoFitError(f"no maximum of the {family.name} likelihood was found.")
        self.deviance = 2 * (family.ceiling - found.llf)
        self.point, self.params, self.inverse_information = found.point, found.params, found.covariance

    def residuals(self, as_statsmodels: Callable[[], Any]) -> Residuals | None:
        """Those of statsmodels' results, if they have any. A mixed model's fitted values include its random effects."""
        with suppress(AttributeError, NotImplementedError, ValueError), quietly():
            results = as_statsmodels()
            residuals = np.asarray(results.resid)
            scaled = results.resid_pearson if hasattr(results, "resid_pearson") else residuals / np.sqrt(results.scale)
            if residuals.shape == np.shape(scaled) == (self.problem.n_rows,):
                return Residuals(self.problem.y - residuals, residuals, np.asarray(scaled))
        return None


class StatsmodelsPresentation(LikelihoodPresentation, family=StatsmodelsFamily):
    family: StatsmodelsFamily

    def describe(self) -> str:
        name = self.family.name
        return f"statsmodels' {name}" if self.family.blueprint.kind.__module__.startswith("statsmodels.") else name

    def shown_deviance(self, deviance: Floats) -> Floats:
        """There is no saturated model to measure from, so it is -2 log-likelihood."""
        return -2 * self.family.llf(self.problem, deviance)
