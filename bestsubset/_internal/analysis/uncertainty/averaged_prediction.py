"""The weighted mean of many models' predictions, and its error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ...errors import emit, one_of
from ...typing import Floats, Rows
from ..inference import covariance_root
from ..outcome import Outcome
from ..prediction import SCALES, Predictors
from .averaging import Average, heaviest_refits

_BLOCK = 2**20
_STEP = 1e-4
"""The step of a numerical derivative, in standard errors."""


@dataclass(frozen=True, eq=False)
class AveragedPredictors(Predictors):
    outcome: Outcome
    average: Average

    @classmethod
    def of_average(cls, outcome: Outcome, average: Average, new: Any) -> AveragedPredictors:
        rows = Predictors.of(outcome.design, outcome.problem, average.terms, average.columns, new)
        return cls(rows.problem, rows.X, rows.offset, rows.index, outcome, average, absorbed=rows.absorbed)

    def predict(self, params: Floats, which: str) -> Floats:
        """The weighted mean of the models' predictions. `params` are the averaged coefficients."""
        linear = super().predict(params, "linear")
        if self._is_linear(which):
            return super().predict(params, which)
        mean = np.asarray(sum(np.tensordot(weights, each, 1) for weights, each in self._by_model(which)))
        emit(self._doubts(linear, mean))
        return mean

    def table(self, quantile: float, which: str) -> pd.DataFrame:
        one_of("which", which, SCALES)
        mean = self.predict(self.average.params, which)
        se = self._errors(mean, which)
        if self._is_linear(which):
            lower, upper = mean - quantile * se, mean + quantile * se
        elif mean.ndim > 1:
            mean = mean.clip(0, 1)
            margin = quantile * se / np.maximum(mean * (1 - mean), 1e-300)
            lower, upper = expit(logit(mean) - margin), expit(logit(mean) + margin)
        else:
            lower, upper = self._through_the_link(mean, se, quantile)
        parts = {"mean": mean, "se": se, "lower": lower, "upper": upper}
        if mean.ndim == 1:
            return pd.DataFrame(parts, self.index)
        classes = list(self.problem.family.classes)[-mean.shape[1] :]
        return pd.concat({name: pd.DataFrame(part, self.index, classes) for name, part in parts.items()}, axis=1)

    def _through_the_link(self, mean: Floats, se: Floats, quantile: float) -> tuple[Floats, Floats]:
        family, linear = self.problem.family, self.predict(self.average.params, "linear")
        margin = quantile * self._errors(linear, "linear")
        with np.errstate(all="ignore"):
            lower, upper = np.sort([family.mean(linear - margin), family.mean(linear + margin)], axis=0)
        # An interval that crosses a pole of the link cannot be mapped back, so it is made on the mean's own scale.
        least, most = family.mean_range
        lost = ~((least <= lower) & (lower <= mean) & (mean <= upper) & (upper <= most))
        lower[lost], upper[lost] = np.clip([mean - quantile * se, mean + quantile * se], least, most)[:, lost]
        return lower, upper

    def _is_linear(self, which: str) -> bool:
        """Whether the average of the predictions is the prediction from the averaged coefficients."""
        return which == "linear" or self.problem.family.link == "identity"

    def _by_model(self, which: str) -> Iterator[tuple[Floats, Floats]]:
        """The models' weights and their predictions, some at a time."""
        average, step = self.average, max(1, _BLOCK // max(1, len(self.X)))
        weights = average.weights / average.weights.sum()
        for start in range(0, len(weights), step):
            linear = self.problem.family.linear(average.coefficients[start : start + step], self.X, self.offset)
            yield weights[start : start + step], linear if which == "linear" else self.problem.family.mean(linear)

    def _errors(self, centre: Floats, which: str) -> Floats:
        average, family = self.average, self.problem.family
        if average.between is not None:
            variance = (family.linear(covariance_root(average.between), self.X, None) ** 2).sum(axis=0)
        else:
            variance = sum(np.tensordot(weights, (each - centre) ** 2, 1) for weights, each in self._by_model(which))
        for number, (weight, places, root) in enumerate(self._within):
            steps = np.zeros((len(root), len(average.params)))
            steps[:, places] = root
            shifts = family.linear(steps, self.X, None)
            if not self._is_linear(which):
                # With one linear predictor to a row, a single step serves for all the parameters.
                shifts = _STEP * (np.linalg.norm(shifts, axis=0, keepdims=True) if shifts.ndim == 2 else shifts)
                linear = family.linear(average.coefficients[number], self.X, self.offset)
                shifts = (family.mean(linear + shifts) - family.mean(linear - shifts)) / (2 * _STEP)
            variance += weight * (shifts**2).sum(axis=0)
        if self.absorbed is not None:
            variance += self.outcome.fit.dispersion * self.effect_variances()
        return np.sqrt(variance)

    @cached_property
    def _within(self) -> list[tuple[float, Rows, Floats]]:
        """Weights, places of parameters and roots of covariances. The heaviest models stand for all."""
        average = self.average
        if average.within is not None:
            return [(1.0, np.arange(len(average.params)), covariance_root(average.within))]
        refits = heaviest_refits(self.outcome, average.models, average.columns)
        roots = [(places, covariance_root(covariance)) for places, _, covariance in refits]
        weights = average.weights[: len(roots)] / average.weights[: len(roots)].sum()
        return [(weight, *each) for weight, each in zip(weights, roots, strict=True)]
