"""How well probabilities tell classes apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...typing import Floats, Rows

TIED_DECIMALS = 10
"""Linear predictors are rounded to these decimals before ranking, since a matrix product may not give equal rows equal
values."""


@dataclass(frozen=True, eq=False)
class Classification:
    """Judges each class against the rest. A binomial model has a single class here, the event."""

    probabilities: Floats
    """A row for each class."""
    shares: Floats
    """The observed share of each class in each row of the data."""
    weights: Floats
    labels: tuple[str, ...] | None

    def auc(self) -> float:
        """With several classes, the mean of each one's area against the rest."""
        classes = zip(self.probabilities, self.shares, strict=True)
        return float(np.mean([area_under_roc(*each, self.weights) for each in classes]))

    def brier(self) -> float:
        return brier_score(self.probabilities.T, self.shares.T, self.weights)

    def roc(self) -> pd.DataFrame:
        if self.labels is None:
            return pd.DataFrame(self._curve(0))
        tables = [pd.DataFrame({"class": label, **self._curve(place)}) for place, label in enumerate(self.labels)]
        return pd.concat(tables, ignore_index=True)

    def _curve(self, place: int) -> dict[str, Floats]:
        codes = np.unique(self.probabilities[place], return_inverse=True)[1]
        events, trials = np.bincount(codes, self.weights * self.shares[place]), np.bincount(codes, self.weights)
        false, true = (np.append(0, np.cumsum(part[::-1])) for part in (trials - events, events))
        with np.errstate(invalid="ignore"):
            return {"false_positive_rate": false / false[-1], "true_positive_rate": true / true[-1]}


def area_under_roc(scores: Floats, y: Floats, weights: Floats, groups: Rows | int = 0) -> float:
    """Of the pairs of a success and a failure in one group, the share that is ranked rightly. A tie counts half."""
    ranks = np.unique(scores, return_inverse=True)[1]
    keys, cells = np.unique(groups * len(ranks) + ranks, return_inverse=True)
    successes, failures = np.bincount(cells, weights * y), np.bincount(cells, weights * (1 - y))
    owners = keys // len(ranks)
    totals = np.bincount(owners, failures)
    below = failures.cumsum() - failures / 2 - (totals.cumsum() - totals)[owners]
    pairs = np.bincount(owners, successes) @ totals
    return float(successes @ below / pairs) if pairs > 0 else np.nan


def brier_score(probabilities: Floats, shares: Floats, weights: Floats) -> float:
    """The mean squared error over single trials. With a column for each of several classes, it is their sum."""
    errors = shares * (1 - 2 * probabilities) + probabilities**2
    return float(np.average(errors.reshape(len(weights), -1).sum(axis=1), weights=weights))
