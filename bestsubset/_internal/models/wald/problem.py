"""The Wald statistics of all subsets, as the residual sums of squares of one small linear model.

Let b be the slopes of the model with all terms, and V their covariance. Dropping the set D costs b_D' (V_DD)^-1 b_D.
Take R with R'R = V^-1. That cost is then the residual sum of squares of R b on the other columns of R (Lawless and
Singhal, 1978). So the linear search serves any estimator that has a covariance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import BestSubsetError
from ...problem import Problem
from ...scale import Scale, Shape
from ...storage import stored
from ...typing import Floats, Rows, Terms
from ..base.covariance import covariance_of
from ..base.fit import Fit, NoFitError
from ..linear.family import Gaussian
from .jackknife import steady_covariance

_NOTABLY_WIDER = 1.1
"""A smaller ratio of two standard errors is not worth a remark."""


class NoWaldError(BestSubsetError):
    """The model with all terms gives no covariance to choose by."""

    def __init__(self, cause: str, advice: str = "Offer fewer terms, or choose by cross-validation.") -> None:
        super().__init__(f"A Wald criterion starts from the model with all terms, but {cause}. {advice}")
        self.cause = cause


@stored("WaldFamily")
@dataclass(frozen=True)
class WaldFamily(Gaussian):
    """A deviance is the Wald statistic plus `n`. That keeps the full model from being a perfect fit."""

    n: int
    """The sample size of the regression that the problem stands for."""

    has_dispersion = False
    free_scale = False

    def scale(self, problem: Problem) -> Scale:
        return Scale(Shape.LINEAR, 1.0)

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return -np.maximum(np.asarray(deviance) - self.n, 0) / 2

    def sample_size(self, problem: Problem) -> int:
        return self.n


def wald_problem(problem: Problem, cov_type: str, forced: Terms) -> Problem:
    """The linear model. It has the regression's terms, with a column for each of their parameters."""
    per_column, n = problem.layout.per_column, problem.family.sample_size(problem)
    if problem.n_columns > 2 * problem.nobs:
        raise NoWaldError(f"that has {problem.n_columns:,} columns for {problem.nobs:,} rows")
    # The full model is fitted without redundant columns. In R they are the same combinations of the others as in X.
    kept, recipes = problem.reduction.basis()
    if problem.df_resid(len(kept) * per_column) < 1:
        raise NoWaldError("that model leaves no residual degree of freedom")
    n_free = min(problem.full_df - int(problem.term_df[list(forced)].sum()), len(kept) * per_column)
    root, slopes = _root_and_slopes(_full_fit(problem, kept), cov_type, n_free)
    X = np.pad(root @ np.kron(recipes, np.eye(per_column)), ((0, problem.full_df - len(root) + 2), (0, 0)))
    y, frequencies = np.zeros(len(X)), np.ones(len(X))
    y[: len(root)], y[-2] = root @ slopes, np.sqrt(n)
    # The last row is empty. It stands for all the other rows, by whose number the heuristics limit their sizes.
    frequencies[-1] += max(problem.nobs - len(X), 0)
    return Problem(X, problem.param_starts, y, WaldFamily(n), intercept=False, frequencies=frequencies)


def overrated_terms(problem: Problem, cov_type: str) -> dict[int, float]:
    """The terms that the full model's printed errors show to be worth BIC's penalty, but the criterion's errors doubt.

    Each comes with the ratio of the criterion's standard errors to the printed ones.
    """
    kept, slopes = problem.reduction.basis()[0], problem.layout.slopes
    fit, log_n = _full_fit(problem, kept), np.log(problem.family.sample_size(problem))
    printed = slopes(covariance_of(fit, cov_type).matrix.diagonal())
    steady = steady_covariance(fit, cov_type, n_free=0).diagonal()  # The variances do not depend on n_free.
    owners = np.repeat(problem.starts.searchsorted(kept, side="right") - 1, problem.layout.per_column)
    terms, places, counts = np.unique(owners, return_inverse=True, return_counts=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        shown, used = (np.bincount(places, slopes(fit.params) ** 2 / each) / counts for each in (printed, steady))
        ratios = np.sqrt(shown / used)
    is_overrated = (shown > log_n) & (ratios >= _NOTABLY_WIDER) & np.isfinite(ratios)
    return dict(zip(terms[is_overrated].tolist(), ratios[is_overrated].tolist(), strict=True))


def _full_fit(problem: Problem, kept: Rows) -> Fit:
    """The fit of these columns, which is Firth's if they separate the response."""
    problem = problem if len(kept) == problem.n_columns else problem.on_columns(kept)
    try:
        return Fit.of(problem if problem.mends_separation else replace(problem, mends_separation=True))
    except NoFitError as error:
        raise NoWaldError(f"that cannot be fitted: {str(error).partition('.')[0]}") from None


def _root_and_slopes(fit: Fit, cov_type: str, n_free: int) -> tuple[Floats, Floats]:
    """R and b."""
    problem = fit.problem
    if not problem.n_columns:
        return np.empty((0, 0)), np.empty(0)
    if problem.family.has_dispersion and problem.precision.is_perfect(fit.deviance):
        raise NoWaldError("that model fits perfectly")
    if np.any(fit.infinite):
        raise NoWaldError("some terms separate the response, so that model has infinite estimates")
    covariance = steady_covariance(fit, cov_type, n_free)
    if not (np.isfinite(covariance).all() and (covariance.diagonal() > 0).all()):
        raise NoWaldError("the covariance of its estimates is not known")
    errors = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    return vectors.T / np.sqrt(values.clip(min=1e-15 * values[-1]))[:, None] / errors, problem.layout.slopes(fit.params)
