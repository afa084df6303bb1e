"""The distributions of generalised linear models: their range, deviance and log-likelihood."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaln, gammaln, xlog1py, xlogy

from ...problem import Encoded
from ...scale import Precision, Scale, Shape
from ...storage import stored
from ...typing import Floats
from ..base import responses
from ..base.links import Link

if TYPE_CHECKING:
    from ...design.design import Response

TIE = 1e-10
"""Fits converge to a hundredth of this share of their deviance."""


class Law(ABC):
    """Throughout, `f` holds the frequencies, and `w` the prior weights times those."""

    name: str
    default_link: Link
    statsmodels_class: str
    free_scale = False
    """Whether the variance has a factor to be estimated."""
    ratios: tuple[str, str] | None = None
    """The link under which exp(coefficient) is a familiar ratio, and that ratio's name."""
    mean_range = (0.0, math.inf)

    @abstractmethod
    def encode(self, response: Response, weights: Floats | None) -> Encoded: ...

    @abstractmethod
    def unit_deviance(self, y: Floats, mean: Floats) -> Floats: ...

    @abstractmethod
    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        """R's `logLik`."""

    def scale(self, w: Floats, f: Floats) -> Scale:
        return Scale(Shape.LOG, float(w.sum())) if self.free_scale else Scale(Shape.LINEAR, 1.0)

    def start(self, y: Floats, w: Floats) -> Floats:
        """Means near the data and inside the range."""
        return (y + (w @ y / w.sum() if y.any() else 0.1)) / 2

    def precision(self, y: Floats, w: Floats) -> Precision:
        # The deviance of counts is a difference of terms as large as y log y, and inherits their rounding.
        magnitude = float(w @ (y * (1 + np.log1p(y))))
        return Precision(1e-11 * float(w.sum()) + 1e-14 * magnitude, TIE, 1e-16 * magnitude / math.sqrt(w.sum()))

    def statsmodels(self, link: Any) -> Any:
        from statsmodels.genmod import families

        return getattr(families, self.statsmodels_class)(link, check_link=False)


@stored("Binomial")
@dataclass(frozen=True)
class Binomial(Law):
    name = "binomial"
    default_link = Link("logit")
    statsmodels_class = "Binomial"
    ratios = ("logit", "odds ratio")
    mean_range = (0.0, 1.0)

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        return responses.binomial(response, weights)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        mean = np.clip(mean, 1e-300, 1 - 2**-53)
        return 2 * (xlogy(y, y / mean) + xlogy(1 - y, (1 - y) / (1 - mean)))

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        mixed = (y > 0) & (y < 1)
        y, w, f = y[mixed], w[mixed], f[mixed]
        trials = w / f
        ways = -betaln(trials * y + 1, trials * (1 - y) + 1) - np.log1p(trials)
        return f @ ways + w @ (xlogy(y, y) + xlog1py(1 - y, -y)) - deviance / 2

    def start(self, y: Floats, w: Floats) -> Floats:
        return np.clip((y + w @ y / w.sum()) / 2, 1e-6, 1 - 1e-6)


@stored("Poisson")
@dataclass(frozen=True)
class Poisson(Law):
    name = "poisson"
    default_link = Link("log")
    statsmodels_class = "Poisson"
    ratios = ("log", "rate ratio")

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        y = responses.counts(response, self.name)
        if responses.are_whole(y) or (weights is not None and responses.are_whole(y * weights)):
            return y, weights, None
        remark = responses.warned(
            f"{response.label} is not all whole numbers, so its unit changes what a named criterion chooses in the "
            f"{self.name} family. For a rate, take the count as the response and add offset(log(exposure)). For other "
            'amounts, use family="quasipoisson".'
        )
        return y, weights, remark

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return 2 * (xlogy(y, y / np.maximum(mean, 1e-300)) - (y - mean))

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        return w @ (xlogy(y, y) - y - gammaln(y + 1)) - deviance / 2


@stored("FreeNegativeBinomial")
@dataclass(frozen=True)
class FreeNegativeBinomial(Poisson):
    """The dispersion is estimated for each model. So that all share one origin, deviances start from Poisson's."""

    name = "negative_binomial"


@stored("NegativeBinomial")
@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """The variance is mean + alpha mean^2."""

    alpha: float
    name = "negative_binomial"

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        excess = np.log1p(self.alpha * y) - np.log1p(self.alpha * mean)
        return 2 * (xlogy(y, y / np.maximum(mean, 1e-300)) - (y + 1 / self.alpha) * excess)

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        theta, spread = 1 / self.alpha, self.alpha * y
        ways = -betaln(theta, y + 1) - np.log(theta + y)
        return w @ (ways + xlogy(y, spread) - (y + theta) * np.log1p(spread)) - deviance / 2

    def statsmodels(self, link: Any) -> Any:
        from statsmodels.genmod import families

        return families.NegativeBinomial(link, alpha=self.alpha, check_link=False)


class _Continuous(Law):
    free_scale = True

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        y = responses.numbers(response, f"the {self.name} family")
        responses.require(response, 0, y > self.mean_range[0], f"The {self.name} family takes positive numbers only.")
        return y, weights, None

    def precision(self, y: Floats, w: Floats) -> Precision:
        # A perfect fit is one that leaves each row a relative error of about 1e-10.
        perfect = max(1e-16 * float(w @ self.unit_deviance(y, 1.01 * y)), 1e-280)
        return Precision(perfect, TIE, 1e-4 * math.sqrt(perfect))


@stored("Gamma")
@dataclass(frozen=True)
class Gamma(_Continuous):
    name = "gamma"
    default_link = Link("power", -1.0)
    statsmodels_class = "Gamma"

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return 2 * (y / mean - 1 - np.log(y / mean))

    def scale(self, w: Floats, f: Floats) -> Scale:
        return Scale(Shape.GAMMA, float(w.sum()))

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        shape = w.sum() / deviance
        # The direct form cancels at a large shape, where Stirling's series is exact to rounding.
        series = (np.log(shape / (2 * np.pi)) - (1 / 6 - (1 / 180 - 1 / (630 * shape**2)) / shape**2) / shape) / 2
        profile = np.where(shape > 50, series, shape * np.log(shape) - shape - gammaln(shape))
        return w.sum() * (profile - 0.5) - w @ np.log(y)


@stored("InverseGaussian")
@dataclass(frozen=True)
class InverseGaussian(_Continuous):
    name = "inverse_gaussian"
    default_link = Link("power", -2.0)
    statsmodels_class = "InverseGaussian"

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return (y / mean - 1) ** 2 / y

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        return -(w.sum() * (np.log(2 * np.pi * deviance / w.sum()) + 1) + 3 * w @ np.log(y)) / 2


@stored("Normal")
@dataclass(frozen=True)
class Normal(_Continuous):
    """The normal law under a link other than the identity. `Gaussian` serves the identity."""

    name = "gaussian"
    default_link = Link("power", 1.0)
    statsmodels_class = "Gaussian"
    mean_range = (-math.inf, math.inf)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return (y - mean) ** 2

    def scale(self, w: Floats, f: Floats) -> Scale:
        return Scale(Shape.LOG, float(f.sum()))

    def loglik(self, y: Floats, w: Floats, f: Floats, deviance: Floats) -> Floats:
        return -f.sum() / 2 * (np.log(2 * np.pi * deviance / f.sum()) + 1) + f @ np.log(w / f) / 2

    def start(self, y: Floats, w: Floats) -> Floats:
        # Most links take positive means only.
        return np.maximum(super().start(y, w), 0.05 * np.abs(y).mean())
