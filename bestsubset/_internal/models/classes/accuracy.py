"""How well the predicted probabilities of several classes match the classes."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from ...typing import Floats
from ..base.accuracy import Accuracy, Predictions
from .family import ClassesFamily, Multinomial, class_indicators


class ClassAccuracy(Accuracy, family=ClassesFamily):
    @cached_property
    def _indicators(self) -> Floats:
        return class_indicators(self.family, self.problem.y)

    def measures(self, found: Predictions) -> dict[str, float]:
        return self._class_measures(found, self._indicators[found.rows])

    def calibration(self, found: Predictions) -> pd.DataFrame:
        """The groups of each class against the rest, one table after another."""
        columns = zip(self.family.classes, found.mean.T, self._indicators.T, strict=True)
        tables = [self._grouped(found.rows, mean, y).assign(**{"class": label}) for label, mean, y in columns]
        return pd.concat(tables, ignore_index=True)


class MultinomialAccuracy(ClassAccuracy, family=Multinomial):
    def _slope(self, found: Predictions) -> float:
        """The one slope that best scales the scores of all the classes, each of which gets an intercept of its own."""
        from scipy.optimize import minimize  # It is slow to import.

        if not found.score.any():
            return math.nan
        shares, weights = self._indicators[found.rows], self.problem.row_weights[found.rows]
        weights, spread = weights / weights.sum(), found.score.std()
        score = found.score / spread

        def loss(params: Floats) -> tuple[float, Floats]:
            logs = log_softmax(np.insert(params[1:] + params[0] * score, 0, 0.0, axis=1), axis=1)
            errors = weights[:, None] * (np.exp(logs) - shares)[:, 1:]
            return -weights @ (shares * logs).sum(axis=1), np.append((errors * score).sum(), errors.sum(axis=0))

        start = np.append(spread, found.level.mean(axis=0))
        return float(minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-7}).x[0] / spread)
