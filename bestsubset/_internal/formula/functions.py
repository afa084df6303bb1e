"""The names that every formula may use: patsy's, and those that R users type."""

from __future__ import annotations

import builtins
import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..errors import BestSubsetError
from . import elementwise, factors
from .transforms import BasisSpline, NaturalSpline, Polynomials, Standardization

FUNCTIONS: dict[str, Any] = {
    **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__ if name != "Q"},
    **elementwise.FUNCTIONS,
    **factors.FUNCTIONS,
    "scale": patsy.stateful_transform(Standardization),
    "poly": patsy.stateful_transform(Polynomials),
    "bs": patsy.stateful_transform(BasisSpline),
    "ns": patsy.stateful_transform(NaturalSpline),
    "np": np,
    "pd": pd,
    "pi": np.pi,
    "Inf": np.inf,
    "NULL": None,
    **dict.fromkeys(("TRUE", "T"), True),
    **dict.fromkeys(("FALSE", "F"), False),
    **dict.fromkeys(("NA", "NaN"), np.nan),
}
"""Stored formulas refer to these by name, so a released one must keep its meaning."""
SPECIALS = ("offset", "strata", "cluster")
"""Terms that give their variables a role, and are no candidates."""
CONTRASTS = ("Treatment", "Sum", "Poly", "Helmert", "Diff")
ACROSS_ROWS = ("lag", "lead", "diff", "cumsum")
"""The functions above that give a row a value from other rows."""
NOT_FOUND = object()
RANDOM_EFFECTS = (
    "For random effects in a linear model, pass smf.mixedlm(...) with all the candidates to BestSubset.from_model. "
    "For counts or classes, pass a GEE to from_model, or name the groups in cluster="
)

_SCALAR_HOMES = frozenset({"math", "cmath", "statistics", "sympy", "builtins"})
_ARRAY_HOMES = frozenset({"numpy", "scipy", "sklearn", "patsy"})
_LOOKALIKES = frozenset({"log", "poly", "scale", "bs", "C"})
_INSTEAD = {
    **dict.fromkeys(("s", "lo", "rcs", "pspline"), "For a spline use ns(x, df) or bs(x, df)."),
    **dict.fromkeys(("frailty", "Error", "ar1", "diag", "re", "rand"), f"{RANDOM_EFFECTS}."),
    **dict.fromkeys(SPECIALS, "It must be a term of its own, added to the right side."),
    "Surv": "It must be the whole left side.",
    "polym": "Use poly(x, z, degree=2).",
    "ave": 'Use x.groupby(g).transform("mean").',
    "replace": "Use ifelse(test, value, x).",
    "rowMeans": "Use I((a + b) / 2).",
    "rowSums": "Use I(a + b).",
    "grepl": "Use x.str.contains(pattern).",
    "nchar": "Use x.str.len().",
    "toupper": "Use x.str.upper().",
    "tolower": "Use x.str.lower().",
    "length": "Use len(x).",
    "seq_along": "Use I(1:len(x)).",
    "is.finite": "Use np.isfinite(x).",
    "is.nan": "Use is.na(x).",
    "logb": "Use log(x, base).",
    "rev": "Use np.flip(x).",
    "sort": "Use np.sort(x).",
    "order": "For ranks use x.rank().",
    "reorder": "Use factor(x, levels=c(...)).",
    "factorial": "Import it from scipy.special.",
    **{name: f"Use x.{name}()." for name in ("rank", "cummax", "cummin", "cumprod", "unique")},
    **dict.fromkeys(("as.vector", "drop", "droplevels", "identity"), "It is not needed here."),
    "tt": "For an effect that changes with time, split the rows and use Surv(start, stop, event).",
}
"""Advice for R's functions that we lack, where the nearest spelling would suggest something else."""


def look_up(name: str, called: bool, environment: Mapping[str, Any]) -> Any:
    """The caller's meaning of a name, or else the built-in one.

    As in R, a name that is called skips what cannot be called: `bs(x)` is a spline after `import bestsubset as bs`.
    An imported `math.log` or `numpy.poly` is skipped too, since it was not meant to replace the formula's own.
    """
    own = FUNCTIONS.get(name, vars(builtins).get(name, NOT_FOUND))
    theirs = environment.get(name, NOT_FOUND)
    if theirs is NOT_FOUND or (called and not callable(theirs)):
        return own
    home = str(getattr(theirs, "__module__", "")).partition(".")[0]
    is_lookalike = home in _SCALAR_HOMES or (home in _ARRAY_HOMES and name in _LOOKALIKES)
    return own if called and name in FUNCTIONS and is_lookalike else theirs


def unknown_function(name: str, environment: Mapping[str, Any]) -> BestSubsetError:
    if name in (*SPECIALS, "Surv"):
        return BestSubsetError(f"formula: {name}() cannot stand here. {_INSTEAD[name]}")
    known = [each for each, value in {**FUNCTIONS, **environment}.items() if callable(value) and each[:1] != "_"]
    folded = {each.casefold(): each for each in (*SPECIALS, "Surv", *known)}
    matches = difflib.get_close_matches(name.casefold(), folded, 1, 0.75)
    # difflib gives swapped letters a low score, though they are a common slip.
    matches = matches or [each for each in folded if sorted(each) == sorted(name.casefold())]
    advice = f"Did you mean {folded[matches[0]]!r}?" if matches else "Your own functions work, and so do np.* and pd.*."
    return BestSubsetError(f"formula: unknown function {name!r}. {_INSTEAD.get(name, advice)}")
