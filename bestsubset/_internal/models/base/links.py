"""Link functions in NumPy. Their compiled twins are in `kernels/likelihood/rows.h`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ...errors import BestSubsetError
from ...storage import stored
from ...typing import Floats

Curve = Callable[[Floats], Floats]

_CURVES: dict[str, tuple[str, Curve, Curve]] = {
    "logit": ("Logit", logit, expit),
    "probit": ("Probit", ndtri, ndtr),
    "cauchit": ("Cauchy", lambda mu: np.tan(np.pi * (mu - 0.5)), lambda eta: np.arctan2(1, -eta) / np.pi),
    "cloglog": ("CLogLog", lambda mu: np.log(-np.log1p(-mu)), lambda eta: -np.expm1(-np.exp(eta))),
    "loglog": ("LogLog", lambda mu: -np.log(-np.log(mu)), lambda eta: np.exp(-np.exp(-eta))),
    "log": ("Log", np.log, np.exp),
    "logc": ("LogC", lambda mu: np.log1p(-mu), lambda eta: -np.expm1(eta)),
}
"""For each link but the powers: its class in statsmodels, the link, and its inverse."""

_POWERS = {
    1.0: ("identity", "Identity"),
    0.5: ("sqrt", "Sqrt"),
    -1.0: ("inverse", "InversePower"),
    -2.0: ("inverse squared", "InverseSquared"),
}


@stored("Link")
@dataclass(frozen=True)
class Link:
    """A link that has a kernel."""

    kernel: str
    """A key of `_CURVES`, or "power"."""
    power: float = 0.0

    @property
    def name(self) -> str:
        if self.kernel != "power":
            return self.kernel
        return _POWERS[self.power][0] if self.power in _POWERS else f"power {self.power:g}"

    def linear(self, mean: Floats) -> Floats:
        return mean**self.power if self.kernel == "power" else _CURVES[self.kernel][1](mean)

    def mean(self, linear: Floats) -> Floats:
        return linear ** (1 / self.power) if self.kernel == "power" else _CURVES[self.kernel][2](linear)

    def statsmodels(self) -> Any:
        from statsmodels.genmod.families import links

        if self.kernel != "power":
            return getattr(links, _CURVES[self.kernel][0])()
        return getattr(links, _POWERS[self.power][1])() if self.power in _POWERS else links.Power(self.power)


@stored("ForeignLink")
@dataclass(frozen=True)
class ForeignLink:
    """Any other statsmodels link."""

    original: Any

    @property
    def name(self) -> str:
        return type(self.original).__name__

    def linear(self, mean: Floats) -> Floats:
        return self.original(mean)

    def mean(self, linear: Floats) -> Floats:
        return self.original.inverse(linear)

    def statsmodels(self) -> Any:
        return self.original


def from_statsmodels(link: Any) -> Link | ForeignLink:
    """A user's subclass may override anything, so only statsmodels' own classes get a kernel."""
    if type(link).__module__ != "statsmodels.genmod.families.links":
        return ForeignLink(link)
    if hasattr(link, "power"):
        if link.power == 0 or not np.isfinite(link.power):
            raise BestSubsetError(f"A power link needs a finite power other than 0, got {link.power!r}. Use Log for 0.")
        return Link("power", float(link.power))
    for kernel, (name, _, _) in _CURVES.items():
        if type(link).__name__.casefold() == name.casefold():
            return Link(kernel)
    return ForeignLink(link)
