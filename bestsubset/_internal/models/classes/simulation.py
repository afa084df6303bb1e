"""New classes, drawn from a fitted ordinal or multinomial model."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...problem import Problem
from ...typing import Floats
from ..base.fit import Fit
from ..base.simulation import Simulator
from .family import ClassesFamily


class ClassSimulator(Simulator, family=ClassesFamily):
    def _prepare(self, problem: Problem, fit: Fit, linear: Floats) -> None:
        self._cumulative = np.cumsum(problem.family.mean(linear), axis=1)[:, :-1]
        """Each row's probability of a class up to the k-th, for all classes but the last."""

    def draw(self, rng: Generator) -> Floats:
        return (rng.random((len(self._cumulative), 1)) > self._cumulative).sum(axis=1).astype(float)
