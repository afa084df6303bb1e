"""How well probabilities tell classes apart."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...typing import Floats


@dataclass(frozen=True, eq=False)
class Classification:
    """Each class against the rest. A binomial model has one: the event."""

    probabilities: Floats
    """A row for each class."""
    shares: Floats
    """The observed share of each class in each row of the data."""
    weights: Floats
    labels: tuple[str, ...] | None

    def auc(self) -> float:
        """With several classes, the mean of each one's against the rest."""
        curves = (self._curve(place) for place in range(len(self.shares)))
        return float(np.mean([np.diff(false) @ (true[1:] + true[:-1]) / 2 for false, true in curves]))

    def brier(self) -> float:
        """The mean squared error over single trials, summed over the classes."""
        errors = self.shares * (1 - 2 * self.probabilities) + self.probabilities**2
        return float(errors.sum(axis=0) @ self.weights / self.weights.sum())

    def roc(self) -> pd.DataFrame:
        names = ("false_positive_rate", "true_positive_rate")
        return self._table(lambda place: dict(zip(names, self._curve(place), strict=True)))

    def _tallies(self, place: int) -> tuple[Floats, Any, Any]:
        """The distinct probabilities of a class, ascending, each with its events and its trials."""
        values, codes = np.unique(self.probabilities[place], return_inverse=True)
        return values, np.bincount(codes, self.weights * self.shares[place]), np.bincount(codes, self.weights)

    def _curve(self, place: int) -> tuple[Floats, Floats]:
        _, events, counts = self._tallies(place)
        false, true = (np.append(0, np.cumsum(part[::-1])) for part in (counts - events, events))
        with np.errstate(invalid="ignore"):
            return false / false[-1], true / true[-1]

    def _table(self, columns_of: Callable[[int], dict[str, Floats]]) -> pd.DataFrame:
        if self.labels is None:
            return pd.DataFrame(columns_of(0))
        tables = [pd.DataFrame({"class": label, **columns_of(place)}) for place, label in enumerate(self.labels)]
        return pd.concat(tables, ignore_index=True)
