"""`BestModel` as it was once stored: in statsmodels' own classes, with methods patched onto each instance.

Format 1 did so for every model, and format 2 for those that came from `from_model`.
"""

from __future__ import annotations

from typing import Any

from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS

from ..models.base.data import DataWithTerms
from ..models.base.labels import NewRows
from ..models.cox import results as cox
from ..models.glm import results as glm
from ..models.linear import results as linear
from ..models.statsmodels.subclasses import with_formula
from ..storage import stored

_PATCHES = ("predict", "get_prediction", "summary")
_MODELS = {OLS: linear.OLS, WLS: linear.WLS, GLM: glm.GLM}
_BRESLOW_RESIDUALS = ("score_residuals", "schoenfeld_residuals", "weighted_covariate_averages")


class _Unfinished:
    """Results whose state is still to come. They hold their patches, so they are finished after those."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__, patch = vars(self).pop("unfinished")
        vars(self).update(state)
        patch.upgrade(self)


@stored("ByFormula")
class _Patch:
    """A patched method of format 2. It holds the coding of new rows, which now belongs to the model."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name.lstrip("_"): value for name, value in state.items()})
        results = vars(self)["results"]
        if "model" in vars(results):
            self.upgrade(results)
        elif not isinstance(results, _Unfinished):
            results.unfinished, results.__class__ = (type(results), self), _Unfinished

    def __call__(self, *args: Any, **options: Any) -> Any:
        return getattr(vars(self)["results"], vars(self)["method"])(*args, **options)

    def upgrade(self, results: Any) -> None:
        self._convert(results, results.model)
        for name in _PATCHES:
            vars(results).pop(name, None)

    def _convert(self, results: Any, model: Any) -> None:
        results.__class__, model.__class__ = with_formula(type(results)), with_formula(type(model))
        model.new_rows = vars(self)["new_rows"]


class _FirstPatch(_Patch):
    """A patched method of format 1."""

    def _convert(self, results: Any, model: Any) -> None:
        model.__class__ = _MODELS.get(type(model), type(model))
        results.__class__ = model.results_class
        model.new_rows = vars(self)["rows"]
        if isinstance(model, linear.OLS | linear.WLS):
            model.own_offset = vars(self)["own_offset"]
        else:
            model.estimates = results.params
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
    "bestsubset._results.refit._Prediction": _FirstPatch,
    "bestsubset._results.refit._NewRows": NewRows,
    "bestsubset._results.refit._DataWithTerms": DataWithTerms,
    "bestsubset._results.refit._SummaryOfNothing": _Dropped,
    "bestsubset._families.cox_refit.CoxModel": _CoxModel,
    "bestsubset._families.cox_refit.WeightedCoxModel": _CoxModel,
    "bestsubset._families.cox_refit.CoxResults": cox.PHRegResults,
    "bestsubset._families.cox_refit.CumulativeHazard": cox.CumulativeHazard,
}
