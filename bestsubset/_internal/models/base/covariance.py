"""The covariance of a fit's estimates. The tables, the reports and `BestModel` all show this one.

With B the inverse information and s a row's score, B s is the row's pull on the estimates. A robust covariance is the
sum of the pulls' outer products. The small-sample factors are those of R's `vcovHC`, `vcovCL` and `svyglm`, and for a
Cox model of `coxph`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...errors import BestSubsetError, one_of
from ...imputation.rubin import Pooling, between
from ...problem import Problem
from ...problem.weighting import Weighting
from ...typing import Floats, Ints, Rows
from .fit import WHOLE_LEVERAGE, Fit

NONROBUST = "nonrobust"
COV_TYPES = (NONROBUST, "HC0", "HC1", "HC2", "HC3", "HAC", "survey", "cluster")


@dataclass(frozen=True, eq=False)
class Covariance:
    matrix: Floats
    kind: str
    """One of `COV_TYPES`."""
    df: int | None
    """The df of the t distribution for tests and intervals. None for the normal."""
    n_clusters: int | None = None
    """With clusters of two kinds, the smaller number."""
    description: str = "Standard errors assume that the model's variances are right and its rows independent."
    pooling: Pooling | None = None
    """If it is pooled over imputations, each coefficient has its own df, and `df` is the least of them."""

    @property
    def each_df(self) -> Floats | int | None:
        """The df of the coefficients' own tests."""
        if self.pooling is None:
            return self.df
        return self.pooling.df(self.pooling.between.diagonal(), self.matrix.diagonal())

    def transformed(self, jacobian: Floats) -> Covariance:
        """The covariance of other parameters, whose derivatives in the present ones are `jacobian`."""
        pooling = self.pooling and replace(self.pooling, between=jacobian @ self.pooling.between @ jacobian.T)
        return replace(self, matrix=jacobian @ self.matrix @ jacobian.T, pooling=pooling)


def default_cov_type(problem: Problem) -> str:
    if problem.clusters is not None:
        return "cluster"
    return {Weighting.SAMPLING: "survey", Weighting.FRACTIONS: "HC0"}.get(problem.weighting, NONROBUST)


def checked_cov_type(cov_type: object, problem: Problem) -> str | None:
    """Check the `cov_type` given to `fit`. Trying it on the model without terms refuses it before any search."""
    if cov_type is None:
        return None
    kind = one_of("cov_type", cov_type, COV_TYPES, any_case=True)
    if kind == "cluster" and problem.clusters is None:
        raise BestSubsetError(
            'cov_type="cluster" needs to know the clusters. Name their column in the model\'s cluster=.'
        )
    if kind == "HAC" and problem.clusters is not None:
        raise BestSubsetError(
            'cov_type="HAC" takes the rows for one time series, but these come in clusters. Leave it out: clustered '
            "errors allow for any serial correlation within a cluster."
        )
    if kind == "HAC" and problem.frequencies is not None:
        raise BestSubsetError('cov_type="HAC" takes each row for one point in time, so it cannot take freq_weights.')
    if kind != NONROBUST and problem.centred:
        covariance_of(Fit.of(problem.on_terms(())), kind)
    return kind


def covariance_of(fit: Fit, kind: str = NONROBUST) -> Covariance:
    if fit.imputed_params is not None:
        return _pooled(fit, fit.imputed_params, kind)
    df = fit.df_resid if fit.uses_t else None
    if (own := fit.own_covariance(kind)) is not None:
        return Covariance(own[0], kind, df, count_clusters(fit.problem) if kind == "cluster" else None, own[1])
    if kind == NONROBUST:
        return Covariance(fit.dispersion * fit.inverse_information, kind, df)
    robust = _from_pulls(fit, kind, df)
    return robust if fit.unseen_covariance is None else replace(robust, matrix=robust.matrix + fit.unseen_covariance)


def _from_pulls(fit: Fit, kind: str, df: int | None) -> Covariance:
    pulls = pulls_of(fit)
    if kind == "cluster":
        return _clustered(fit, pulls)
    if kind == "HAC":
        words = f"Standard errors allow for serial correlation (Newey and West, {hac_lags(len(pulls))} lags)."
        return Covariance(newey_west(pulls), kind, df, description=words)
    words = f"Standard errors are robust to wrongly modelled variances ({kind})."
    if kind == "survey":
        words = "Standard errors are robust, as sampling weights require."
    return Covariance((pulls.T * (_inflation(fit, kind) / fit.frequencies)) @ pulls, kind, df, description=words)


def _pooled(fit: Fit, estimates: Floats, kind: str) -> Covariance:
    words = f"Estimates and standard errors are pooled over {len(estimates):,} imputations by Rubin's rules."
    if kind == NONROBUST:
        within = Covariance(fit.dispersion * fit.inverse_information, kind, None, description=words)
    else:
        first, *_ = parts = [covariance_of(each, kind) for each in fit.by_imputation()]
        mean = np.mean([part.matrix for part in parts], axis=0)
        within = replace(first, matrix=mean, description=f"{words} {first.description}")
    complete_df = fit.df_resid if within.n_clusters is None else within.n_clusters - 1
    pooling = Pooling(between(estimates), len(estimates), complete_df)
    total = within.matrix + pooling.between
    least = np.nanmin(pooling.df(pooling.between.diagonal(), total.diagonal()), initial=complete_df)
    return replace(within, matrix=total, df=max(int(least), 1), pooling=pooling)


def pulls_of(fit: Fit) -> Floats:
    """Each row's pull. A sum of the pulls' squares loses fewer digits than a sandwich around the scores' squares."""
    if (scores := fit.scores) is None:
        raise BestSubsetError(f"The {fit.problem.family.name} family has no robust or clustered errors.")
    return scores @ fit.inverse_information


def sums_by_group(rows: Floats, groups: Ints | Rows) -> Floats:
    codes = np.unique(groups, return_inverse=True)[1]
    return sparse.csr_matrix((np.ones(len(codes)), (codes, np.arange(len(codes))))) @ rows


def hac_lags(n_rows: int) -> int:
    return min(int(4 * (n_rows / 100) ** (2 / 9)), n_rows - 1)


def newey_west(pulls: Floats) -> Floats:
    """The pulls' autocovariances, summed under Bartlett's weights."""
    matrix, lags = pulls.T @ pulls, hac_lags(len(pulls))
    for lag in range(1, lags + 1):
        across = (1 - lag / (lags + 1)) * pulls[lag:].T @ pulls[:-lag]
        matrix += across + across.T
    return matrix


def two_way(problem: Problem, one_way: Callable[[Ints | Rows], Floats]) -> Floats:
    """Cameron, Gelbach and Miller's sum over both kinds of cluster, less their cells, which it would count twice."""
    first, second = problem.clusters, problem.second_clusters
    assert first is not None
    if second is None:
        return one_way(first)
    by_first, by_second = one_way(first), one_way(second)
    matrix = by_first + by_second - one_way(first.astype(np.intp) * (int(second.max()) + 1) + second)
    # With few clusters the difference can have negative variances. Those directions get none.
    scales = np.sqrt(np.maximum((by_first + by_second).diagonal(), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
    return (vectors * values.clip(min=0)) @ vectors.T * np.outer(scales, scales)


def count_clusters(problem: Problem) -> int:
    """The number of clusters. With clusters of two kinds, it is the smaller number."""
    return min(len(np.unique(each)) for each in (problem.clusters, problem.second_clusters) if each is not None)


def quadratic_form(vector: Floats, variance: Floats, sizes: Floats | None = None, least: float = 1e-12) -> float:
    """The statistic v' V^-1 v, or NaN if V is singular: if an eigenvalue is below `least` once V is scaled.

    V is scaled by its own diagonal. If V is a difference, give as `sizes` the diagonal that it was taken from.
    """
    sizes = variance.diagonal() if sizes is None else sizes
    if not (sizes > 0).all():
        return math.nan
    scales = np.sqrt(sizes)
    values, vectors = np.linalg.eigh(variance / np.outer(scales, scales))
    is_singular = values[0] < least * max(values[-1], 1)
    return math.nan if is_singular else float(((vector / scales) @ vectors) ** 2 @ (1 / values))


def _inflation(fit: Fit, kind: str) -> Floats | float:
    """The factor on each squared residual, which makes up for residuals being smaller than errors."""
    if kind == "HC0":
        return 1.0
    if kind in ("HC1", "survey"):
        observations = float(fit.frequencies[fit.problem.row_weights > 0].sum())
        # The factor of `svyglm` counts one df only. Absorbed effects can take a large share of the df, so they count.
        absorbed = fit.problem.absorbed_df
        df_used = len(fit.params) + absorbed if kind == "HC1" else max(absorbed, 1)
        return observations / max(observations - df_used, 1)
    if (leverage := fit.leverage) is None:
        raise BestSubsetError(
            f'cov_type="{kind}" needs the leverage of each row, which a {fit.problem.family.name} model lacks. '
            'Use "HC0" or "HC1".'
        )
    # A row of leverage 1 has a residual of zero, whatever its error, so it tells nothing of the variance.
    inflation = np.divide(1, 1 - leverage, out=np.zeros(len(leverage)), where=leverage < WHOLE_LEVERAGE)
    return inflation if kind == "HC2" else inflation**2


def _clustered(fit: Fit, pulls: Floats) -> Covariance:
    problem = fit.problem

    def one_way(clusters: Ints | Rows) -> Floats:
        sums = sums_by_group(pulls, clusters)
        is_survey = problem.weighting is Weighting.SAMPLING
        return (len(sums) / (len(sums) - 1) if is_survey else fit.cluster_factor(len(sums))) * sums.T @ sums

    if (count := count_clusters(problem)) < 2:
        raise BestSubsetError("Clustered errors need at least two clusters, but all rows are in one.")
    groups = f"each of {count:,} clusters" if problem.second_clusters is None else "clusters of two kinds"
    words = f"Standard errors allow for dependence within {groups}."
    return Covariance(two_way(problem, one_way), "cluster", count - 1 if fit.uses_t else None, count, words)
