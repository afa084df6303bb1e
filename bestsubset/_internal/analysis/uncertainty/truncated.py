"""Normal and chi distributions on a union of intervals. Masses are logarithms, since the tails underflow.

Intervals are the rows (low, high) of an array.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaln, log_ndtr

from ...typing import Floats

_FARTHEST = 1e7
"""Beyond so many standard deviations the logarithms lose their digits, and a confidence limit counts as infinite."""


class Unimodal(Protocol):
    """A distribution with one mode, and a spread of about 1."""

    @property
    def mode(self) -> float: ...

    def log_masses(self, intervals: Floats) -> Floats: ...


@dataclass(frozen=True)
class UnitNormal:
    mode: float

    def log_masses(self, intervals: Floats) -> Floats:
        low, high = (intervals - self.mode).T
        # The distribution function is accurate in its lower tail, so the upper one is reflected.
        upper = low > 0
        return _log_difference(log_ndtr(np.where(upper, -low, high)), log_ndtr(np.where(upper, -high, low)))


@dataclass(frozen=True)
class Chi:
    df: int

    @property
    def mode(self) -> float:
        return math.sqrt(self.df - 1)

    def log_masses(self, intervals: Floats) -> Floats:
        low, high = intervals.clip(0, 1e150).T
        return _log_difference(self._log_survival(low), self._log_survival(high))

    def _log_survival(self, values: Floats) -> Floats:
        half = values**2 / 2
        # With a whole number of degrees of freedom the upper tail is a finite sum.
        powers = np.arange(self.df % 2 / 2, self.df / 2)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            upper = np.logaddexp.reduce(powers * np.log(half) - half - gammaln(powers + 1), axis=0)
            if self.df % 2:
                upper = np.logaddexp(upper, math.log(2) + log_ndtr(-values))
            lower = gammainc(self.df / 2, half)
            return np.where(lower < 0.5, np.log1p(-lower), upper)


def log_odds_above(law: Unimodal, intervals: Floats, observed: float) -> float:
    """The log odds of a value above the observed one, given a value in the intervals. None of them straddles it."""
    masses, above = law.log_masses(intervals), intervals[:, 0] >= observed
    return float(np.logaddexp.reduce(masses[above]) - np.logaddexp.reduce(masses[~above]))


def normal_mean_at(log_odds: float, intervals: Floats, observed: float) -> float:
    """The mean that gives a truncated normal these log odds of exceeding the observed value. They rise with it."""

    def excess(shift: float) -> float:
        return log_odds_above(UnitNormal(observed + shift), intervals, observed) - log_odds

    near, far = 0.0, -math.copysign(4, excess(0))
    while excess(far) * far < 0:
        if abs(far) > _FARTHEST:
            return math.copysign(math.inf, far)
        near, far = far, 4 * far
    return observed + brentq(excess, near, far, xtol=1e-10)


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return larger + np.log(-np.expm1(np.minimum(smaller - larger, 0)))
