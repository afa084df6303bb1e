"""From the losses in the splits to an estimate of each model's error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import BestSubsetError
from ..typing import Floats
from .scorer import SplitLosses


class LossTable:
    """The losses as arrays of shape (repeats, folds, models), without the repeats in which no split counts."""

    def __init__(self, splits: Sequence[SplitLosses], folds: int) -> None:
        self.repeats = len(splits) // folds
        held_out, overall, weights, n_training, stopped, lacking, unproven = map(np.array, zip(*splits, strict=True))
        self.lacking_a_class = int(lacking.sum())
        if not weights.any() and self.lacking_a_class:
            raise BestSubsetError(
                'No split can be scored: every class needs a training row, and loss="auc" needs both classes among '
                "the rows held out. Merge rare classes, or use other folds, such as scikit-learn's StratifiedKFold."
            )
        if not weights.any():
            raise BestSubsetError("No split has rows both to fit and to predict. Use more rows, or other folds.")
        self.fewest_training_rows = int(n_training[weights > 0].min())
        self.searches_stopped = int(stopped.sum())
        self.unproven_from = float(unproven.min())
        self.by_split = (held_out / np.where(weights > 0, weights, np.nan)[:, None]).T
        """The mean loss of each model in each split. NaN where the split does not count."""
        counts = weights.reshape(self.repeats, folds).any(axis=1)
        self._held_out, self._overall, self._weights = (
            each.reshape(self.repeats, folds, -1)[counts] for each in (held_out, overall, weights)
        )

    def errors(self) -> Floats:
        """The mean loss of a held-out row, averaged over the repeats."""
        return (self._held_out.sum(axis=1) / self._weights.sum(axis=1)).mean(axis=0)

    def fold_means(self) -> Floats:
        """The plain mean of the folds' errors, averaged over the repeats."""
        used = self._weights > 0
        return ((self._held_out / np.where(used, self._weights, 1)).sum(axis=1) / used.sum(axis=1)).mean(axis=0)

    def spreads(self) -> Floats:
        """The standard error of `errors` in one repeat, from the variance between its folds."""
        used = self._weights > 0
        folds = used.sum(axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            means = self._held_out / np.where(used, self._weights, 1)
            deviations = used * (means - (means.sum(axis=1) / folds)[:, None])
            by_repeat = np.hypot.reduce(deviations, axis=1) / np.sqrt(np.maximum(folds - 1, 1) * folds)
            spreads = np.hypot.reduce(by_repeat, axis=0) / np.sqrt(len(by_repeat))
        return np.where(np.isnan(spreads), np.inf, spreads)

    def overall(self) -> Floats:
        """The total loss on all rows of the fit without a fold, averaged by the folds' shares and over the repeats."""
        shares = self._weights / self._weights.sum(axis=1, keepdims=True)
        return (shares * self._overall).sum(axis=1).mean(axis=0)
