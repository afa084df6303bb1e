"""What a family tells of one fitted model. Standard errors, diagnostics and `BestModel` are all made from it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...columns import with_intercept
from ...errors import BestSubsetError
from ...problem import Problem
from ...typing import Floats

if TYPE_CHECKING:
    from .covariance import Covariance
    from .labels import Labels


WHOLE_LEVERAGE = 1 - 1e-10
DEPENDENT_COLUMNS = "its columns are linearly dependent. Leave out one of the terms."


class NoFitError(BestSubsetError):
    """Says why a model cannot be fitted. Whoever knows the labels names the model."""


class Fit:
    """The model with all of a problem's terms, at its estimates."""

    params: Floats
    deviance: float
    inverse_information: Floats
    """The covariance of `params` if the dispersion is 1."""
    dispersion = 1.0
    uses_t = False
    """Whether the dispersion is estimated, so that tests are t and F tests."""
    alpha: float | None = None
    """Of a negative binomial model that estimates it: the variance is mean + alpha mean^2."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def df_resid(self) -> int:
        return self.problem.family.sample_size(self.problem) - len(self.params)

    @property
    def frequencies(self) -> Floats:
        """How many observations each row stands for."""
        return self.problem.row_frequencies

    @cached_property
    def exog(self) -> Floats:
        """The columns, after the intercept's if there is one."""
        return with_intercept(self.problem.X, self.problem.intercept)

    @property
    def scores(self) -> Floats | None:
        """Each row's share of the gradient of the log-likelihood at dispersion 1. None if rows have no shares."""
        return None

    @property
    def leverage(self) -> Floats | None:
        """The diagonal of the hat matrix, for one observation of each row. None if the model has none."""
        return None

    def cluster_factor(self, n_clusters: int) -> float:
        """The small-sample factor of a clustered covariance."""
        return n_clusters / (n_clusters - 1)

    def statsmodels(self, labels: Labels, covariance: Covariance) -> Any:
        """The statsmodels results at these estimates."""
        raise BestSubsetError(
            f"statsmodels has no model of the {self.problem.family.name} family. Use params, bse and summary()."
        )


class RowFit(Fit):
    """A model in which each row has one linear predictor, and a likelihood of its own."""

    row_scores: Floats
    """The derivative of the log-likelihood in each row's linear predictor."""
    row_information: Floats
    """Minus the expected second derivative: the working weights."""

    @cached_property
    def linear(self) -> Floats:
        return linear_predictor(self.exog, self.params, self.problem.offset)

    @property
    def scores(self) -> Floats:
        return self.row_scores[:, None] * self.exog

    @cached_property
    def leverage(self) -> Floats:
        columns = self.whitened()[0]
        basis = columns @ inverse_root(columns)
        return np.minimum(np.einsum("ij,ij->i", basis, basis), 1.0) / self.frequencies

    def whitened(self) -> tuple[Floats, Floats]:
        """The weighted columns, centred and of unit length, and the matrix that takes `exog` to them, weights aside.

        Without this a column that is tiny beside another, or far from zero, is lost in rounding.
        """
        weights, transform = self.row_information, np.eye(self.exog.shape[1])
        if self.problem.intercept:
            transform[0, 1:] = -(weights @ self.problem.X) / weights.sum()
        columns = self.exog + (transform[0] - np.eye(1, len(transform))[0] if self.problem.intercept else 0)
        columns *= np.sqrt(weights)[:, None]
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
        lengths[lengths == 0] = 1
        columns /= lengths
        return columns, transform / lengths


def linear_predictor(exog: Floats, params: Floats, offset: Floats | None) -> Floats:
    """Equal rows get equal values, which a matrix product does not promise. Measures of rank count them as ties."""
    return (exog * params).sum(axis=1) + (0 if offset is None else offset)


def inverse_root(columns: Floats) -> Floats:
    """A matrix R with R R' the inverse of the columns' cross products, which are never formed."""
    if not columns.shape[1]:
        return np.empty((0, 0))
    return np.linalg.pinv(np.linalg.qr(columns, mode="r"), 1e-15)


class EstimatedFit(Fit):
    """All that a plain `Fitter` tells: the estimates and their variances. Their covariances are unknown."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        estimate = problem.estimate([tuple(range(problem.n_terms))])[0]
        if not np.isfinite(estimate.deviance):
            raise NoFitError(DEPENDENT_COLUMNS)
        self.deviance, self.params = estimate.deviance, estimate.params
        self.inverse_information = np.where(np.eye(len(self.params)), estimate.variances, np.nan)
