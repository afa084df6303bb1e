"""Poisson and binomial models whose variance has a free factor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import BestSubsetError, BestSubsetWarning
from ...problem import Encoded, Family, Problem
from ...problem.layout import Layout
from ...scale import Scale, Shape
from ...storage import stored
from ...typing import Floats, Terms
from ..base import responses
from .dispersion import full_pearson
from .distributions import Binomial, Poisson
from .family import Generalized

if TYPE_CHECKING:
    from ...design.design import Response


@stored("Quasi")
@dataclass
class Quasi(Generalized):
    """The log-likelihood is minus half the deviance over one dispersion for all models, so AIC is QAIC.

    Standard errors take the dispersion from their own model, as R's do.
    """

    given: float | None = None
    """The dispersion. By default it is Pearson's, of the model with all terms."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.name, self.free_scale = f"quasi{self.law.name}", True

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        if isinstance(self.law, Binomial):
            return self._reachable(response, *responses.binomial(response, weights, whole=False))
        return self._reachable(response, responses.counts(response, self.name), weights, None)

    def layout(self, problem: Problem) -> Layout:
        return replace(super().layout(problem), n_nuisance=1)

    def dispersion(self, problem: Problem) -> float:
        if self.given is not None:
            return self.given
        pearson = full_pearson(problem)
        if pearson is None or pearson.statistic <= 1e3 * problem.precision.perfect:
            why = "leaves no residual degree of freedom" if pearson is None else "fits perfectly"
            raise BestSubsetError(
                f"The {self.name} family takes its dispersion from the model with all terms, but that model {why}. "
                "Give the dispersion, as in QBIC(dispersion=2), or offer fewer terms."
            )
        return pearson.dispersion

    def scale(self, problem: Problem) -> Scale:
        return Scale(Shape.LINEAR, 1 / problem.dispersion)

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return -np.asarray(deviance) / (2 * problem.dispersion)

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        return []


def quasi_of(family: Family, dispersion: float | None = None) -> Quasi:
    """The family with a free factor in its variance. By default that is estimated from the full model."""
    if not isinstance(family, Generalized) or type(family.law) not in (Poisson, Binomial):
        raise BestSubsetError(
            f"QAIC, QAICc and QBIC are for Poisson and binomial models, but the family is {family.name}. "
            "Use AIC, AICc or BIC."
        )
    return Quasi(family.law, family.link_function, dispersion)
