"""The estimates of one fitted model, as results store them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..imputation.rubin import between
from ..storage import stored
from ..typing import Floats


@stored("Estimate")
@dataclass(frozen=True, eq=False)
class Estimate:
    """One fitted model."""

    deviance: float
    params: Floats
    """In the order of `Layout`."""
    variances: Floats
    """The squared standard errors of `params`. They are infinite where the estimate is: see `with_infinities`."""


def with_infinities(params: Floats, variances: Floats) -> Floats:
    """The estimates to show. For an infinite one, `params` holds a number large enough to give its predictions."""
    return np.where(np.isinf(variances), np.copysign(np.inf, params), params)


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """One estimate from those of all imputations, by Rubin's rules. Its deviance is their mean."""
    params = np.array([each.params for each in estimates])
    variances = np.mean([each.variances for each in estimates], axis=0) + between(params).diagonal()
    return Estimate(float(np.mean([each.deviance for each in estimates])), params.mean(axis=0), variances)
