"""New responses, drawn from a fitted model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ...errors import BestSubsetError, listing
from ...problem import Estimate, Problem
from ...typing import Floats, Ints, Terms

Generator = np.random.Generator
Draw = Callable[[Generator, Floats, Floats], Floats]


class Simulator(Protocol):
    def draw(self, rng: Generator) -> Floats:
        """A new y."""


def _fitted(problem: Problem, model: Terms) -> tuple[Estimate, Floats]:
    [estimate] = problem.estimate([model])
    return estimate, problem.family.linear(estimate.params, problem.X[:, problem.columns_of(model)], problem.offset)


def survival_draws(problem: Problem, model: Terms) -> Simulator:
    strata = np.zeros(problem.n_rows, dtype=np.int32) if problem.strata is None else problem.strata
    return _Survival(problem.y, _fitted(problem, model)[1], strata)


def class_draws(problem: Problem, model: Terms) -> Simulator:
    return _Classes(np.cumsum(problem.family.mean(_fitted(problem, model)[1]), axis=1)[:, :-1])


def independent_draws(problem: Problem, model: Terms, alpha: float | None = None) -> Simulator:
    """For a generalised linear model. `alpha` is a negative binomial's."""
    family, (estimate, linear) = problem.family, _fitted(problem, model)
    if family.name not in _DRAWS:
        known = [*_DRAWS, "ordinal", "multinomial", "cox"]
        raise BestSubsetError(
            f"calibrate_q cannot simulate the {family.name} family. It can simulate {listing(known)}."
        )
    if estimate.deviance <= problem.precision.perfect:
        raise BestSubsetError("calibrate_q has no noise to simulate: the smallest model fits perfectly.")
    mean, weights = family.mean(linear), problem.row_weights
    draw, power = _DRAWS[family.name]
    if alpha is not None:
        draw = partial(_negative_binomial, alpha=alpha)
    dispersion = 1.0
    if power is not None:
        dispersion = float(weights @ ((problem.y - mean) ** 2 / mean**power)) / (problem.n_rows - len(estimate.params))
    return _Independent(draw, mean, weights / dispersion)


@dataclass(frozen=True, eq=False)
class _Independent:
    law: Draw
    mean: Floats
    precision: Floats
    """The prior weights over the dispersion."""

    def draw(self, rng: Generator) -> Floats:
        return self.law(rng, self.mean, self.precision)


@dataclass(frozen=True, eq=False)
class _Classes:
    cumulative: Floats
    """Each row's probability of a class up to the k-th, for all classes but the last."""

    def draw(self, rng: Generator) -> Floats:
        return (rng.random((len(self.cumulative), 1)) > self.cumulative).sum(axis=1).astype(float)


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


def _negative_binomial(rng: Generator, mean: Floats, precision: Floats, alpha: float = 1.0) -> Floats:
    return _poisson(rng, _gamma(rng, mean, precision / alpha), precision)


def _gamma(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    return np.maximum(rng.gamma(precision, mean / precision), np.finfo(float).tiny)


def _inverse_gaussian(rng: Generator, mean: Floats, precision: Floats) -> Floats:
    return rng.wald(mean, precision)


_DRAWS: dict[str, tuple[Draw, int | None]] = {
    "gaussian": (_gaussian, 0),
    "binomial": (_binomial, None),
    "poisson": (_poisson, None),
    "negative_binomial": (_negative_binomial, None),
    "gamma": (_gamma, 2),
    "inverse_gaussian": (_inverse_gaussian, 3),
}
"""For each family, its draws and, where the dispersion is free, the power of the mean in its variance."""


@dataclass(frozen=True, eq=False)
class _Survival:
    """Keeps each stratum's times and statuses, and deals them out to its rows anew. It needs no baseline hazard.

    In the order of time, an event goes to a row at risk in proportion to its hazard, a censoring to any row at risk.
    """

    y: Floats
    linear: Floats
    strata: Ints

    def draw(self, rng: Generator) -> Floats:
        n = len(self.y)
        # The first of a race of exponential clocks is such a draw, and so is the first of those that remain.
        by_hazard = np.lexsort((-self.linear - rng.gumbel(size=n), self.strata))
        by_chance = np.lexsort((rng.random(n), self.strata))
        queues = iter(by_chance.tolist()), iter(by_hazard.tolist())
        outcomes = self.y[np.lexsort((-self.y[:, 1], self.y[:, 0], self.strata))]
        taken: dict[int, None] = {}
        for status in outcomes[:, 1].astype(int).tolist():
            taken[next(row for row in queues[status] if row not in taken)] = None
        y = np.empty_like(self.y)
        y[list(taken)] = outcomes
        return y
