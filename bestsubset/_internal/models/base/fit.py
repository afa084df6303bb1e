"""What a family tells of one fitted model. Standard errors, diagnostics and `BestModel` are all made from it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from ...columns import with_intercept
from ...errors import BestSubsetError, PerfectFitWarning, listing
from ...problem import Family, PerFamily, Problem, with_infinities
from ...problem.least_squares import LeastSquares
from ...typing import Floats, Ints, Rows, Terms
from .classification import Classification

WHOLE_LEVERAGE = 1 - 1e-10
DEPENDENT_COLUMNS = "its columns are linearly dependent. Leave out one of the terms."
INFINITE = "Some estimates are infinite. Deviances, criteria and predictions are those that the likelihood approaches."


class NoFitError(BestSubsetError):
    """Says why a model cannot be fitted. Whoever knows the labels names the model."""


class Residuals(NamedTuple):
    fitted: Floats
    residual: Floats
    standardized: Floats


class Test(NamedTuple):
    statistic: float
    df: float
    pvalue: float

    @classmethod
    def chi_squared(cls, statistic: float, df: int) -> Test:
        return cls(statistic, df, float(chdtrc(df, statistic)))


class Fit(PerFamily):
    """The model with all of a problem's terms, at its estimates. It knows its own residuals and checks."""

    params: Floats
    deviance: float
    inverse_information: Floats
    """The covariance of `params` if the dispersion is 1."""
    dispersion = 1.0
    uses_t = False
    """Whether the dispersion is estimated, so that tests are t and F tests."""
    is_firth = False
    """Whether the estimates are Firth's. `deviance` is then the one that the likelihood approaches."""
    infinite: NDArray[np.bool_] | bool = False
    """The estimates that are infinite. For these, `params` holds numbers large enough to give the predictions."""
    unseen_covariance: Floats | None = None
    """Firth's covariance in the directions of separation. The residuals do not show it, so robust errors add it."""
    remarks: tuple[str, ...] = ()
    """Sentences for the report that say what the table of coefficients does not show."""
    fitted_name = "Linear predictor"
    residual_name = "Deviance residual"
    lacks_residuals = ""
    """What the report says if `residuals` gives none."""

    imputed_params: Floats | None = None
    """The estimates of each imputation, if the fit is pooled."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @classmethod
    def of(cls, problem: Problem, *arguments: Any) -> Fit:
        """With imputations, the estimates and the information are their means. The rows are those of the first."""
        if problem.imputations is None:
            return super().of(problem, *arguments)
        fits, parts = map(Fit.of, problem.completed()), []
        for fit in itertools.chain([pooled := next(fits)], fits):
            parts.append((fit.params, fit.deviance, fit.dispersion, fit.dispersion * fit.inverse_information))
            pooled.is_firth, pooled.infinite = pooled.is_firth or fit.is_firth, pooled.infinite | fit.infinite
            pooled.remarks = tuple(dict.fromkeys(pooled.remarks + fit.remarks))
        params, deviances, dispersions, covariances = map(np.array, zip(*parts, strict=True))
        pooled.problem, pooled.imputed_params, pooled.params = problem, params, params.mean(axis=0)
        pooled.deviance, pooled.dispersion = float(deviances.mean()), float(dispersions.mean())
        if pooled.dispersion > 0:
            pooled.inverse_information = covariances.mean(axis=0) / pooled.dispersion
        vars(pooled).pop("linear", None)  # It may have been computed from the first imputation's own estimates.
        return pooled

    def by_imputation(self) -> Iterator[Fit]:
        """The fit of each imputation, or else this one. They are made again, so that only one is held at a time."""
        return iter([self]) if self.imputed_params is None else map(Fit.of, self.problem.completed())

    @classmethod
    def params_of(cls, problem: Problem, model: Terms) -> Floats:
        """The `shown_params` of one of a problem's models, for callers that need nothing else of its fit."""
        return Fit.of(problem.on_model(model)).shown_params

    @property
    def is_separated(self) -> bool:
        """Whether the likelihood has no finite maximum, so that the estimates are Firth's or infinite."""
        return self.is_firth or bool(np.any(self.infinite))

    @property
    def shown_params(self) -> Floats:
        """`params`, with those that are infinite as such."""
        return with_infinities(self.params, np.where(self.infinite, np.inf, 0))

    @property
    def df_resid(self) -> int:
        return self.problem.df_resid(self.problem.full_df)

    @property
    def frequencies(self) -> Floats:
        """How many observations each row stands for."""
        return self.problem.row_frequencies

    @cached_property
    def exog(self) -> Floats:
        """The columns, after the intercept's if there is one."""
        return with_intercept(self.problem.X, self.problem.intercept)

    @cached_property
    def least_squares(self) -> LeastSquares:
        """The columns, weighted as nearly as they can be by each row's share of the information."""
        return self.problem.least_squares

    @property
    def scores(self) -> Floats | None:
        """Each row's share of the gradient of the log-likelihood at dispersion 1. None if rows have no shares."""
        return None

    @property
    def leverage(self) -> Floats | None:
        """The diagonal of the hat matrix, for one observation of each row. None if the model has none."""
        return None

    def own_covariance(self, kind: str) -> tuple[Floats, str] | None:
        """The covariance and a sentence on it, for an estimator that brings its own. Otherwise None."""
        return None

    def cluster_factor(self, n_clusters: int) -> float:
        """The small-sample factor of a clustered covariance."""
        return n_clusters / (n_clusters - 1)

    def residuals(self, as_statsmodels: Callable[[], Any]) -> Residuals | None:
        """None if rows have no residuals. A model from `from_model` reads them from `as_statsmodels()`, its results."""
        return None

    def influence(self) -> dict[str, Floats]:
        """Where rows have no leverage, Cook's distance comes from the first Newton step of the fit without each."""
        if (scores := self.scores) is None or not len(self.params):
            return {}
        moves = np.einsum("ij,ij->i", scores @ self.inverse_information, scores)
        return {"cooks_distance": moves / self.frequencies**2 / len(self.params)}

    @property
    def classification(self) -> Classification | None:
        """The fitted probabilities beside the classes, if the response has classes."""
        return None

    def measures(self) -> dict[str, float]:
        found = self.classification
        return {} if found is None else {"auc": found.auc(), "brier": found.brier()}

    def tests(self, terms: Sequence[str]) -> dict[str, Test]:
        """The tests of the model's assumptions, by name. `terms` are the labels of the terms."""
        return {}

    def coefficients_over_time(self) -> tuple[Floats, Floats] | None:
        """The time of each event and an estimate of the coefficients then, if the model has events."""
        return None

    def linear_for(self, other: Problem) -> Floats:
        """The linear predictor of other rows, which have the same columns."""
        return self.problem.family.linear(self.params, other.X, other.offset)

    def survival(self, linear: Floats, strata: Ints | Rows | None, times: Floats) -> Floats:
        """For each of these linear predictors, the probability of no event up to each time. Of survival models only."""
        raise NotImplementedError

    def own_mean(self, X: Floats, offset: Floats | None, own_rows: bool) -> Floats | None:
        """The prediction for these rows, where it takes more than the family's inverse link. Otherwise None."""
        return None


def linear_predictor(exog: Floats, params: Floats, offset: Floats | None) -> Floats:
    """Summed by rows, since a matrix product may not give equal rows the equal values that measures of rank need."""
    return (exog * params).sum(axis=1) + (0 if offset is None else offset)


class EstimatedFit(Fit, family=Family):
    """All that a plain `Fitter` tells: the estimates and their variances. Their covariances are unknown."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        estimate = problem.estimate([tuple(range(problem.n_terms))])[0]
        if not np.isfinite(estimate.deviance):
            raise NoFitError(DEPENDENT_COLUMNS)
        self.deviance, self.params = estimate.deviance, estimate.params
        self.inverse_information = np.where(np.eye(len(self.params)), estimate.variances, np.nan)


def perfect_fit_warning(model: Terms, labels: Sequence[str]) -> PerfectFitWarning:
    return PerfectFitWarning(
        f"The model with {model_name(model, labels)} fits the response perfectly. Of those that do, it has the least "
        "penalty; its likelihood, criterion and p-values reflect rounding alone."
    )


def model_name(terms: Sequence[int], labels: Sequence[str]) -> str:
    return listing([labels[term] for term in terms]) or "no terms"
