"""New survival times, drawn from a fitted Cox model."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...errors import BestSubsetError
from ...problem import Problem
from ...typing import Floats
from ..base.fit import Fit
from ..base.simulation import Simulator
from .family import CoxFamily


class CoxSimulator(Simulator, family=CoxFamily):
    """Keeps each stratum's times and statuses, and deals them out to its rows anew. It needs no baseline hazard.

    In the order of time, an event goes to a row at risk in proportion to its hazard, a censoring to any row at risk.
    """

    def _prepare(self, problem: Problem, fit: Fit, linear: Floats) -> None:
        if problem.y.shape[1] == 3:
            raise BestSubsetError(
                "calibrate_q cannot simulate start and stop times: a subject's later rows depend on when it failed."
            )
        self.y, self.linear = problem.y, linear
        self.strata = np.zeros(problem.n_rows, dtype=np.int32) if problem.strata is None else problem.strata

    def draw(self, rng: Generator) -> Floats:
        n = len(self.y)
        # A sort by log hazard plus Gumbel noise draws rows without replacement in proportion to their hazards.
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
