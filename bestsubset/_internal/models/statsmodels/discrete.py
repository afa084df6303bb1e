"""statsmodels' Logit, Probit, Poisson and negative binomial models, which our compiled families can fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...storage import stored
from ..glm.family import Generalized
from ..glm.fit import GLMFit
from ..resolve import resolve_family
from .constructor import ModelConstructor


@stored("DiscreteFamily")
@dataclass
class DiscreteFamily(Generalized):
    """A generalised linear model that came as one of statsmodels' discrete models, whose class `BestModel` keeps."""

    blueprint: ModelConstructor = field(kw_only=True)

    @classmethod
    def of(cls, model: Any, family: Any) -> DiscreteFamily:
        ours = resolve_family(family)
        assert isinstance(ours, Generalized)
        return cls(ours.law, ours.link_function, blueprint=ModelConstructor.of(model))


class DiscreteFit(GLMFit, family=DiscreteFamily):
    family: DiscreteFamily
