"""How to make and fit the user's class of model again, with other columns."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import BestSubsetError
from ...storage import stored
from ...typing import Floats
from .quiet import quietly

_NOT_SETTINGS = {
    *("self", "endog", "exog", "offset", "exposure", "missing", "missing_idx", "hasconst"),
    *("formula", "design_info", "model_spec", "cholsigmainv"),
}


@stored("Blueprint")
@dataclass(frozen=True, eq=False)
class ModelConstructor:
    kind: type
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of the class, apart from the response, the columns and the offset."""
    tied: tuple[str, ...] = ()
    """The settings that have an entry for each row, and so serve no other rows."""

    @classmethod
    def of(cls, model: Any) -> ModelConstructor:
        settings = model._get_init_kwds()
        # A subclass seldom registers its own arguments, but usually keeps them under their names.
        settings |= {name: vars(model)[name] for name in _arguments(type(model).__init__) if name in vars(model)}
        settings |= _unregistered(model)
        settings = {name: value for name, value in settings.items() if name not in _NOT_SETTINGS and value is not None}
        # patsy's matrices cannot be pickled.
        settings = {name: np.array(each) if isinstance(each, np.ndarray) else each for name, each in settings.items()}
        for name in getattr(model, "_null_drop_keys", ()):
            if np.shape(settings.get(name, ()))[1:] == (1,) and (np.asarray(settings[name]) == 1).all():
                del settings[name]  # A column of ones is the default.
        tied = tuple(name for name, value in settings.items() if _length(value) == len(model.endog))
        return cls(type(model), _accepted(type(model).__init__, settings), tied)

    @property
    def name(self) -> str:
        return self.kind.__name__

    def check_resampling(self) -> None:
        if self.tied:
            raise BestSubsetError(
                f"This {self.name} model cannot be fitted to other rows, as resampling needs: it is tied to its own "
                f"by {' and '.join(self.tied)}. Use an information criterion, and average() for the "
                "uncertainty of the choice."
            )

    def model(self, endog: Any, exog: Any, offset: Floats | None) -> Any:
        model = self.kind(endog, exog, **self.settings, **({} if offset is None else {"offset": offset}))
        if hasattr(model, "_transparams"):
            model._transparams = False  # Until its first fit, a negative binomial takes the logarithm of alpha.
        return model


def _unregistered(model: Any) -> dict[str, Any]:
    """The arguments that truncated and hurdle models keep only in their parts."""
    if type(model).__name__ == "TruncatedLFNegativeBinomialP":
        return {"p": model.model_main.parameterization}
    if type(model).__name__ != "HurdleCountModel":
        return {}
    zero, count = (getattr(part.model_main, "parameterization", None) for part in (model.model1, model.model2))
    return {"zerodist": "negbin" if zero else "poisson", "dist": "negbin" if count else "poisson", "p": count or 2}


def loglike_of(model: Any, params: Floats) -> float:
    """The log-likelihood of the user's own model, at parameters as its results give them."""
    if not getattr(model, "_transparams", False):
        return model.loglike(params)
    model._transparams = False
    try:
        return model.loglike(params)
    finally:
        model._transparams = True


def _length(value: Any) -> int | None:
    return len(value) if isinstance(value, list) or len(getattr(value, "shape", ())) else None


def _arguments(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def _accepted(function: Any, options: dict[str, Any]) -> dict[str, Any]:
    known = _arguments(function)
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in known.values())
    return {name: value for name, value in options.items() if takes_all or name in known}


def fitted(model: Any, **options: Any) -> Any:
    """The class's own fit, with those of the options that it takes."""
    from statsmodels.regression.linear_model import RegressionModel

    options = {} if isinstance(model, RegressionModel) else {"method": "bfgs", "disp": False, **options}
    with quietly():
        return model.fit(**_accepted(model.fit, options))
