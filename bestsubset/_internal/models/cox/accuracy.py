"""How well a Cox model's predictions match the survival times."""

from __future__ import annotations

import numpy as np

from ...problem import Problem
from ...typing import Floats, Rows
from ..base.accuracy import Accuracy, Predictions
from ..base.classification import TIED_DECIMALS
from ..base.fit import Fit
from .diagnostics import concordance
from .family import CoxFamily
from .risk_sets import RiskSets


class CoxAccuracy(Accuracy, family=CoxFamily):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        times = np.sort(problem.y[problem.y[:, -1] > 0, -2])
        self._horizon = times[len(times) // 2]
        """Risks are those up to the median time of the events."""

    @property
    def predicted_name(self) -> str:
        return f"risk by time {self._horizon:.4g}"

    def classes(self) -> Floats:
        return self.problem.y[:, -1]

    def _mean(self, fit: Fit, target: Problem, linear: Floats) -> Floats:
        return 1 - fit.survival(linear, target.strata, np.array([self._horizon]))[:, 0]

    def measures(self, found: Predictions) -> dict[str, float]:
        sets, linear = self._sets(found.rows, self._strata(found)), self._levelled(found).round(TIED_DECIMALS)
        return {"concordance": concordance(sets, linear), "slope": self._slope(found)}

    def _strata(self, found: Predictions) -> Rows:
        groups, strata = self._compared(found), self.problem.strata
        keys = groups if strata is None else groups * (int(strata.max()) + 1) + strata[found.rows]
        return np.unique(keys, return_inverse=True)[1]

    def _observed(self, rows: Rows, y: Floats) -> float:
        """One less the Kaplan-Meier estimate."""
        sets = self._sets(rows, None)
        return float(1 - sets.kaplan_meier()[np.searchsorted(sets.times, self._horizon, side="right")])

    def _sets(self, rows: Rows, strata: Rows | None) -> RiskSets:
        return RiskSets.of(self.problem.y[rows], strata, self.problem.row_weights[rows], np.ones(len(rows)), "breslow")
