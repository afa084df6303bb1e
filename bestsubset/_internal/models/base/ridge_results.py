"""A fit with a ridge as statsmodels results: of the kind that `fit_regularized` gives, with estimates and no errors."""

from __future__ import annotations

from typing import Any

from statsmodels.base import elastic_net

from ...errors import BestSubsetError
from ...problem.regression import SHRUNK_ESTIMATES
from ...storage import stored

_STILL_VALID = {
    *("nobs", "family", "mu", "resid", "resid_response", "resid_deviance", "resid_pearson", "martingale_residuals"),
    *("baseline_cumulative_hazard", "baseline_cumulative_hazard_function", "remove_data"),
}
"""The attributes that depend on the coefficients alone, and so hold under a ridge."""


class NoInferenceError(BestSubsetError, AttributeError):
    """Being an `AttributeError` too, it lets `hasattr` answer."""


@stored("statsmodels/RidgeResults")
class RidgeResults(elastic_net.RegularizedResults):
    def __init__(self, ordinary: Any, ridge: float) -> None:
        """`ordinary` are the usual results at the shrunk coefficients. Their errors ignore the ridge."""
        self._ordinary, self.model, self.params, self.ridge = ordinary, ordinary.model, ordinary.params, ridge
        self.model.estimates = None  # A call of `model.fit()` gives the fit without the ridge.

    def predict(self, *args: Any, **options: Any) -> Any:
        """As for a fit without a ridge."""
        return self._ordinary.predict(*args, **options)

    @property
    def fittedvalues(self) -> Any:
        """The predicted values of the rows that were fitted."""
        return self._ordinary.fittedvalues

    def summary(self, *args: Any, **options: Any) -> Any:
        """Refused, since statsmodels' summary is a table of tests."""
        raise NoInferenceError("A fit with a ridge has no table of tests. Use the summary() of the search's results.")

    def __getattr__(self, name: str) -> Any:
        if name in _STILL_VALID:
            return getattr(self._ordinary, name)
        if name.startswith("_") or name not in dir(self._ordinary):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        raise NoInferenceError(f"A fit with a ridge has no {name}. {SHRUNK_ESTIMATES}")
