"""R's bestglm call, translated."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from ..criteria.penalties import BICg, BICq
from ..errors import BestSubsetError, BestSubsetWarning, emit, one_of, real_number, whole_number
from ..formula.table import DataTable, as_array
from ..models import resolve_family
from ..problem.weighting import Weighting
from ..resampling import AdjustedKFold, DeleteD, KFold, LeaveOneOut
from .model import BestSubset
from .results import BestSubsetResults

_MODEL_ARGUMENTS = tuple(inspect.signature(BestSubset).parameters)[2:]
"""The arguments after the response and the candidates."""
_FEW_VALUES = 10
"""A last column with no more distinct values than this may well hold ordered classes, and not counts."""
_START = re.compile(r"(t|time)?[._ ]?(start|entry|enter)[._ ]?(time)?", re.IGNORECASE)


def bestglm(
    Xy: Any,
    family: Any = "gaussian",
    IC: Any = "BIC",
    t: Any = "default",
    CVArgs: Any = "default",
    qLevel: float = 0.99,
    TopModels: int = 5,
    method: Any = "exhaustive",
    intercept: bool = True,
    weights: Any = None,
    nvmax: Any = "default",
    RequireFullEnumerationQ: bool = False,
    **options: Any,
) -> BestSubsetResults:
    """Select the best subset with the arguments and the defaults of R's ``bestglm``.

    Parameters
    ----------
    Xy : DataFrame or array
        The candidates, then the response. A binomial response that is not binary takes the last two columns
        (successes, failures), and so does a Cox response (time, status).
    family : str or a statsmodels family
        The kind of regression, as in `BestSubset`. The default is "gaussian".
    IC : str or object
        The criterion: "BIC" (the default), "AIC", "BICg", "BICq", "CV", "LOOCV", or any other that `BestSubset.fit`
        takes. As in R, "CV" and "LOOCV" score the subsets that were chosen on all rows: they have ``reselect=False``.
    t : float
        The g of BICg (by default 1), the q of BICq (0.25), or the number of repeats of CV (1,000 for delete-d).
    CVArgs : dict
        The settings of ``IC="CV"``. ``Method`` is "d" (delete-d, the default), "HTF" (K-fold with the one-SD rule) or
        "DH" (adjusted K-fold). ``K`` is d, or the number of folds. ``REP`` is the number of repeats.
    qLevel : float
        The level of the rules in `Bestq`, by default 0.99.
    TopModels : int
        The number of rows of `BestModels`, by default five.
    method : str or object
        The search, as in `BestSubset.fit`. The default here is "exhaustive".
    intercept : bool
        Whether every model has an intercept, as it has by default.
    weights : array or column name, optional
        Prior weights, as in `BestSubset`. By default all are 1.
    nvmax : int
        The most terms that a model may have. It is `max_size` in `BestSubset.fit`, and has the same default.
    RequireFullEnumerationQ : bool
        Whether to visit every subset. By default branch and bound is used, which gives the same answer sooner.
    **options
        Further arguments of `BestSubset` and its `fit`, such as `offset`, `seed` and `n_jobs`.

    Examples
    --------
    >>> import bestsubset as bs
    >>> bs.bestglm(bs.datasets.load("cement"), IC="BICq", t=0.25).selected
    ['x1', 'x2']
    """
    level = real_number("qLevel", qLevel, 0, 1)
    for theirs, ours in (("IC", "criterion"), ("TopModels", "top")):
        if ours in options:
            raise BestSubsetError(f"bestglm calls that argument {theirs}, not {ours}.")
    if not _is_default(nvmax):
        if "max_size" in options:
            raise BestSubsetError("nvmax and max_size mean the same. Give one of them.")
        options["max_size"] = whole_number("nvmax", nvmax, 0)
    if RequireFullEnumerationQ and isinstance(method, str) and method.casefold() in ("exhaustive", "auto"):
        method = "enumerate"
    criterion = _criterion(IC, t, CVArgs)
    modelling = {name: options.pop(name) for name in _MODEL_ARGUMENTS if name in options}
    endog, exog = _split(Xy, family)
    model = BestSubset(endog, exog, family=family, intercept=intercept, weights=weights, **modelling)
    model._problem = replace(model._problem, mends_separation=False)  # As in R's glm.
    if model._problem.weighting is Weighting.FRACTIONS and model._problem.clusters is None:
        options.setdefault("cov_type", "nonrobust")  # As in R's glm.
    results = model.fit(criterion, method=method, top=whole_number("TopModels", TopModels, 1), **options)
    results._q_level, results._prints_as_r = level, True
    return results


def _is_default(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == "default")


def _split(Xy: Any, family: Any) -> tuple[Any, Any]:
    Xy = pd.DataFrame(Xy) if isinstance(Xy, Mapping) else as_array(Xy, "Xy")
    if Xy.ndim != 2 or Xy.shape[1] < 2:
        raise BestSubsetError(f"Xy must be a table of candidates with the response last, got the shape {Xy.shape}.")
    cells = Xy.iloc if isinstance(Xy, pd.DataFrame) else Xy
    family = resolve_family(family)
    is_binomial = family.name in ("binomial", "quasibinomial")
    is_survival = family.response_kind == "survival"
    count = 2 if is_survival or (is_binomial and _holds_counts(cells[:, -2], cells[:, -1])) else 1
    if is_survival and isinstance(Xy, pd.DataFrame) and Xy.shape[1] > 2 and _START.fullmatch(str(Xy.columns[-3])):
        message = (
            f"The response is the last two columns of Xy, so {Xy.columns[-3]!r} is a candidate. If it holds the times "
            "of entry, use BestSubset.from_formula with Surv(start, stop, status)."
        )
        emit([BestSubsetWarning(message)])
    exog = DataTable(Xy).without_last(count) if isinstance(Xy, pd.DataFrame) else Xy[:, :-count]
    return cells[:, -1] if count == 1 else cells[:, -2:], exog


def _holds_counts(before: Any, last: Any) -> bool:
    """Text is a class label, and numbers up to 1 are outcomes or proportions."""
    before, last = pd.Series(before), pd.Series(last)
    if not (is_numeric_dtype(last) and (last > 1).any()):
        return False
    if is_numeric_dtype(before) and (before + last).nunique() == 1:
        return True
    if last.nunique() == 2:
        raise BestSubsetError(
            f"The last column of Xy holds only {last.min():g} and {last.max():g}, so it may be two classes or counts "
            "of failures. Code classes as 0 and 1. For counts, use BestSubset.from_formula with cbind(s, f)."
        )
    if is_numeric_dtype(before) and (last.nunique() <= _FEW_VALUES or before.min() > last.max()):
        successes = "the column before it" if before.name is None else repr(before.name)
        message = (
            f"The last column of Xy has values above 1, so it is read as counts of failures, and {successes} as counts "
            'of successes. If that is a predictor and the last column holds classes, use family="ordinal" or '
            '"multinomial". If they are counts, BestSubset.from_formula with cbind(s, f) says so.'
        )
        emit([BestSubsetWarning(message)])
    return True


def _criterion(IC: Any, t: Any, CVArgs: Any) -> Any:
    name = IC.casefold() if isinstance(IC, str) else None
    if name == "cv":
        return _scheme(t, CVArgs)
    if not _is_default(CVArgs):
        raise BestSubsetError(f'CVArgs applies to IC="CV" alone, but IC is {IC!r}.')
    if _is_default(t):
        return LeaveOneOut(reselect=False) if name == "loocv" else IC
    if name not in ("bicg", "bicq"):
        raise BestSubsetError(f"t applies to BICg, BICq and CV, but IC is {IC!r}. Leave t out.")
    return BICg(t) if name == "bicg" else BICq(t)


def _scheme(t: Any, CVArgs: Any) -> Any:
    settings = {} if _is_default(CVArgs) else CVArgs
    if not isinstance(settings, Mapping):
        raise BestSubsetError(f'CVArgs must be a dict such as {{"Method": "HTF", "K": 10, "REP": 1}}, got {CVArgs!r}.')
    for key in settings:
        one_of("CVArgs", key, ["Method", "K", "REP"])
    schemes: dict[str, Any] = {"HTF": KFold, "DH": AdjustedKFold, "d": DeleteD}
    name = one_of("The Method of CVArgs", settings.get("Method", "d"), schemes)
    given = {"d" if name == "d" else "folds": settings.get("K"), "repeats": settings.get("REP", t)}
    given = {argument: value for argument, value in given.items() if not _is_default(value)}
    return schemes[name](**given, reselect=False)
