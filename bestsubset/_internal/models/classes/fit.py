"""Ordinal and multinomial models at their estimates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...problem import Problem
from ...typing import Floats
from ..base.classification import Classification
from ..base.fit import Test
from ..newton.fit import NewtonFit
from .assumptions import parallel_slopes
from .family import Multinomial, OrdinalFamily, class_indicators

LATENT_LAWS = {"logit": "logistic", "probit": "norm", "cloglog": "gumbel_l", "loglog": "gumbel_r", "cauchit": "cauchy"}


class ClassFit(NewtonFit):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.classes = problem.family.classes

    @cached_property
    def linear(self) -> Floats:
        """A column for each class but the first."""
        return self.problem.family.linear(self.params, self.problem.X, self.problem.offset)

    @cached_property
    def probabilities(self) -> Floats:
        return self.problem.family.mean(self.linear)

    @cached_property
    def observed(self) -> Floats:
        return class_indicators(self.problem.family, self.problem.y)

    @cached_property
    def classification(self) -> Classification:
        # Equal rows must get equal probabilities, which a matrix product does not promise.
        return Classification(self.probabilities.round(13).T, self.observed.T, self.problem.row_weights, self.classes)


class OrdinalFit(ClassFit, family=OrdinalFamily):
    @property
    def latent_law(self) -> Any:
        """The scipy.stats distribution whose distribution function is the inverse link."""
        from scipy import stats

        return getattr(stats, LATENT_LAWS[self.problem.family.link])

    @property
    def scores(self) -> Floats:
        chance = np.maximum((self.probabilities * self.observed).sum(axis=1), 1e-300)
        # Raising a threshold moves probability from the class above it to the class below.
        with np.errstate(over="ignore"):
            thresholds = -np.diff(self.observed) * self.latent_law.pdf(-self.linear)
        thresholds *= (self.problem.row_weights / chance)[:, None]
        return np.hstack([thresholds, -thresholds.sum(axis=1, keepdims=True) * self.problem.X])

    def tests(self, terms: Sequence[str]) -> dict[str, Test]:
        with np.errstate(all="ignore"):
            test = parallel_slopes(self.problem, self.probabilities, self.observed, self.latent_law.pdf(-self.linear))
        name = "Proportional odds" if self.problem.family.link == "logit" else "Parallel slopes"
        return {} if test is None else {f"{name} (score test)": test}


class MultinomialFit(ClassFit, family=Multinomial):
    @property
    def scores(self) -> Floats:
        residuals = self.problem.row_weights[:, None] * (self.observed - self.probabilities)[:, 1:]
        return (self.exog[:, :, None] * residuals[:, None, :]).reshape(len(residuals), len(self.params))
