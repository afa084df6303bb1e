"""`BestModel` as format 1 stored it: statsmodels' own classes, with methods patched onto each instance."""

from __future__ import annotations

from typing import Any

from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS

from ..models.base.data import DataWithTerms
from ..models.base.labels import NewRows
from ..models.cox import results as cox
from ..models.glm import results as glm
from ..models.linear import results as linear

_PATCHES = ("predict", "get_prediction", "summary")
_MODELS = {OLS: linear.OLS, WLS: linear.WLS, GLM: glm.GLM}
_BRESLOW_RESIDUALS = ("score_residuals", "schoenfeld_residuals", "weighted_covariate_averages")


class _Unfinished:
    """Results whose state is still to come. They hold their patches, so they are finished after those."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        patch = vars(self).pop("patch")
        vars(self).update(state)
        _upgrade(self, patch)


class _Prediction:
    """A patched method. It holds the design, which now belongs to the model."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        results = state["_results"]
        if "model" in vars(results):
            _upgrade(results, state)
        else:
            results.__class__, results.patch = _Unfinished, state

    def __call__(self, *args: Any, **options: Any) -> Any:
        return getattr(vars(self)["_results"], vars(self)["_method"])(*args, **options)


def _upgrade(results: Any, patch: dict[str, Any]) -> None:
    model = results.model
    model.__class__ = _MODELS.get(type(model), type(model))
    results.__class__ = model.results_class
    model.new_rows = patch["_rows"]
    if isinstance(model, linear.OLS | linear.WLS):
        model.own_offset = patch["_own_offset"]
    else:
        model.estimates = results.params
    for name in _PATCHES:
        vars(results).pop(name, None)
    for name in _BRESLOW_RESIDUALS:
        getattr(results, "_cache", {}).pop(name, None)


class _CoxModel:
    """It kept a whole problem for the sake of its weights."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, weights=state["problem"].weights)
        del vars(self)["problem"]
        self.__class__ = cox.PHReg  # type: ignore[assignment]


class _Dropped:
    pass


REPLACEMENTS: dict[str, Any] = {
    "bestsubset._results.refit._Prediction": _Prediction,
    "bestsubset._results.refit._NewRows": NewRows,
    "bestsubset._results.refit._DataWithTerms": DataWithTerms,
    "bestsubset._results.refit._SummaryOfNothing": _Dropped,
    "bestsubset._families.cox_refit.CoxModel": _CoxModel,
    "bestsubset._families.cox_refit.WeightedCoxModel": _CoxModel,
    "bestsubset._families.cox_refit.CoxResults": cox.PHRegResults,
    "bestsubset._families.cox_refit.CumulativeHazard": cox.CumulativeHazard,
}
