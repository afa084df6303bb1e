"""A linear model with absorbed effects at its estimates."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...design.absorption import Absorption
from ...problem import Problem
from ...typing import Floats, Ints
from ..linear.fit import LeastSquaresFit
from .family import Absorbing, codes_of
from .prediction import held_out


class AbsorbedFit(LeastSquaresFit, family=Absorbing):
    """Its residuals, leverages and scores are those of the model with the dummies written out."""

    @cached_property
    def exog(self) -> Floats:
        """What the effects leave of the columns."""
        return self.problem.least_squares.X

    @cached_property
    def linear(self) -> Floats:
        return self.problem.y - (self.problem.least_squares.y - self.exog @ self.params)

    def linear_for(self, other: Problem) -> Floats:
        [left] = held_out(self.problem, [other])
        return other.y - left[:, -1] + left[:, :-1] @ self.params

    def cluster_factor(self, n_clusters: int) -> float:
        """As in fixest and Stata's reghdfe, effects that are nested in the clusters count as one coefficient."""
        nobs = self.problem.nobs
        return n_clusters / (n_clusters - 1) * (nobs - 1) / max(nobs - len(self.params) - self._unnested_df, 1)

    @cached_property
    def _unnested_df(self) -> int:
        problem, codes = self.problem, codes_of(self.problem)
        kinds = [each for each in (problem.clusters, problem.second_clusters) if each is not None]
        is_unnested = [not any(_is_nested(factor, clusters) for clusters in kinds) for factor in codes.T]
        if all(is_unnested):
            return problem.absorbed_df
        return Absorption(codes[:, is_unnested], None).rank if any(is_unnested) else 1


def _is_nested(levels: Ints, clusters: Ints) -> bool:
    cluster_of = np.zeros(levels.max() + 1, dtype=clusters.dtype)
    cluster_of[levels] = clusters
    return bool((cluster_of[levels] == clusters).all())
