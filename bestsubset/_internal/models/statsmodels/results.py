"""The results of a model that came from `from_model`, in that model's class."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.mixed_linear_model import MixedLMParams

from ...design.term_info import TermInfo
from ...errors import BestSubsetError, ConvergenceWarning, emit
from ...typing import Floats, Rows
from ..base.covariance import NONROBUST, Covariance
from ..base.fit import Fit
from ..base.labels import Labels
from ..base.results import statsmodels_results
from ..glm.results import glm_results
from .constructor import fitted
from .discrete import DiscreteFit
from .estimators import EstimatorFit
from .known_dispersion import KnownDispersionFit
from .loglike_family import LoglikeFit
from .mixed import MixedFit
from .quiet import quietly
from .subclasses import with_formula

_LEAST_VARIANCE = 1e-9
"""As a share of the residual variance. statsmodels inverts the variances, and takes those below 1e-10 for zero."""


@statsmodels_results.register
def known_dispersion_results(fit: KnownDispersionFit, labels: Labels, covariance: Covariance) -> Any:
    return glm_results(fit, labels, covariance, fit.family.known)


@statsmodels_results.register
def discrete_results(fit: DiscreteFit, labels: Labels, covariance: Covariance) -> Any:
    if not len(fit.params):
        return glm_results(fit, labels, covariance)
    params = fit.params if fit.alpha is None else np.append(fit.params, fit.alpha)
    return _knowing_formula(_results_at(_model(fit, labels), params, np.arange(len(fit.params)), covariance), labels)


@statsmodels_results.register
def loglike_results(fit: LoglikeFit, labels: Labels, covariance: Covariance) -> Any:
    order, names = fit.family.order(fit.problem), fit.family.class_names(labels.columns)
    results = _knowing_formula(_results_at(_model(fit, labels), fit.class_params, order, covariance), labels)
    data = results.model.data
    data.xnames = data.param_names = names
    if first := fit.family.main_block_start(len(labels.columns)):
        data.term_info = _after(names[: first + labels.intercept], data.term_info, labels.intercept)
    return results


@statsmodels_results.register
def mixed_results(fit: MixedFit, labels: Labels, covariance: Covariance) -> Any:
    model = _model(fit, labels)
    vars(model.data).update(fit.family.random_names)
    model.data.param_names = [*labels.columns, *fit.family.variance_names]
    effects = fit.effects + _LEAST_VARIANCE * np.eye(len(fit.effects))
    with quietly():
        start = MixedLMParams.from_components(fit.params, effects, None, fit.components + _LEAST_VARIANCE)
    results = _fitted_at(model, start, reml=False)
    count, bare = len(fit.params), results._results
    matrix = np.diag(np.diag(bare.normalized_cov_params))
    matrix[count:, count:] = bare.normalized_cov_params[count:, count:]
    matrix[:count, :count] = covariance.matrix / bare.scale
    bare.normalized_cov_params = matrix
    return _knowing_formula(results, labels)


@statsmodels_results.register
def estimator_results(fit: EstimatorFit, labels: Labels, covariance: Covariance) -> Any:
    _require_columns(fit, fit.family.name)
    family = fit.family
    if covariance.kind != family.cov_type:
        family = replace(family, options={**family.options, "cov_type": "naive"})
    return _knowing_formula(family.results(fit.problem, labels.endog(fit.problem.y), labels.exog(fit.exog)), labels)


def _require_columns(fit: Fit, name: str) -> None:
    if not fit.exog.shape[1]:
        raise BestSubsetError(f"statsmodels has no {name} model without columns, and this one has none.")


def _model(fit: DiscreteFit | LoglikeFit | MixedFit, labels: Labels) -> Any:
    """A model of the class that was given, with the fit's columns."""
    constructor, y = fit.family.blueprint, fit.problem.y
    _require_columns(fit, constructor.name)
    endog = labels.endog(y) if y.ndim == 1 else pd.DataFrame(y, labels.design.response.index)
    with quietly():
        return constructor.model(endog, labels.exog(fit.exog), fit.problem.offset)


def _knowing_formula(results: Any, labels: Labels) -> Any:
    bare = getattr(results, "_results", results)
    bare.__class__, bare.model.__class__ = with_formula(type(bare)), with_formula(type(bare.model))
    bare.model._set_design(labels)
    return results


def _after(leading: list[str], info: TermInfo, intercept: bool) -> TermInfo:
    """statsmodels looks for a term's coefficients at its columns' places, so each earlier parameter becomes a term."""
    widths, margins = dict.fromkeys(leading, 1) | info.widths, {**{name: [] for name in leading}, **info.margins}
    return replace(info, columns=[*leading, *info.columns[intercept:]], widths=widths, margins=margins)


def _fitted_at(model: Any, start: Any, **options: Any) -> Any:
    """With so wide a tolerance the fit stays at its start. From a maximum on a boundary it could step outside."""
    return fitted(model, start_params=start, gtol=np.inf, **options)


def _results_at(model: Any, params: Floats, places: Rows, covariance: Covariance) -> Any:
    """The class's own results at our estimates. The covariance is that of the parameters in `places`."""
    try:
        results = _fitted_at(model, params)
    except ValueError:  # The hurdle model of statsmodels 0.14 cannot be given a start.
        results = fitted(model, maxiter=1000, gtol=1e-8)
    with quietly():
        lost = model.loglike(params) - results.llf
    if not lost < 1e-3:
        message = (
            f"{type(model).__name__}.fit left the maximum that the search had found, so the log-likelihood of these "
            f"statsmodels results is lower by {lost:.3g}. The search's own params are the better estimates."
        )
        emit([ConvergenceWarning(message)])
    bare, matrix = getattr(results, "_results", results), np.zeros((len(params), len(params)))
    with suppress(ValueError):  # The results have no covariance if their Hessian is singular.
        np.fill_diagonal(matrix, np.diag(bare.cov_params()))
    matrix[np.ix_(places, places)] = covariance.matrix
    bare.cov_params_default, bare.use_t = matrix, False
    if covariance.kind != NONROBUST:
        bare.cov_type, bare.cov_kwds = covariance.kind, {"description": covariance.description.removesuffix(".")}
    cached = vars(bare).get("_cache", {}).items()
    bare._cache = {name: value for name, value in cached if name not in ("tvalues", "pvalues")}
    with np.errstate(invalid="ignore"):
        bare._cache["bse"] = np.sqrt(np.diag(matrix))
    return results
