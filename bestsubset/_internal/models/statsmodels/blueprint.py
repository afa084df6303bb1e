"""How to make the user's class of model again, with other columns."""

from __future__ import annotations

import inspect
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...errors import BestSubsetError, BestSubsetWarning, ConvergenceWarning, emit
from ...storage import stored
from ...typing import Floats, Rows
from ..base.covariance import NONROBUST, Covariance
from ..base.labels import Labels, NewRows

_NOT_SETTINGS = {
    *("self", "endog", "exog", "offset", "exposure", "missing", "missing_idx", "hasconst"),
    *("formula", "design_info", "model_spec", "cholsigmainv"),
}


class _ThisThread:
    """In a filter of warnings, it stands where the pattern of the message does."""

    pattern = "(?!)"

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the warnings of this thread alone. `catch_warnings` would silence all, and is not safe among threads."""
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", _ThisThread(), Warning, None, 0))
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)


@stored("Blueprint")
@dataclass(frozen=True, eq=False)
class Blueprint:
    kind: type
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of the class, apart from the response, the columns and the offset."""
    tied: tuple[str, ...] = ()
    """The settings that have an entry for each row, and so serve no other rows."""

    @classmethod
    def of(cls, model: Any) -> Blueprint:
        settings = model._get_init_kwds()
        # A subclass seldom registers its own arguments, but usually keeps them under their names.
        settings |= {name: vars(model)[name] for name in _arguments(type(model).__init__) if name in vars(model)}
        settings |= _unregistered(model)
        settings = {name: value for name, value in settings.items() if name not in _NOT_SETTINGS and value is not None}
        # patsy's matrices cannot be pickled.
        settings = {name: np.array(each) if isinstance(each, np.ndarray) else each for name, each in settings.items()}
        for name in getattr(model, "_null_drop_keys", ()):
            if np.shape(settings.get(name, ()))[1:] == (1,) and (np.asarray(settings[name]) == 1).all():
                del settings[name]  # It is the default.
        tied = tuple(name for name, value in settings.items() if _length(value) == len(model.endog))
        return cls(type(model), _accepted(type(model).__init__, settings), tied)

    @property
    def name(self) -> str:
        return self.kind.__name__

    def model(self, endog: Any, exog: Any, offset: Floats | None) -> Any:
        model = self.kind(endog, exog, **self.settings, **({} if offset is None else {"offset": offset}))
        if hasattr(model, "_transparams"):
            model._transparams = False  # Until its first fit, a negative binomial takes the logarithm of alpha.
        return model

    def labelled(self, y: Floats, exog: Floats, offset: Floats | None, labels: Labels) -> Any:
        endog = labels.endog(y) if y.ndim == 1 else pd.DataFrame(y, labels.design.response.index)
        if not exog.shape[1]:
            raise BestSubsetError(f"statsmodels has no {self.name} model without columns, and this one has none.")
        with quietly():
            return self.model(endog, labels.exog(exog), offset)


def _unregistered(model: Any) -> dict[str, Any]:
    """The arguments that truncated and hurdle models keep only in their parts."""
    if type(model).__name__ == "TruncatedLFNegativeBinomialP":
        return {"p": model.model_main.parameterization}
    if type(model).__name__ != "HurdleCountModel":
        return {}
    zero, count = (getattr(part.model_main, "parameterization", None) for part in (model.model1, model.model2))
    return {"zerodist": "negbin" if zero else "poisson", "dist": "negbin" if count else "poisson", "p": count or 2}


def loglike_of(model: Any, params: Floats) -> float:
    """Of the user's own model, at parameters as its results give them."""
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


def fitted_at(model: Any, start: Any, **options: Any) -> Any:
    """With so wide a tolerance the fit stays at its start. From a maximum on a boundary it could step outside."""
    return fitted(model, start_params=start, gtol=np.inf, **options)


def results_at(model: Any, params: Floats, places: Rows, covariance: Covariance, labels: Labels) -> Any:
    """The class's own results at our estimates. The covariance is that of the parameters in `places`."""
    try:
        results = fitted_at(model, params)
    except ValueError:  # The hurdle model of statsmodels 0.14 cannot be given a start.
        results = fitted(model, maxiter=1000, gtol=1e-8)
    with quietly():
        lost = model.loglike(params) - results.llf
    bare = getattr(results, "_results", results)
    if not lost < 1e-3:
        emit([_strayed(type(model).__name__, lost)])
    matrix = np.zeros((len(params), len(params)))
    with suppress(ValueError):  # It has no covariance if its Hessian is singular.
        np.fill_diagonal(matrix, np.diag(bare.cov_params()))
    matrix[np.ix_(places, places)] = covariance.matrix
    bare.cov_params_default, bare.use_t = matrix, False
    if covariance.kind != NONROBUST:
        bare.cov_type, bare.cov_kwds = covariance.kind, {"description": covariance.description.removesuffix(".")}
    cached = vars(bare).get("_cache", {}).items()
    bare._cache = {name: value for name, value in cached if name not in ("tvalues", "pvalues")}
    with np.errstate(invalid="ignore"):
        bare._cache["bse"] = np.sqrt(np.diag(matrix))
    return predicting_by_formula(results, labels)


def _strayed(name: str, lost: float) -> BestSubsetWarning:
    return ConvergenceWarning(
        f"{name}.fit left the maximum that the search had found, so the log-likelihood of these statsmodels results "
        f"is lower by {lost:.3g}. The search's own params are the better estimates."
    )


def predicting_by_formula(results: Any, labels: Labels) -> Any:
    bare = getattr(results, "_results", results)
    for method in ("predict", "get_prediction"):
        if hasattr(type(bare), method):
            setattr(bare, method, _ByFormula(bare, method, labels.new_rows()))
    return results


@stored("ByFormula")
@dataclass(frozen=True, eq=False)
class _ByFormula:
    """As in statsmodels. New rows hold the raw variables, to which the formula and its offset are applied."""

    results: Any
    method: str
    new_rows: NewRows

    def __call__(self, exog: Any = None, *args: Any, **options: Any) -> Any:
        if exog is not None and options.get("transform", True) and not self.new_rows.are_coded(exog):
            if self.new_rows.has_offset and not {"offset", "exposure"} & set(options):
                options["offset"] = self.new_rows.encoder.offset(exog)
            exog = self.new_rows.code(exog)
        return getattr(type(self.results), self.method)(self.results, exog, *args, **options)
