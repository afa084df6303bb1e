"""statsmodels families and links that have no kernel. The compiled Newton steps call back for each row's values."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...problem import Encoded
from ...scale import Precision
from ...storage import stored
from ...typing import Floats
from ..base import responses
from ..base.links import ForeignLink, Link
from .distributions import TIE, Law

if TYPE_CHECKING:
    from ...design.design import Response


@stored("ForeignLaw")
class ForeignLaw(Law):
    """`like` is the known law that the family's class derives from, which then gives the range and the likelihood."""

    def __init__(self, original: Any, like: Law | None) -> None:
        self.original, self.like = copy.copy(original), like
        if hasattr(original, "n"):  # a binomial family remembers the trials of the last model that used it
            self.original.n = 1
        self.name = type(original).__name__.casefold()
        self.free_scale = like is None or like.free_scale
        if like is not None:
            self.mean_range = like.mean_range
        elif not hasattr(original, "var_power") or original.var_power == 0:
            self.mean_range = (-math.inf, math.inf)

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        if self.like is not None:
            return self.like.encode(response, weights)
        y = responses.numbers(response, f"the {self.name} family")
        with np.errstate(all="ignore"):
            typical = np.full(len(y), np.abs(y).mean())
            valid = np.isfinite(self.unit_deviance(y, typical)) & (y >= self.mean_range[0])
        if getattr(self.original, "var_power", 0) >= 2:
            valid &= y > 0
        responses.require(response, 0, valid, f"That is outside the range of the {self.name} family.")
        return y, weights, None

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return self.original.resid_dev(y, mean) ** 2

    def scale(self, w: Floats, f: Floats) -> Any:
        return super().scale(w, f) if self.like is None else self.like.scale(w, f)

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        if self.like is not None:
            return self.like.loglik(y, w, f, deviance)
        # Nelder and Pregibon's extended quasi-likelihood, in which a zero counts as 1/6.
        variance = self.original.variance(np.where(y == 0, 1 / 6, y))
        return -(w.sum() * (np.log(2 * np.pi * deviance / w.sum()) + 1) + w @ np.log(variance)) / 2

    def start(self, y: Floats, w: Floats) -> Floats:
        return np.maximum(super().start(y, w), 0.05 * np.abs(y).mean()) if self.like is None else self.like.start(y, w)

    def precision(self, y: Floats, w: Floats) -> Precision:
        if not self.free_scale:
            return super().precision(y, w)
        mean = self.start(y, w)
        return Precision(1e-13 * float(w @ (mean**2 / self.original.variance(mean))), TIE)

    def statsmodels(self, link: Any) -> Any:
        return copy.copy(self.original)


@dataclass(frozen=True, eq=False)
class RowFunction:
    """From a linear predictor to the deviance, and each row's score and expected information."""

    law: Law
    link: Link | ForeignLink
    family: Any
    """The law and the link together, as a statsmodels family."""
    y: Floats
    w: Floats

    def __call__(self, linear: Floats) -> tuple[float, Floats | float, Floats | float]:
        lowest, highest = self.law.mean_range
        with np.errstate(all="ignore"):
            mean = self.link.mean(linear)
            if not ((mean >= lowest) & (mean <= highest)).all():
                return math.inf, 0.0, 0.0
            deviance = float(self.w @ self.law.unit_deviance(self.y, mean))
            slope = self.family.link.inverse_deriv(linear)
            scaled = self.w * slope / np.maximum(self.family.variance(mean), 1e-300)
            score, weight = scaled * (self.y - mean), scaled * slope
            return deviance if math.isfinite(deviance + score.sum() + weight.sum()) else math.inf, score, weight
