"""Subclasses that know their formula, for any class of statsmodels models or results, the user's own included.

The compiled families have subclasses that are written out, from the same mixins. Those here are made on first use.
"""

from __future__ import annotations

from functools import partialmethod
from typing import Any

from ...storage import store_under, stored
from ..base.results import KnowsDesign, PredictsByFormula, ResultsOfDesign

_STORED_NAME = "statsmodels/WithFormula"
_SUBCLASSES: dict[type, type] = {}


class _AnyModel(KnowsDesign):
    def fit(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels. The results predict through the formula."""
        return self._fit_again("fit", *args, **options)

    def _class_for(self, results: Any) -> type:
        return with_formula(type(results))


def with_formula(kind: type) -> type:
    """The subclass of a class of models or of results. It keeps the name, which summaries print."""
    if issubclass(kind, KnowsDesign | PredictsByFormula):
        return kind
    if kind in _SUBCLASSES:
        return _SUBCLASSES[kind]
    members: dict[str, Any] = {"__doc__": kind.__doc__, "__module__": __name__, "__getnewargs__": lambda self: (kind,)}
    mixins: tuple[type, ...] = (_AnyModel,)
    if not hasattr(kind, "fit"):
        mixins = (PredictsByFormula, ResultsOfDesign)
        for name in ("get_prediction", "get_distribution"):
            if hasattr(kind, name):
                members[name] = partialmethod(PredictsByFormula._on_coded_rows, name)
    subclass = type(kind.__name__, (*mixins, kind), members)
    store_under(_STORED_NAME, subclass)
    return _SUBCLASSES.setdefault(kind, subclass)


@stored(_STORED_NAME)
class _Loader:
    """A pickle cannot name a class that is made at run time. It names this one and the original class instead."""

    def __new__(cls, kind: type) -> Any:
        return object.__new__(with_formula(kind))
