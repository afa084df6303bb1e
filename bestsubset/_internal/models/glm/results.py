"""A generalised linear model as statsmodels results."""

from __future__ import annotations

import copy
import warnings
from typing import Any

import numpy as np
import pandas as pd
import statsmodels
from statsmodels.genmod import families, generalized_linear_model
from statsmodels.tools.sm_exceptions import DomainWarning, SpecificationWarning

from ...storage import stored
from ...typing import Floats
from ..base.covariance import Covariance
from ..base.labels import Labels
from ..base.margins import WeightedMargins
from ..base.results import KnowsDesign, PredictsByFormula, ResultsOfDesign, some_columns, statsmodels_results
from .fit import GLMFit


@statsmodels_results.register
def glm_results(fit: GLMFit, labels: Labels, covariance: Covariance, known_scale: float | None = None) -> Any:
    """`known_scale` is a fixed dispersion, by which the problem's weights have been divided."""
    family = fit.law.statsmodels(fit.family.link_function.statsmodels())
    problem, params, unit = fit.problem, fit.params, known_scale or 1.0
    endog, exog = labels.endog(problem.y), labels.exog(fit.exog)
    weights = None if problem.weights is None else unit * problem.weights / fit.frequencies
    frequencies = fit.frequencies if (fit.frequencies != 1).any() else None
    is_binomial = isinstance(family, families.Binomial)
    if is_binomial and weights is not None and (((problem.y > 0) & (problem.y < 1)) | (weights == 0)).any():
        endog, weights = _successes_and_failures(endog, weights), None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", DomainWarning)
        warnings.simplefilter("ignore", SpecificationWarning)
        settings = {"var_weights": weights, "freq_weights": frequencies, "hasconst": problem.intercept}
        model = GLM(endog, some_columns(exog), family, problem.offset, **settings)
        model._remove_columns(exog)
        model._set_design(labels)
        model.estimates, model.estimated_alpha = params, fit.alpha is not None
        if known_scale or (fit.uses_t and isinstance(family, families.Binomial | families.Poisson)):
            model.quasi_scale = unit * fit.dispersion
        # statsmodels' count of the rank takes a column that is tiny beside another for zero.
        model.df_model, model.df_resid = len(params) - 1, fit.df_resid
        model.mu, model.scale = model.predict(params), unit * fit.dispersion
        model.weights = model.iweights * model.n_trials * model.family.weights(model.mu)
        results = GLMResults(model, params, fit.inverse_information / unit, model.scale)
    results._set_covariance(covariance)
    results.method, results.mle_settings = "Newton", {"optimizer": "Newton"}
    results.fit_history, results.converged = {"iteration": fit.iterations}, fit.converged
    return generalized_linear_model.GLMResultsWrapper(results)


def _successes_and_failures(shares: pd.Series, trials: Floats) -> pd.DataFrame:
    """Only in this form does statsmodels' likelihood have the binomial coefficients."""
    trials = np.maximum(trials, 1e-100)  # statsmodels divides by the trials.
    successes, failures = shares.to_numpy() * trials, (1 - shares.to_numpy()) * trials
    return pd.DataFrame({str(shares.name): successes, f"not {shares.name}": failures}, shares.index)


@stored("statsmodels/GLMResults")
class GLMResults(PredictsByFormula, ResultsOfDesign, generalized_linear_model.GLMResults):
    family: Any

    def get_prediction(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels. New rows are taken as in `predict`."""
        return self._with_own_df(lambda each: each._on_coded_rows("get_prediction", *args, **options))

    def get_margeff(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels, with each row counted by its frequency and its binomial trials."""
        model, counts = self.model, self.model.freq_weights
        if isinstance(self.family, families.Binomial):
            counts = counts * model.n_trials * model.var_weights
        if (counts == 1).all() or getattr(model, "offset", None) is not None:
            return super().get_margeff(*args, **options)
        return WeightedMargins(self, counts, args, options)

    def info_criteria(self, crit: str, scale: float | None = None, dk_params: int = 0) -> float:
        """As in statsmodels. A negative binomial's alpha counts as a parameter if it was estimated."""
        return super().info_criteria(crit, scale, dk_params + self.model.estimated_alpha)

    def remove_data(self) -> None:
        super().remove_data()
        if isinstance(self.family, families.Binomial):
            self.family = self.model.family = copy.copy(self.family)
            self.family.n = 1  # It held each row's trials.


@stored("statsmodels/GLM")
class GLM(KnowsDesign, generalized_linear_model.GLM):
    results_class = GLMResults
    estimates: Floats | None = None
    estimated_alpha = False
    quasi_scale: float | None = None
    """The dispersion, if it is fixed or that of a quasi-likelihood. statsmodels would estimate it, or take 1."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # statsmodels 0.14 marks an absent offset by a missing attribute, and later releases by a flag.
        self.__dict__.update({f"_{name}_name": None for name in ("offset", "exposure", "freq_weights", "var_weights")})
        self.__dict__.update({"_optim_hessian": None} | state)
        for name in ("offset", "exposure"):
            self.__dict__[f"_has_{name}"] = self.__dict__.setdefault(name, None) is not None
            if getattr(self, name) is None and statsmodels.__version__.startswith("0.14"):
                delattr(self, name)
        self._tmp_like_exog = None if self.exog is None else np.empty_like(self.exog, dtype=float)

    def __getstate__(self) -> dict[str, Any]:
        """Without statsmodels' scratch space, which holds whatever lay in that memory."""
        return {name: value for name, value in vars(self).items() if name != "_tmp_like_exog"}

    def predict(
        self,
        params: Any,
        exog: Any = None,
        exposure: Any = None,
        offset: Any = None,
        which: str = "mean",
        **options: Any,
    ) -> Any:
        """As in statsmodels, whose inverse links overflow, harmlessly, where the classes are separated."""
        with np.errstate(over="ignore"):
            return super().predict(params, exog, exposure, offset, which, **options)

    def estimate_scale(self, mu: Floats) -> float:
        return super().estimate_scale(mu) if self.scaletype or self.quasi_scale is None else self.quasi_scale

    def fit(self, start_params: Any = None, *args: Any, **options: Any) -> Any:
        """As in statsmodels, but by default from the search's estimates: from its own start it can diverge."""
        return self._fit_again("fit", self.estimates if start_params is None else start_params, *args, **options)
