"""Jin and Goh's prior for linear models, and the posterior that it gives a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import BestSubsetError
from ...problem import Problem
from ...runtime import Runtime
from ...search.heuristics.candidates import Candidates
from ...search.request import Found, Objective
from ...storage import stored
from ...typing import Floats, Terms
from .family import require_linear


@stored("PosteriorObjective")
class PosteriorObjective(Objective):
    """Tells the hybrid search to rank its models by the posterior itself, which is no function of the deviance."""


@stored("Prior")
@dataclass(frozen=True)
class Prior:
    """On unit columns U, -2 log posterior is

    penalty[df] + log det(U'U + ridge I) + exponent * log(total - the sum of squares that ridge regression explains).
    """

    tau: float | None
    a: float
    b: float

    def check(self, problem: Problem) -> None:
        advice = 'Use method="auto", "pdas", "gpdas" or "splicing".'
        require_linear(problem, "The hybrid search, with its posterior,", advice)
        if problem.ridge and self.tau is not None:
            raise BestSubsetError("ridge and the hybrid search's tau both set the shrinkage. Give one of them.")

    def ridge(self, problem: Problem) -> float:
        if problem.ridge:
            return problem.ridge
        # Below three columns (log p)^2 would shrink the coefficients to nothing.
        tau = max(problem.log_p**2, 1) if self.tau is None else self.tau
        return 1 / (tau * _squares(problem))

    def penalty(self, problem: Problem, max_df: int) -> Floats:
        df = np.arange(max_df + 1.0)
        return 2 * problem.log_subsets(df) - df * math.log(self.ridge(problem))

    def exponent(self, problem: Problem) -> float:
        return self.a + problem.nobs - problem.absorbed_df  # The effects are integrated out under a flat prior.

    def total(self, problem: Problem) -> float:
        return _squares(problem) + self.b

    def response(self, problem: Problem, candidates: Candidates) -> Floats:
        response = candidates.source.response
        length = float(np.linalg.norm(response))
        constant = length**2 <= problem.precision.perfect
        return response * (0 if constant else math.sqrt(_squares(problem)) / length)

    def values(self, problem: Problem, models: Iterable[Terms]) -> dict[Terms, float]:
        value_of = self.scorer(problem)
        return {model: value_of(model) for model in models}

    def scorer(self, problem: Problem) -> Callable[[Terms], float]:
        """From a model to its -2 log posterior, up to a constant."""
        candidates = Candidates.of(problem, Runtime())
        response, ridge = self.response(problem, candidates), self.ridge(problem)
        penalty = self.penalty(problem, min(problem.nobs, problem.n_columns))

        def value_of(model: Terms) -> float:
            columns = candidates.read(model, orthonormal=False)
            products = columns @ columns.T + ridge * np.eye(len(columns))
            explained = (columns @ response) @ np.linalg.solve(products, columns @ response)
            rest = max(self.total(problem) - float(explained), 1e-15 * self.total(problem))
            log_det = np.linalg.slogdet(products)[1]
            return float(penalty[len(columns)] + log_det + self.exponent(problem) * math.log(rest))

        return value_of


def _squares(problem: Problem) -> int:
    """The sum of squares of a column of unit sample variance."""
    return max(problem.df_resid(0), 1)


def most_probable_first(models: Iterable[Found], values: Mapping[Terms, float]) -> list[Found]:
    """Ties within rounding go to fewer df, then to the earlier terms."""
    return sorted(models, key=lambda found: (round(values[found.terms], 7), found.df, found.terms))
