"""Ordinal and multinomial models as statsmodels results. Its own models take no weights, so these add them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax, xlogy
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model
from statsmodels.miscmodels import ordinal_model

from ...errors import BestSubsetError
from ...storage import stored
from ...typing import Floats
from ..base.covariance import Covariance
from ..base.labels import Labels
from ..base.margins import WeightedMargins
from ..base.results import KnowsDesign, PredictsByFormula, ResultsOfDesign, statsmodels_results
from .fit import ClassFit, MultinomialFit, OrdinalFit


@statsmodels_results.register
def ordinal_results(fit: OrdinalFit, labels: Labels, covariance: Covariance) -> Any:
    """statsmodels puts the slopes first, then the first threshold and the logarithms of the steps between them."""
    problem, count = fit.problem, len(fit.classes) - 1
    steps = np.diff(fit.params[:count])
    params = np.concatenate([fit.params[count:], fit.params[:1], np.log(steps)])
    jacobian = np.eye(len(params))
    jacobian[1:count] = np.diff(jacobian[:count], axis=0) / steps[:, None]
    jacobian = np.roll(jacobian, -count, axis=0)

    exog = labels.exog(problem.X)
    columns = exog if exog.shape[1] else None
    model = OrderedModel(_endog(fit, labels), columns, problem.offset, fit.latent_law, hasconst=False)
    if columns is None:
        model.exog = model.data.exog = problem.X.copy()
        model.data.orig_exog = exog
    model._set_design(labels)
    model.__dict__.pop("results_class", None)  # The class's own then holds, and no pickle names it.
    model.nobs = problem.nobs
    model.df_resid = fit.df_resid
    estimates = _estimates(model, fit, params, jacobian @ fit.inverse_information @ jacobian.T)
    with _rows_uncounted():
        results = OrderedResults(model, estimates)
    results.hasconst, results.nobs = 0, problem.nobs
    results._set_covariance(covariance.transformed(jacobian))
    return ordinal_model.OrderedResultsWrapper(results)


@statsmodels_results.register
def multinomial_results(fit: MultinomialFit, labels: Labels, covariance: Covariance) -> Any:
    """statsmodels has a column of parameters for each class, and orders their covariance by class."""
    count = len(fit.classes) - 1
    if not len(fit.params):
        raise BestSubsetError("statsmodels has no multinomial model without coefficients, and this one has none.")
    order = np.arange(len(fit.params)).reshape(-1, count).T.ravel()
    model = MNLogit(_endog(fit, labels), labels.exog(fit.exog), False, hasconst=fit.problem.intercept)
    model._set_design(labels)
    model.df_model, model.df_resid = len(fit.params) - count, fit.df_resid
    estimates = _estimates(model, fit, fit.params.reshape(-1, count), fit.inverse_information[np.ix_(order, order)])
    results = MultinomialResults(model, estimates)
    results.nobs = fit.problem.nobs
    results._set_covariance(covariance.transformed(np.eye(len(order))[order]))
    return discrete_model.MultinomialResultsWrapper(results)


@contextmanager
def _rows_uncounted() -> Iterator[None]:
    """statsmodels checks the residual df against the rows, whatever their frequencies."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "df_resid differs")
        yield


def _endog(fit: ClassFit, labels: Labels) -> pd.Series:
    codes = labels.endog(fit.problem.y)
    return pd.Series(
        pd.Categorical.from_codes(codes.astype(int), list(fit.classes), True), codes.index, name=codes.name
    )


def _estimates(model: Any, fit: ClassFit, params: Floats, inverse_information: Floats) -> LikelihoodModelResults:
    model.case_weights, model.estimates = fit.problem.row_weights.copy(), params
    estimates = LikelihoodModelResults(model, params, inverse_information)
    estimates.mle_settings = {"optimizer": "newton"}
    estimates.mle_retvals = {"converged": fit.converged, "iterations": fit.iterations}
    return estimates


class _Weighted(KnowsDesign):
    case_weights: Floats | None = None
    """The prior weights times the frequencies."""
    estimates: Floats | None = None

    @property
    def _row_weights(self) -> Floats:
        return np.ones(len(self.endog)) if self.case_weights is None else self.case_weights

    def fit(self, start_params: Any = None, *args: Any, **options: Any) -> Any:
        """As in statsmodels, but by default from the search's estimates."""
        if start_params is None and self.estimates is not None:
            start_params = self.estimates.ravel(order="F")
        with _rows_uncounted():
            return self._fit_again("fit", start_params, *args, **options)


class _ClassResults(PredictsByFormula, ResultsOfDesign):
    @property
    def llnull(self) -> float:
        """The log-likelihood when each class has the same probability in all rows."""
        totals = np.bincount(self.model.endog, self.model._row_weights)
        return float(xlogy(totals, totals / totals.sum()).sum())

    def _weighted_table(self) -> Floats:
        chances = self.model.predict(np.asarray(self.params))
        table = np.zeros((chances.shape[1],) * 2)
        np.add.at(table, (self.model.endog, chances.argmax(axis=1)), self.model._row_weights)
        return table


@stored("statsmodels/OrderedResults")
class OrderedResults(_ClassResults, ordinal_model.OrderedResults):
    def pred_table(self) -> pd.DataFrame:
        """As in statsmodels, with each row counted by its weight."""
        table = pd.DataFrame(self._weighted_table()).rename_axis(index="row_0", columns="col_0")
        table["All"] = table.sum(axis=1)
        table.loc["All"] = table.sum()
        return table


@stored("statsmodels/OrderedModel")
class OrderedModel(_Weighted, ordinal_model.OrderedModel):
    results_class = OrderedResults

    def loglikeobs(self, params: Floats) -> Floats:
        return self._row_weights * super().loglikeobs(params)


@stored("statsmodels/MultinomialResults")
class MultinomialResults(_ClassResults, discrete_model.MultinomialResults):
    def pred_table(self) -> Floats:
        """As in statsmodels, with each row counted by its weight."""
        return self._weighted_table()

    def get_margeff(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels, with each row counted by its weight."""
        return WeightedMargins(self, self.model._row_weights, args, options)


@stored("statsmodels/MNLogit")
class MNLogit(_Weighted, discrete_model.MNLogit):
    results_class = MultinomialResults

    def cdf(self, X: Floats) -> Floats:
        return softmax(np.insert(X, 0, 0.0, axis=1), axis=1)

    def loglikeobs(self, params: Floats) -> Floats:
        log_chances = log_softmax(np.insert(self._linear(params), 0, 0.0, axis=1), axis=1)
        return self._row_weights[:, None] * self.wendog * log_chances

    def loglike(self, params: Floats) -> float:
        return float(self.loglikeobs(params).sum())

    def score_obs(self, params: Floats) -> Floats:
        return self._row_weights[:, None] * super().score_obs(params)

    def score(self, params: Floats) -> Floats:
        return self.score_obs(params).sum(axis=0)

    def loglike_and_score(self, params: Floats) -> tuple[float, Floats]:
        return self.loglike(params), self.score(params)

    def hessian(self, params: Floats) -> Floats:
        chances, weighted = self.cdf(self._linear(params)).T[1:], self.exog.T * self._row_weights
        blocks = [
            [(weighted * (own * (other - (j == k)))) @ self.exog for k, other in enumerate(chances)]
            for j, own in enumerate(chances)
        ]
        return np.block(blocks)

    def _linear(self, params: Floats) -> Floats:
        return self.exog @ np.asarray(params).reshape(self.K, -1, order="F")
