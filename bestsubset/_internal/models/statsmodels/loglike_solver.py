"""Fits by a class's `loglike`. The model has all columns, and a subset's fit keeps the other coefficients at zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...problem.layout import Layout
from ...typing import Floats, Rows
from .fitter import Solution
from .newton import Peak, climb, derivative, highest

_LOOSE = 25.0
"""A parameter on a log or logit scale is taken to have run off towards infinity if its variance is above this."""


class LoglikeSolver:
    """A point holds all of the class's parameters, with logarithms in place of those that must be positive."""

    def __init__(
        self, model: Any, layout: Layout, order: Rows, start: Floats, is_extra: Any, floors: Floats, caps: Floats
    ) -> None:
        """`is_extra` marks the parameters that are no coefficients. Positive ones stay between `floors` and `caps`."""
        self.model, self._layout, self._order, self._is_extra = model, layout, order, is_extra
        self._floors, self._caps = floors, caps
        self._is_log = np.zeros(len(start), dtype=bool)
        start = np.where(floors > 0, np.where(np.abs(start) < 0.05, 0.05, start), start)
        start = np.where(np.isfinite(caps), np.clip(start, 2, 30), start)  # The likelihood is flat near a cap.
        is_log = self._is_log.copy()
        for place in np.flatnonzero(is_extra & (start > 0)):
            is_log[place] = not np.isfinite(self._value(np.where(np.arange(len(start)) == place, -1e-3 * start, start)))
        is_log |= np.isfinite(caps)
        self._is_log, self.cold = is_log, np.where(is_log, np.log(np.abs(start)), start)
        # The scaled columns are of like size, so the unit of the first serves for all.
        self.units = np.ones(len(start))
        first = order[: layout.size(1)]
        self.units[first] = [self._unit(place) for place in first]
        slopes = layout.slopes(order)
        self.units[slopes] = np.resize(layout.slopes(self.units[first]), len(slopes))
        self._has_score = self._score_is_right(first)

    def natural(self, point: Floats) -> Floats:
        return np.where(self._is_log, self._floors + 1 / (np.exp(-point) + 1 / self._caps), point)

    def _stretch(self, point: Floats) -> Floats:
        """The derivative of `natural`."""
        return np.where(self._is_log, np.exp(point) / (1 + np.exp(point) / self._caps) ** 2, 1)

    def _value(self, point: Floats) -> float:
        try:
            value = float(self.model.loglike(self.natural(point)))
        except (ArithmeticError, ValueError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    def _gradient(self, point: Floats) -> Floats:
        try:
            return self.model.score(self.natural(point)) * self._stretch(point)
        except (ArithmeticError, ValueError):
            return np.full(len(point), np.nan)

    def _unit(self, place: int) -> float:
        """Roughly the step that costs 1 in log-likelihood, if taken both ways."""
        height, axis = self._value(self.cold), np.arange(len(self.cold)) == place

        def is_long(step: float) -> bool:
            return not abs(2 * height - self._value(self.cold + step * axis) - self._value(self.cold - step * axis)) < 1

        step, too_long = 0.1, is_long(0.1)
        for _ in range(30):
            step *= 1 / 3 if too_long else 3
            if is_long(step) != too_long:
                break
        return step

    def _score_is_right(self, places: Rows) -> bool:
        """Whether the class has a gradient of its own that agrees with its likelihood."""
        if type(self.model).score.__qualname__.startswith(("GenericLikelihoodModel.", "LikelihoodModel.")):
            return False
        point, units = self.cold + 0.2 * self.units * np.isin(np.arange(len(self.cold)), places), self.units[places]
        wanted = derivative(lambda part: self._value(placed(point, places, part)), point[places], 1e-3 * units)
        try:
            return np.allclose(self._gradient(point)[places] * units, wanted * units, 1e-4, 1e-5)
        except (NotImplementedError, TypeError):
            return False

    def solve(self, columns: Rows, starts: Sequence[Floats]) -> Solution | None:
        free, zeros = self._order[self._layout.places(columns)], np.zeros(len(self.cold))

        def value(part: Floats) -> float:
            return self._value(placed(zeros, free, part))

        def gradient(part: Floats) -> Floats:
            return self._gradient(placed(zeros, free, part))[free]

        def from_start(part: Floats) -> Peak | None:
            reach = np.where(self._is_log[free], 2, np.inf)
            return climb(value, gradient if self._has_score else None, part, self.units[free], reach)

        peak = from_start(max((start[free] for start in [*starts, self.cold]), key=value))
        if peak is None and starts:
            peak = from_start(self.cold[free])
        if peak is not None and (loose := self._is_extra[free] & (np.diag(peak.covariance) > _LOOSE)).any():
            # Far out the likelihood is flat, so a start there would stay even if there were a peak further in.
            peak = highest([peak, from_start(np.where(loose, 0, peak.point))])
        if peak is None:
            return None
        point = placed(zeros, free, peak.point)
        stretch = self._stretch(point)[free]
        return Solution(peak.llf, point, self.natural(point)[free], peak.covariance * np.outer(stretch, stretch))


def placed(whole: Floats, places: Rows, part: Floats) -> Floats:
    whole = whole.copy()
    whole[places] = part
    return whole
