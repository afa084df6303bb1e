"""The results of a model that came from `from_model`, in that model's class."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.regression.mixed_linear_model import MixedLMParams

from ..base.covariance import Covariance
from ..base.labels import Labels
from ..base.results import statsmodels_results
from ..glm.results import glm_results
from .adoption import _DiscreteFit
from .blueprint import fitted_at, predicting_by_formula, quietly, results_at
from .general import GeneralFit
from .mixed import _LEAST_VARIANCE, MixedFit


@statsmodels_results.register
def discrete_results(fit: _DiscreteFit, labels: Labels, covariance: Covariance) -> Any:
    if not len(fit.params):
        return glm_results(fit, labels, covariance)
    model = fit.family.blueprint.labelled(fit.problem.y, fit.exog, fit.problem.offset, labels)
    params = fit.params if fit.alpha is None else np.append(fit.params, fit.alpha)
    return results_at(model, params, np.arange(len(fit.params)), covariance, labels)


@statsmodels_results.register
def general_results(fit: GeneralFit, labels: Labels, covariance: Covariance) -> Any:
    problem = fit.problem
    model = fit.family.blueprint.labelled(problem.y, fit.exog, problem.offset, labels)
    results = results_at(model, fit._class_params, fit.family.order(problem), covariance, labels)
    model.data.xnames = model.data.param_names = fit.family.class_names(labels.columns)
    return results


@statsmodels_results.register
def mixed_results(fit: MixedFit, labels: Labels, covariance: Covariance) -> Any:
    model = fit.family.blueprint.labelled(fit.problem.y, fit.exog, None, labels)
    vars(model.data).update(fit.family.random_names)
    model.data.param_names = [*labels.columns, *fit.family.variance_names]
    effects = fit._effects + _LEAST_VARIANCE * np.eye(len(fit._effects))
    with quietly():
        start = MixedLMParams.from_components(fit.params, effects, None, fit._components + _LEAST_VARIANCE)
    results = fitted_at(model, start, reml=False)
    count, bare = len(fit.params), results._results
    matrix = np.diag(np.diag(bare.normalized_cov_params))
    matrix[count:, count:] = bare.normalized_cov_params[count:, count:]
    matrix[:count, :count] = covariance.matrix / bare.scale
    bare.normalized_cov_params = matrix
    return predicting_by_formula(results, labels)
