"""The covariance of a fit's estimates. The tables, the reports and `BestModel` all show this one.

With B the inverse information and s a row's score, a robust covariance is B (sum of s s') B. The small-sample factors
are those of R's `vcovHC` and `vcovCL`, and for a Cox model of `coxph`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...errors import BestSubsetError, one_of
from ...problem import Problem
from ...typing import Floats, Ints
from .fit import WHOLE_LEVERAGE, Fit

NONROBUST = "nonrobust"
COV_TYPES = (NONROBUST, "HC0", "HC1", "HC2", "HC3", "cluster")


@dataclass(frozen=True, eq=False)
class Covariance:
    matrix: Floats
    kind: str
    """One of nonrobust, HC0 to HC3, and cluster."""
    df: int | None
    """Of the t distribution for tests and intervals. None for the normal."""
    n_clusters: int | None = None

    @property
    def description(self) -> str:
        if self.kind == NONROBUST:
            return "Standard errors assume that the model's variances are right and its rows independent."
        if self.kind == "cluster":
            return f"Standard errors allow for dependence within each of {self.n_clusters:,} clusters."
        return f"Standard errors are robust to wrongly modelled variances ({self.kind})."


def checked_cov_type(cov_type: object, problem: Problem) -> str | None:
    """The argument of `fit`. It is tried on the model without terms, so that no search is spent on a refusal."""
    if cov_type is None:
        return None
    kind = one_of("cov_type", cov_type, COV_TYPES, any_case=True)
    if kind == "cluster" and problem.clusters is None:
        raise BestSubsetError(
            'cov_type="cluster" needs to know the clusters. Name their column in the model\'s cluster=.'
        )
    if kind != NONROBUST and problem.centred:
        covariance_of(Fit.of(problem.on_terms(())), kind)
    return kind


def covariance_of(fit: Fit, kind: str = NONROBUST) -> Covariance:
    df = fit.df_resid if fit.uses_t else None
    if kind == NONROBUST:
        return Covariance(fit.dispersion * fit.inverse_information, kind, df)
    if (scores := fit.scores) is None:
        raise BestSubsetError(f"The {fit.problem.family.name} family has no robust or clustered errors.")
    # Each row's pull on the estimates. Summing squares of these, rather than of scores, keeps the rounding small.
    pulls = scores @ fit.inverse_information
    if kind == "cluster":
        assert fit.problem.clusters is not None
        return _clustered(fit, pulls, fit.problem.clusters)
    return Covariance((pulls.T * (_inflation(fit, kind) / fit.frequencies)) @ pulls, kind, df)


def sums_by_group(rows: Floats, groups: Ints) -> Floats:
    codes = np.unique(groups, return_inverse=True)[1]
    return sparse.csr_matrix((np.ones(len(codes)), (codes, np.arange(len(codes))))) @ rows


def _inflation(fit: Fit, kind: str) -> Floats | float:
    """What makes up for residuals being smaller than errors."""
    if kind == "HC0":
        return 1.0
    if kind == "HC1":
        observations = float(fit.frequencies[fit.problem.row_weights > 0].sum())
        return observations / max(observations - len(fit.params), 1)
    if (leverage := fit.leverage) is None:
        raise BestSubsetError(
            f'cov_type="{kind}" needs the leverage of each row, which a {fit.problem.family.name} model lacks. '
            'Use "HC0" or "HC1".'
        )
    # A row of leverage 1 has a residual of zero, whatever its error, so it tells nothing of the variance.
    inflation = np.divide(1, 1 - leverage, out=np.zeros(len(leverage)), where=leverage < WHOLE_LEVERAGE)
    return inflation if kind == "HC2" else inflation**2


def _clustered(fit: Fit, pulls: Floats, clusters: Ints) -> Covariance:
    sums = sums_by_group(pulls, clusters)
    count = len(sums)
    if count < 2:
        raise BestSubsetError("Clustered errors need at least two clusters, but all rows are in one.")
    return Covariance(fit.cluster_factor(count) * sums.T @ sums, "cluster", count - 1 if fit.uses_t else None, count)
