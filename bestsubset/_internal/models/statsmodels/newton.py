"""Newton's method for a likelihood of which little is known.

A bound is only as good as the fit behind it, and statsmodels' optimisers often stop short.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...typing import Floats

Value = Callable[[Floats], float]
Gradient = Callable[[Floats], Floats]

_MOST_STEPS = 200
_CONVERGED = 1e-8
"""A fit has converged if one more step promises less than this fall in -2 log-likelihood."""
_STALLED = 1e-4
"""The looser limit that holds where rounding in the likelihood lets no step gain."""
_FLAT = 1e-10
"""The least curvature by which a step is divided."""


class Peak(NamedTuple):
    llf: float
    point: Floats
    covariance: Floats


def highest(peaks: Iterable[Peak | None]) -> Peak | None:
    return max(filter(None, peaks), key=lambda peak: peak.llf, default=None)


def derivative(function: Callable[[Floats], Floats | float], point: Floats, steps: Floats) -> Floats:
    """By central differences, with a row for each coordinate."""
    differences = [(function(point + step) - function(point - step)) / (2 * step.sum()) for step in np.diag(steps)]
    return np.array(differences)


def climb(value: Value, gradient: Gradient | None, point: Floats, units: Floats, reach: Floats) -> Peak | None:
    """The maximum uphill from `point`, or None if none is reached.

    `units` are rough standard errors. No step is longer than `reach`. A missing gradient is made of differences.
    """

    def slope_at(place: Floats) -> Floats:
        return derivative(value, place, 1e-3 * units) if gradient is None else gradient(place)

    height = value(point)
    if not np.isfinite(height):
        return None
    if not len(point):
        return Peak(height, point, np.empty((0, 0)))
    for _ in range(_MOST_STEPS):
        slope = units * slope_at(point)
        curvature = -derivative(slope_at, point, (1e-2 if gradient is None else 1e-3) * units) * np.outer(units, units)
        if not np.isfinite(slope.sum() + curvature.sum()):
            return None
        bends, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        # Where the likelihood bends upwards, Newton's own step would lead down.
        inverse = (axes / np.maximum(np.abs(bends), _FLAT)) @ axes.T
        step = inverse @ slope
        promise, covariance = float(slope @ step), inverse * np.outer(units, units)
        if bends[0] < -1e-4 and promise < _STALLED:  # A saddle, such as a variance of zero that ought to be positive.
            step = np.copysign(1, slope @ axes[:, 0]) * axes[:, 0]
        elif promise < _CONVERGED:
            return Peak(height, point, covariance)
        step *= units
        step /= max(1, np.abs(step / reach).max())
        for _ in range(40):
            # A gain far beyond what the slope foretells is a leap to where the formula is no likelihood at all.
            if 0 < (gain := value(point + step) - height) < 1 + 2 * slope @ (step / units):
                break
            step /= 2
        else:
            return Peak(height, point, covariance) if promise < _STALLED else None
        height, point = height + gain, point + step
        units = units / np.sqrt(np.clip(np.diag(curvature), 1, 100))
    return None
