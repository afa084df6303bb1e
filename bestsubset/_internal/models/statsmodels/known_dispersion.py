"""A generalised linear model whose dispersion the given fit has fixed, as by `fit(scale=1.0)`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...design.design import Response
from ...errors import BestSubsetError, BestSubsetWarning
from ...problem import Encoded, Problem
from ...scale import Scale, Shape
from ...storage import stored
from ...typing import Floats, Terms
from ..base.fit import Fit
from ..glm.family import Generalized
from ..glm.fit import GLMFit
from ..glm.quasi import quasi_of
from ..glm.simulation import GLMSimulator


@stored("KnownDispersion")
@dataclass
class KnownDispersion(Generalized):
    """A row's variance is the dispersion over its weight. So the weights are divided by it, which leaves it at 1."""

    known: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.free_scale = self.has_dispersion = False

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        encode = quasi_of(self).encode if self.name in ("poisson", "binomial") else super().encode
        y, weights, remark = encode(response, weights)
        fixed = f"The dispersion is fixed at {self.known:g}, as in the fit given, and deviances are divided by it."
        return y, (np.ones(len(y)) if weights is None else weights) / self.known, f"{remark or ''} {fixed}".strip()

    def scale(self, problem: Problem) -> Scale:
        return Scale(Shape.LINEAR, 1.0)

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        law, y, weights, counts = self.law, problem.y, problem.row_weights, problem.row_frequencies
        if not law.free_scale:  # A count has no likelihood at another dispersion than 1. This is the quasi-likelihood.
            return law.loglik(y, weights * self.known, counts, deviance * self.known) / self.known
        # The log-likelihood plus half the deviance is the same at all means, so any one mean gives that constant.
        family, mean = law.statsmodels(self.link_function.statsmodels()), np.full(len(y), y.mean())
        constant = family.loglike(y, mean, weights / counts, counts) + weights @ law.unit_deviance(y, mean) / 2
        return constant - deviance / 2

    def can_show_dispersion(self, problem: Problem) -> bool:
        return False

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        return []


class KnownDispersionFit(GLMFit, family=KnownDispersion):
    family: KnownDispersion


class KnownDispersionSimulator(GLMSimulator, family=KnownDispersion):
    def _prepare(self, problem: Problem, fit: Fit, linear: Floats) -> None:
        assert isinstance(fit, KnownDispersionFit)
        if not fit.law.free_scale:
            raise BestSubsetError(f"calibrate_q has no {fit.law.name} law with a dispersion of {fit.family.known:g}.")
        super()._prepare(problem, fit, linear)
