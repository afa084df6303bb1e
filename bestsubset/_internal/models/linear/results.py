"""A linear model as statsmodels results.

statsmodels' least squares knows no offset. So `endog` is the response less the offset, which fitted values and
predictions get back.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.regression import linear_model

from ...storage import stored
from ...typing import Floats
from ..base.covariance import Covariance
from ..base.labels import Labels
from ..base.results import KnowsDesign, PredictsByFormula, ResultsOfDesign, statsmodels_results
from .fit import LeastSquaresFit


@statsmodels_results.register
def linear_results(fit: LeastSquaresFit, labels: Labels, covariance: Covariance) -> Any:
    problem = fit.problem
    endog, exog = labels.endog(problem.y_less_offset), labels.exog(fit.exog)
    # Left to itself statsmodels looks for a constant, which fails where there are no columns.
    constant = {"hasconst": problem.intercept} if problem.intercept or not exog.shape[1] else {}
    model: Any
    if problem.weights is None:
        model = OLS(endog, exog, **constant)
    else:
        model = WLS(endog, exog, weights=problem.weights, **constant)
    return results_of_model(model, fit, labels, covariance, problem.offset)


def results_of_model(
    model: Any, fit: LeastSquaresFit, labels: Labels, covariance: Covariance, offset: Floats | None
) -> Any:
    """Give a new statsmodels model our estimates, and fit it. `offset` is what its `endog` lacks of the response."""
    problem = fit.problem
    if problem.frequencies is not None:
        model.frequencies, model.nobs = problem.frequencies, float(problem.nobs)
    model._set_design(labels)
    model.own_offset, model.estimates, model.df_resid = offset, fit.params, float(fit.df_resid)
    # statsmodels' own pseudo-inverse treats a column that is tiny beside another as zero.
    columns, transform = fit.least_squares.by_row()[:, :-1], fit.least_squares.restoring()
    model.pinv_wexog, model.normalized_cov_params = transform @ np.linalg.pinv(columns), fit.inverse_information
    model.wexog_singular_values, model.rank = np.linalg.svd(model.wexog, compute_uv=False), len(fit.params)
    results = model.fit()
    results._set_covariance(covariance)
    return results


class _LinearResults(PredictsByFormula, ResultsOfDesign):
    @property
    def fittedvalues(self) -> Floats:
        """The predicted values of the rows that were fitted, with their offset."""
        return self.model.predict(self.params)

    def get_prediction(
        self, exog: Any = None, transform: bool = True, *args: Any, offset: Any = None, **options: Any
    ) -> Any:
        """As in statsmodels. New rows hold the raw variables, to which the formula and its offset are applied."""
        offset = self.model.own_offset if exog is None and offset is None else offset
        exog, offset = self.model._coded(exog, transform, offset)
        options["pred_kwds"] = {"offset": offset, **(options.get("pred_kwds") or {})}
        predict = linear_model.RegressionResults.get_prediction
        return self._with_own_df(lambda each: predict(each, exog, False, *args, **options))


@stored("statsmodels/OLSResults")
class OLSResults(_LinearResults, linear_model.OLSResults):
    pass


@stored("statsmodels/WLSResults")
class WLSResults(_LinearResults, linear_model.RegressionResults):
    """statsmodels' WLS knows no frequencies. They enter the number of observations and the robust covariances."""

    @property
    def nobs(self) -> float:
        """The number of observations that the rows stand for."""
        return self.model.nobs

    def _HCCM(self, scale: Floats) -> Floats:
        return super()._HCCM(self._per_observation(scale))

    def _abat_diagonal(self, a: Floats, b: Floats) -> Floats:
        return self._per_observation(super()._abat_diagonal(a, b))

    def _per_observation(self, by_row: Floats) -> Floats:
        return by_row if self.model.frequencies is None else by_row / self.model.frequencies


class _LinearModel(KnowsDesign):
    own_offset: Floats | None = None
    estimates: Floats | None = None
    """The estimates of our own fit. Models that were stored without them solve by `pinv_wexog`."""

    def predict(self, params: Floats, exog: Any = None, offset: Any = None) -> Floats:
        """The linear predictor. The model's own rows have its offset, and others only the one given."""
        offset = self.own_offset if exog is None and offset is None else offset
        return super().predict(params, exog) + (0 if offset is None else np.asarray(offset))

    def fit(
        self,
        method: str = "pinv",
        cov_type: str = "nonrobust",
        cov_kwds: Any = None,
        use_t: bool | None = None,
        **options: Any,
    ) -> Any:
        """As in statsmodels. Both methods give the estimates of the search."""
        if self.new_rows is None or method not in ("pinv", "qr"):
            return super().fit(method, cov_type, cov_kwds, use_t, **options)
        settings = {"cov_type": cov_type, "cov_kwds": cov_kwds, "use_t": use_t}
        params = self.pinv_wexog @ self.wendog if self.estimates is None else self.estimates.copy()
        results = self.results_class(self, params, self.normalized_cov_params, **settings)
        return linear_model.RegressionResultsWrapper(results)


@stored("statsmodels/OLS")
class OLS(_LinearModel, linear_model.OLS):
    results_class = OLSResults


@stored("statsmodels/WLS")
class WLS(_LinearModel, linear_model.WLS):
    results_class = WLSResults
    frequencies: Floats | None = None
    """How many observations each row stands for. `weights` include this factor."""

    def loglike(self, params: Floats) -> float:
        if self.frequencies is None:
            return super().loglike(params)
        weighting = self.frequencies @ np.log(self.weights / self.frequencies) - np.log(self.weights).sum()
        return super().loglike(params) + weighting / 2
