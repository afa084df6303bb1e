"""The linear model: normal errors and the identity link."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...columns import DEPENDENT
from ...errors import BestSubsetError, BestSubsetWarning
from ...kernels.linear.fitter import LinearFitter
from ...problem import Encoded, Family, Problem, RankFitter
from ...scale import Precision, Scale, Shape
from ...storage import stored
from ...typing import Floats, Terms
from ..base import responses
from ..base.factors import without_widest_factor
from ..base.fit import perfect_fit_warning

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

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        y = responses.numbers(response, "a Gaussian model")
        is_boolean = response.levels[0] is not None
        return y, weights, f"{response.label} is read as 1 for True and 0 for False." if is_boolean else None

    def fitter(self, problem: Problem) -> LinearFitter:
        return LinearFitter(problem.reduction, problem.starts, problem.intercept, DEPENDENT, problem.precision.perfect)

    def deviance(self, problem: Problem, model: Terms) -> float:
        part = without_widest_factor(problem, model)
        return super().deviance(part, tuple(range(part.n_terms)))

    def linear_response(self, problem: Problem) -> Floats:
        return problem.y_less_offset

    def check_ridge(self) -> None:
        pass

    def df_null(self, problem: Problem) -> int:
        return problem.least_squares.df_null

    def scale(self, problem: Problem) -> Scale:
        return Scale(Shape.LOG, problem.total_frequency)

    def precision(self, problem: Problem) -> Precision:
        perfect = problem.least_squares.perfect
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

    def diagnose(self, problem: Problem, chosen: Terms, labels: Sequence[str]) -> tuple[BestSubsetWarning, ...]:
        reduced = problem.least_squares.is_reduced
        deviance = RankFitter(problem).deviance(chosen) if reduced else self.deviance(problem, chosen)
        if not problem.precision.is_perfect(deviance):
            return ()
        return (perfect_fit_warning(chosen, labels),)


def require_linear(problem: Problem, purpose: str, advice: str) -> None:
    """Refuse any family but the linear one. `purpose` names what needs least squares."""
    if not isinstance(family := problem.family, Gaussian):
        raise BestSubsetError(
            f"{purpose} is for linear models, but the family is {family.name} with the {family.link} link. {advice}"
        )
