"""statsmodels results at our own estimates.

statsmodels' iterations have no step halving: they can leave the domain, or stop elsewhere than the search did.
So they are not run. Importing this module imports statsmodels.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.duration.hazard_regression import PHReg, PHRegResults, PHSurvivalTime
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults, GLMResultsWrapper
from statsmodels.iolib.summary2 import Summary
from statsmodels.tools.sm_exceptions import DomainWarning

from .._errors import BestSubsetError
from .._kernels.likelihood.fit import LikelihoodFitter
from .._kernels.likelihood.glm import FreeDispersion
from .._kernels.likelihood.newton import Outcome
from .._problem import Problem
from .._typing import Floats
from .laws import Law, NegativeBinomial
from .likelihood import LikelihoodFamily

_POISSON_LIMIT = 1e-8
"""With a smaller alpha, statsmodels' negative binomial likelihood is lost in rounding."""


def _fit(family: LikelihoodFamily, problem: Problem, exog: Any) -> tuple[LikelihoodFitter, Floats, Floats]:
    """The fitter, the coefficients and their unscaled covariance."""
    X = np.asarray(exog, dtype=float)[:, int(problem.intercept) :]
    fitter = family.fitter(replace(problem, X=X, starts=np.array([0, X.shape[1]], dtype=np.int32)))
    deviance, params, _ = fitter.estimate([0])
    if not np.isfinite(deviance):
        raise BestSubsetError(
            "This model cannot be fitted: its columns are linearly dependent."
            if fitter.outcome == Outcome.DEPENDENT
            else f"This model cannot be fitted: no coefficients keep its means in the {family.name} family's range."
        )
    return fitter, params, fitter.covariance()


def glm_results(family: LikelihoodFamily, law: Law, link: Any, problem: Problem, endog: Any, exog: Any) -> Any:
    fitter, params, covariance = _fit(family, problem, exog)
    if isinstance(fitter.likelihood, FreeDispersion):
        law = NegativeBinomial(max(fitter.likelihood.alpha, _POISSON_LIMIT))
    weights = problem.weights
    if (
        law.mean_range == (0, 1)
        and weights is not None
        and (((problem.y > 0) & (problem.y < 1)) | (weights == 0)).any()
    ):
        endog, weights = _successes_and_failures(endog, problem.y, weights), None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", DomainWarning)
        # statsmodels needs a column, so a model without any gets one of zeros for a moment.
        columns = exog if len(params) else pd.DataFrame({"none": 0.0}, index=exog.index)
        model = GLM(
            endog, columns, law.statsmodels(link), problem.offset, var_weights=weights, hasconst=problem.intercept
        )
        if not len(params):
            _remove_columns(model, exog)
        # Its own count of the rank takes a column that is tiny beside another for zero.
        model.df_model, model.df_resid = len(params) - 1, family.sample_size(problem) - len(params)
        model.mu = model.predict(params)
        model.scale = model.estimate_scale(model.mu)
        model.weights = model.iweights * model.n_trials * model.family.weights(model.mu)
    results = GLMResults(model, params, covariance, model.scale, use_t=law.free_scale)
    results.method, results.mle_settings = "Newton", {"optimizer": "Newton"}
    results.fit_history = {"iteration": fitter.newton.steps}
    results.converged = fitter.outcome == Outcome.CONVERGED
    return GLMResultsWrapper(results)


def _successes_and_failures(endog: Any, y: Floats, trials: Floats) -> pd.DataFrame:
    """Only in this form does statsmodels' likelihood have the binomial coefficients."""
    trials = np.maximum(trials, 1e-100)  # it divides by them
    name = str(getattr(endog, "name", None) or "y")
    return pd.DataFrame({name: y * trials, f"not {name}": (1 - y) * trials}, index=getattr(endog, "index", None))


def _remove_columns(model: Any, exog: Any) -> None:
    model.exog = model.data.exog = model.exog[:, :0]
    model.data.orig_exog, model.data.xnames = exog, []


def cox_results(family: LikelihoodFamily, ties: str, problem: Problem, endog: Any, exog: Any) -> CoxResults:
    _, params, covariance = _fit(family, problem, exog)
    name = endog.columns[0] if isinstance(endog, pd.DataFrame) else getattr(endog, "name", None)
    time = pd.Series(problem.y[:, 0], index=exog.index, name=name or "time")
    columns = exog if len(params) else pd.DataFrame({"none": 0.0}, index=exog.index)
    settings = {"status": problem.y[:, 1], "strata": problem.strata, "offset": problem.offset, "ties": ties}
    model = (PHReg if problem.weights is None else WeightedPHReg)(time, columns, missing="none", **settings)
    if not len(params):
        _remove_columns(model, exog)
        model.surv = PHSurvivalTime(model.endog, model.status, model.exog, model.strata, None, model.offset)
    if problem.weights is not None:
        model.problem = replace(problem, X=np.empty((problem.n_rows, 0)), starts=np.zeros(1, dtype=np.int32))
        model.family = family
    model.df_model, model.df_resid = float(len(params)), float(problem.n_rows - len(params))
    return CoxResults(model, params, covariance)


class CoxResults(PHRegResults):
    """`PHRegResults` that can summarise a model without terms."""

    def summary(self, *args: Any, **kwargs: Any) -> Any:
        if len(self.params):
            return super().summary(*args, **kwargs)
        summary = Summary()
        summary.add_title("Results: PHReg")
        summary.add_dict({"Terms:": "none", "Log partial likelihood:": f"{self.llf:.3f}"}, align="l")
        return summary


class WeightedPHReg(PHReg):
    """`PHReg` with case weights, which it would otherwise ignore."""

    problem: Problem
    """Without columns."""
    family: LikelihoodFamily

    def _at(self, params: Floats) -> tuple[LikelihoodFitter, float]:
        linear = self.exog @ params + (0 if self.offset is None else self.offset)
        fitter = self.family.fitter(replace(self.problem, offset=linear))
        return fitter, fitter.deviance([])

    def loglike(self, params: Floats) -> float:
        return float(self.family.loglik(self.problem, np.array(self._at(params)[1])))

    def score(self, params: Floats) -> Floats:
        return self._at(params)[0].rows()[0] @ self.exog

    def hessian(self, params: Floats) -> Floats:
        return -self._at(params)[0].information(self.exog)

    def baseline_cumulative_hazard(self, params: Floats) -> list[list[Floats]]:
        w = self.problem.row_weights
        hazard = w * np.exp(self.exog @ params + (0 if self.offset is None else self.offset))
        curves = []
        for rows, times, failing in zip(self.surv.stratum_rows, self.surv.ufailt, self.surv.ufailt_ix, strict=True):
            at_risk = np.cumsum(hazard[rows][::-1])[::-1][np.searchsorted(self.endog[rows], times)]
            jumps = np.array([w[rows[tied]].sum() for tied in failing]) / at_risk
            before = np.cumsum(jumps) - jumps
            curves.append([times, before, np.exp(-before)])
        return curves

    def score_residuals(self, params: Floats) -> Floats:
        raise NotImplementedError("statsmodels has no residuals of covariates for a weighted Cox model.")

    weighted_covariate_averages = score_residuals
