"""Generalised linear models: a law and a link."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...errors import BestSubsetError, BestSubsetWarning
from ...kernels.likelihood.glm import CallbackLikelihood, FreeDispersion, RowLikelihood
from ...kernels.likelihood.likelihood import Likelihood
from ...problem import Encoded, Problem
from ...scale import Precision, Scale
from ...storage import stored
from ...typing import Floats, Terms
from ..base.links import ForeignLink, Link
from ..base.responses import are_whole
from ..newton.family import NewtonFamily, weights_as_rows
from .dispersion import overdispersion
from .distributions import Binomial, FreeNegativeBinomial, Law, NegativeBinomial, Normal, Poisson
from .foreign import ForeignLaw, RowFunction

if TYPE_CHECKING:
    from ...design.design import Response


@stored("Generalized")
@dataclass
class Generalized(NewtonFamily):
    law: Law
    link_function: Link | ForeignLink

    def __post_init__(self) -> None:
        law = self.law
        self.name, self.link, self.free_scale = law.name, self.link_function.name, law.free_scale
        self.has_dispersion = law.free_scale or isinstance(law, FreeNegativeBinomial)
        self.ratio_name = law.ratios[1] if law.ratios and law.ratios[0] == self.link else None

    @property
    def mean_range(self) -> tuple[float, float]:
        return self.law.mean_range

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        return self._reachable(response, *self.law.encode(response, weights))

    def _reachable(self, response: Response, y: Floats, weights: Floats | None, remark: str | None) -> Encoded:
        w = np.ones(len(y)) if weights is None else weights
        positive_means = isinstance(self.link_function, Link) and self.link not in ("identity", "inverse")
        if not np.isfinite(self._start(y, w)).all() or (positive_means and w @ y <= 0):
            raise BestSubsetError(
                f"The {self.link} link cannot reach the values of {response.label!r}, "
                f"which run from {y.min():g} to {y.max():g}. Choose another link."
            )
        return y, weights, remark

    def _start(self, y: Floats, w: Floats) -> Floats:
        # The inverse link serves negative means as well as positive ones.
        sign = -1 if self.link == "inverse" and w @ y < 0 else 1
        with np.errstate(all="ignore"):
            return self.link_function.linear(sign * self.law.start(sign * y, w))

    def likelihood(self, problem: Problem) -> Likelihood:
        law, link, y, w = self.law, self.link_function, problem.y, problem.row_weights
        shared = (problem.offset, self._start(y, w), law.precision(y, w).perfect)
        if isinstance(law, ForeignLaw) or isinstance(link, ForeignLink):
            return CallbackLikelihood(RowFunction(law, link, law.statsmodels(link.statsmodels()), y, w), *shared)
        if isinstance(law, FreeNegativeBinomial):
            return FreeDispersion(y, w, *shared, link.kernel, link.power)
        alpha = law.alpha if isinstance(law, NegativeBinomial) else 0.0
        return RowLikelihood(y, w, *shared, law.name, link.kernel, link.power, alpha)

    @property
    def link_is_onto(self) -> bool:
        return super().link_is_onto or self.link == "cauchit"

    def firth_weight(self, problem: Problem) -> float:
        weight = super().firth_weight(problem)
        # Where the scale is free, the fitter takes the dispersion, so that the unit of the response changes nothing.
        return problem.precision.perfect if weight and self.free_scale and self.mean_range != (0, 1) else weight

    def check_ridge(self) -> None:
        pass

    def scale(self, problem: Problem) -> Scale:
        return self.law.scale(problem.row_weights, problem.row_frequencies)

    def precision(self, problem: Problem) -> Precision:
        return self.law.precision(problem.y, problem.row_weights)

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return self.law.loglik(problem.y, problem.row_weights, problem.row_frequencies, deviance)

    def sample_size(self, problem: Problem) -> int:
        # A binomial row without trials says nothing.
        return (
            problem.nobs if problem.weights is None else round(float(problem.row_frequencies @ (problem.weights > 0)))
        )

    def mean(self, linear: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.link_function.mean(linear)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        lowest, highest = self.law.mean_range
        with np.errstate(all="ignore"):
            return np.where((mean >= lowest) & (mean <= highest), self.law.unit_deviance(y, mean), np.inf)

    def can_show_dispersion(self, problem: Problem) -> bool:
        law = type(self.law)
        return not self.free_scale and (law is Poisson or (law is Binomial and not are_whole(problem.y)))

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        law, y, weights = self.law, problem.y, problem.prior_weights
        if self.free_scale:
            return [] if isinstance(getattr(law, "like", law), Normal) else weights_as_rows(problem, self.name)
        # Exposures are the proper weights of rates, whose products with them are counts.
        are_exposures = law.mean_range[1] > 1 and not are_whole(y) and are_whole(y * weights)
        notices = [] if are_exposures else super().cautions(problem, chosen)
        if notices or not self.can_show_dispersion(problem):
            return notices
        others = '"quasibinomial"' if type(law) is Binomial else '"quasipoisson" or "negative_binomial"'
        return overdispersion(problem.as_counted(), chosen, f"the default criterion, or family={others}")
