"""Validation of a model with absorbed effects. As in its folds, it is judged on what the effects leave."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...columns import starts_of
from ...problem import Problem
from ...typing import Floats, Rows
from ..base.accuracy import Accuracy, Predictions
from ..base.fit import Fit
from ..linear.family import Gaussian
from .family import Absorbing
from .prediction import held_out


class AbsorbedAccuracy(Accuracy, family=Absorbing):
    """The `level` of a prediction is the part of the response that the effects fit."""

    @property
    def predicted_name(self) -> str:
        return "deviation from the effects"

    def predictions(self, fit: Fit, target: Problem, rows: Rows, source: int = 0) -> Predictions:
        [left] = held_out(fit.problem, [target])
        score, within = left[:, :-1] @ fit.params, left[:, -1]
        sources = np.full(len(rows), source)
        return Predictions(rows, sources, target.y_less_offset - within, score, target.y - within + score)

    def measures(self, found: Predictions) -> dict[str, float]:
        within, score, weights = self._within(found), found.score, self.problem.row_weights[found.rows]
        error, null, spread = (np.average(each**2, weights=weights) for each in (within - score, within, score))
        return {
            "R2": float(1 - error / null) if null > 0 else math.nan,
            "rmse": math.sqrt(error),
            "slope": float(np.average(score * within, weights=weights) / spread) if spread > 0 else math.nan,
        }

    def calibration(self, found: Predictions) -> pd.DataFrame:
        count, weights = len(found.rows), self.problem.row_weights[found.rows]
        plain = Problem(np.empty((count, 0)), starts_of([]), self._within(found), Gaussian(), False, weights)
        return Accuracy(plain).calibration(found._replace(rows=np.arange(count), mean=found.score))

    def _within(self, found: Predictions) -> Floats:
        return self.problem.y_less_offset[found.rows] - found.level
