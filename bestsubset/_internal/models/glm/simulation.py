"""New responses, drawn from a fitted generalised linear model."""

from __future__ import annotations

from functools import partial

from ...errors import BestSubsetError
from ...problem import Problem
from ...typing import Floats
from ..base.fit import Fit
from ..base.simulation import Simulator, negative_binomial
from .distributions import NegativeBinomial
from .family import Generalized
from .fit import GLMFit
from .quasi import Quasi


class GLMSimulator(Simulator, family=Generalized):
    def _prepare(self, problem: Problem, fit: Fit, linear: Floats) -> None:
        assert isinstance(fit, GLMFit)
        if isinstance(fit.family, Quasi):
            raise BestSubsetError(
                f"calibrate_q cannot simulate the {fit.family.name} family, which gives a mean and a variance but no "
                'law to draw from. For counts, "negative_binomial" has one.'
            )
        super()._prepare(problem, fit, linear)
        if isinstance(fit.law, NegativeBinomial):
            self._law = partial(negative_binomial, alpha=fit.law.alpha)
