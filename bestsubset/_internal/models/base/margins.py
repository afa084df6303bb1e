"""Marginal effects of rows that each stand for several observations. statsmodels averages without weights."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from statsmodels.discrete.discrete_margins import DiscreteMargins

from ...typing import Floats


class WeightedMargins(DiscreteMargins):
    """The effects that statsmodels would give if each row were repeated `counts` times."""

    results: Any

    def __init__(self, results: Any, counts: Floats, args: Any, options: Any) -> None:
        self._counts = counts
        super().__init__(results, args, options)

    def get_margeff(self, at: str = "overall", method: str = "dydx", atexog: Any = None, *args: Any, **kw: Any) -> None:
        results, model = self.results, self.results.model
        self.results = copy.copy(results)
        if at.lower() == "overall" and not isinstance(atexog, np.ndarray):
            # The effects and their errors are plain means over the rows of these two derivatives.
            self.results.model = weighted = copy.copy(model)
            weighted._derivative_exog = self._weighted(model._derivative_exog)
            weighted._derivative_predict = self._weighted(model._derivative_predict)
        elif at.lower() in ("mean", "median") and not isinstance(atexog, np.ndarray):
            atexog = dict(enumerate(self._centre(model.exog, at.lower()))) | (atexog or {})
        try:
            super().get_margeff(at, method, atexog, *args, **kw)
        finally:
            self.results = results

    def _weighted(self, by_row: Any) -> Any:
        return lambda *args: (by_row(*args).T * (self._counts / self._counts.mean())).T

    def _centre(self, exog: Floats, at: str) -> Floats:
        if at == "mean":
            return np.average(exog, axis=0, weights=self._counts)
        order = np.argsort(exog, axis=0)
        below, half = np.cumsum(self._counts[order], axis=0), self._counts.sum() / 2
        middle = np.array([(below >= half).argmax(axis=0), (below > half).argmax(axis=0)])
        return np.take_along_axis(np.take_along_axis(exog, order, 0), middle, 0).mean(axis=0)
