"""The scale of a deviance: how it becomes a score, and how finely two deviances can be told apart."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from .storage import stored


@stored("Shape")
class Shape(enum.IntEnum):
    """How a score rises with the deviance D. The values are those of `kernels/scale.pxd`."""

    LINEAR = 0
    """factor * D"""
    LOG = 1
    """factor * log D"""
    GAMMA = 2
    """-2 factor (a log a - a - lgamma a), with a = factor / D"""


@stored("Scale")
@dataclass(frozen=True)
class Scale:
    """A rising function of the deviance, up to a constant."""

    shape: Shape
    factor: float


@dataclass(frozen=True)
class Precision:
    """How finely deviances can be told apart."""

    perfect: float
    """A deviance at or below this one is a perfect fit. All perfect fits tie."""
    relative: float
    """Deviances that differ by less than this share of their size tie."""
    root: float = 0.0
    """So do those whose square roots differ by less than this: rounding in the residuals of an almost perfect fit."""

    def is_perfect(self, deviance: float) -> bool:
        """The comparison allows for rounding, since a fitter may report a perfect fit as `perfect` itself."""
        return deviance <= self.perfect * (1 + 1e-9)
