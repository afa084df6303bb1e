"""New responses, drawn from a fitted model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...errors import BestSubsetError, listing
from ...problem import Family, PerFamily, Problem
from ...typing import Floats, Terms
from .fit import Fit

Generator = np.random.Generator
Draw = Callable[[Generator, Floats, Floats], Floats]
"""From the means, and the prior weights over the dispersion, to responses."""


class Simulator(PerFamily, family=Family):
    """Draws responses from the fit of one model. This base class draws each row alone, from the family's law."""

    def __init__(self, problem: Problem, model: Terms) -> None:
        fit = Fit.of(part := problem.on_model(model))
        self._prepare(part, fit, fit.linear_for(part))

    def _prepare(self, problem: Problem, fit: Fit, linear: Floats) -> None:
        family = problem.family
        if family.name not in _DRAWS:
            known = listing([*_DRAWS, "ordinal", "multinomial", "cox"])
            raise BestSubsetError(f"calibrate_q cannot simulate the {family.name} family. It can simulate {known}.")
        if fit.deviance <= problem.precision.perfect:
            raise BestSubsetError("calibrate_q has no noise to simulate: the smallest model fits perfectly.")
        self._law, self._mean = _DRAWS[family.name], family.mean(linear)
        self._precision = problem.row_weights / fit.dispersion

    def draw(self, rng: Generator) -> Floats:
        """A new y."""
        return self._law(rng, self._mean, self._precision)


def _gaussian(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    return mean + rng.standard_normal(len(mean)) / np.sqrt(precision)


def _binomial(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    # Weights that are no whole numbers cannot be trials.
    trials = np.maximum(1, np.rint(precision))
    if not np.allclose(trials, precision):
        trials = np.ones(len(mean))
    return rng.binomial(trials.astype(np.int64), mean) / trials


def _poisson(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    return rng.poisson(mean * precision) / precision


def negative_binomial(rng: Generator, mean: Floats, precision: Floats, alpha: float = 1.0) -> Floats:
    return _poisson(rng, _gamma(rng, mean, precision / alpha), precision)


def _gamma(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    return np.maximum(rng.gamma(precision, mean / precision), np.finfo(float).tiny)


def _inverse_gaussian(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    return rng.wald(mean, precision)


_DRAWS: dict[str, Draw] = {
    "gaussian": _gaussian,
    "binomial": _binomial,
    "poisson": _poisson,
    "negative_binomial": negative_binomial,
    "gamma": _gamma,
    "inverse_gaussian": _inverse_gaussian,
}
