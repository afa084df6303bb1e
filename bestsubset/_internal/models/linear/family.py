"""The linear model: normal errors and the identity link."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...columns import DEPENDENT
from ...errors import BestSubsetWarning
from ...kernels.linear.fitter import LinearFitter
from ...problem import Precision, Problem, Scale, Shape
from ...problem.reduction import Reduction
from ...search.request import Found
from ...storage import stored
from ...typing import Floats, Rows, Terms
from ..base import responses
from ..base.family import Family
from ..base.simulation import Simulator, independent_draws
from ..newton.convergence import perfect_fit_warning
from .draws import reduced_draws
from .engine import LinearEngine
from .explorer import LinearExplorer
from .fit import LeastSquaresFit
from .fold_fits import LeastSquaresTraining

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...design.design import Response


@stored("Gaussian")
@dataclass(frozen=True)
class Gaussian(Family):
    name = "gaussian"
    link = "identity"
    has_dispersion = True
    free_scale = True
    analysis = "variance"
    explorer = LinearExplorer

    def encode(self, response: Response, weights: Floats | None) -> responses.Encoded:
        y = responses.numbers(response, "a Gaussian model")
        is_boolean = response.levels[0] is not None
        return y, weights, f"{response.label} is read as 1 for True and 0 for False." if is_boolean else None

    def fitter(self, problem: Problem) -> LinearFitter:
        return LinearFitter(problem.reduction, problem.starts, problem.intercept, DEPENDENT, problem.precision.perfect)

    def scale(self, problem: Problem) -> Scale:
        return Scale(Shape.LOG, problem.total_frequency)

    def precision(self, problem: Problem) -> Precision:
        perfect = _perfect(problem)
        return Precision(perfect, relative=1e-10, root=0.01 * math.sqrt(perfect))

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return -problem.total_frequency / 2 * np.log(deviance / problem.total_frequency)

    def llf(self, problem: Problem, deviance: Floats) -> Floats:
        weighting = 0.0 if problem.weights is None else problem.row_frequencies @ np.log(problem.prior_weights) / 2
        return self.loglik(problem, deviance) - problem.total_frequency / 2 * (math.log(2 * math.pi) + 1) + weighting

    def mean(self, linear: Floats) -> Floats:
        return linear

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return (y - mean) ** 2

    def dispersion_of(self, problem: Problem, model: Found) -> float:
        return model.deviance / (problem.nobs - model.df - problem.intercept)

    def as_least_squares(self, purpose: str, advice: str) -> Gaussian:
        return self

    def reduction(self, problem: Problem) -> Reduction:
        """With the response, so that nothing else depends on the number of rows."""
        reduction = Reduction.of(problem.X, problem.y_less_offset, problem.weights, problem.centred)
        return replace(reduction, n_rows=problem.nobs)

    def engine(self, problem: Problem) -> LinearEngine:
        return LinearEngine(problem)

    def training(self, problem: Problem, models: Sequence[Terms]) -> LeastSquaresTraining:
        return LeastSquaresTraining(problem, models)

    def perfect_error(self, problem: Problem) -> float:
        return problem.precision.perfect / float(problem.row_weights.sum())

    def on_draws(self, problem: Problem, draws: Rows) -> list[Problem]:
        return reduced_draws(problem, draws)

    def simulator(self, problem: Problem, model: Terms) -> Simulator:
        return independent_draws(problem, model)

    def full_variance(self, problem: Problem) -> float:
        """The residual variance with every column in, or NaN if that model leaves none."""
        if problem.n_columns > 2 * problem.nobs:
            return math.nan
        spare = problem.nobs - problem.intercept - problem.reduction.rank
        if spare < 1:
            return math.nan
        return max(problem.reduction.full_deviance(), problem.precision.perfect) / spare

    def mallows_cp(self, problem: Problem, df: Floats, deviance: Floats) -> Floats:
        return deviance / self.full_variance(problem) + 2 * (df + problem.intercept) - problem.nobs

    def rsquared(self, problem: Problem, df: Floats, deviance: Floats) -> tuple[Floats, Floats]:
        """Plain and adjusted."""
        spare = problem.nobs - problem.intercept
        with np.errstate(divide="ignore", invalid="ignore"):
            unexplained = np.divide(deviance, problem.estimate([()])[0].deviance)
            return 1 - unexplained, 1 - unexplained * spare / (spare - df)

    def scores(self, problem: Problem, df: Floats, deviance: Floats) -> dict[str, Floats]:
        plain, adjusted = self.rsquared(problem, df, deviance)
        return {"rsquared": plain, "rsquared_adj": adjusted, "cp": self.mallows_cp(problem, df, deviance)}

    def describe(self) -> str:
        return "linear"

    def refit(self, problem: Problem) -> LeastSquaresFit:
        return LeastSquaresFit(problem)

    def diagnose(
        self, problem: Problem, models: Sequence[Terms], labels: Sequence[str]
    ) -> tuple[BestSubsetWarning, ...]:
        chosen = models[0]
        reduced = "reduction" in vars(problem)
        deviance = self.fitter(problem).deviance(chosen) if reduced else problem.estimate([chosen])[0].deviance
        if not problem.precision.is_perfect(deviance):
            return ()
        return (perfect_fit_warning(chosen, labels),)


def _perfect(problem: Problem) -> float:
    """The residual sum of squares that rounding alone could leave, in the data or in the fit."""
    y = problem.y_less_offset
    weighted = y if problem.weights is None else y * problem.weights
    centre = weighted.sum() / (len(y) if problem.weights is None else problem.weights.sum()) * problem.intercept
    spread = (y - centre) ** 2
    varying = spread.sum() if problem.weights is None else spread @ problem.weights
    return max(1e-24 * float(varying), 1e-29 * float(weighted @ y), 1e-280)
