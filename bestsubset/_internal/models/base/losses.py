"""How far the predictions for held-out rows miss."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from ...errors import BestSubsetError
from ...problem import Family, PerFamily, Problem
from ...typing import Floats, Masks
from .classification import TIED_DECIMALS, area_under_roc
from .fold_fits import FoldFits

Loss = Literal["squared", "deviance", "absolute", "misclassification", "auc"]
LOSSES: tuple[Loss, ...] = get_args(Loss)
BLOCK = 2**16
"""Predictions made at a time: few enough to stay in the cache."""
FOR_BINOMIAL = 'It is for a binomial model. For several classes use "misclassification" or "deviance".'

_MEANINGS = {
    "deviance": "the mean deviance of the held-out rows",
    "absolute": "the mean absolute error of the held-out rows",
    "misclassification": "the share of the held-out rows whose likeliest class is wrong",
    "auc": "1 minus the area under the ROC curve of the held-out rows",
}


class Losses(PerFamily, family=Family):
    """Totals the losses of a split. This base class serves models that predict one mean for each row."""

    def __init__(self, problem: Problem, loss: Loss) -> None:
        self.problem, self.loss = problem, loss

    def require_suitable(self) -> None:
        if advice := self._objection():
            raise BestSubsetError(f'loss="{self.loss}" does not suit the {self.problem.family.name} family. {advice}')

    def _objection(self) -> str | None:
        if self.problem.family.mean_range == (0, 1):
            return None
        return {"auc": FOR_BINOMIAL, "misclassification": "It is for binomial, ordinal and multinomial models."}.get(
            self.loss
        )

    @property
    def meaning(self) -> str | None:
        """Words to follow "The error is", unless it is the plain squared error."""
        return _MEANINGS.get(self.loss)

    @property
    def perfect(self) -> float:
        """A mean loss that rounding alone could leave."""
        return 0.0

    def lacks_class(self, training: Masks, held_out: Masks) -> Masks:
        """For each split, whether it cannot be scored: a class has no row to be fitted on, or the AUC has no pair."""
        if self.loss != "auc":
            return np.zeros(training.shape[:-1], dtype=bool)
        y = self.problem.y
        return np.asarray(~((held_out & (y > 0)).any(axis=-1) & (held_out & (y < 1)).any(axis=-1)))

    def totals(self, fits: FoldFits, coefficients: Floats, training: Masks, held_out: Masks) -> Floats:
        """The weighted sums over the held-out rows and over all rows. The shape is (splits, 2, models)."""
        return (self._by_ranks if self.loss == "auc" else self._row_by_row)(fits, coefficients, training, held_out)

    def _of_rows(self, y: Floats, mean: Floats) -> Floats:
        """The loss of each row, for a stack of predictions of these responses."""
        if self.loss == "deviance":
            return self.problem.family.unit_deviance(np.broadcast_to(y, mean.shape), mean)
        if self.loss == "misclassification":
            # A probability of one half predicts a failure, however it is rounded. y may be a proportion.
            return np.where(mean > 0.5 + 1e-9, 1 - y, y)
        errors = mean - y
        return np.square(errors, out=errors) if self.loss == "squared" else np.abs(errors, out=errors)

    def _row_by_row(self, fits: FoldFits, coefficients: Floats, training: Masks, held_out: Masks) -> Floats:
        n_splits, n_models, _ = coefficients.shape
        totals = np.zeros((n_splits, n_models, 2))
        family, row_weights = self.problem.family, self.problem.row_weights
        step = max(1, BLOCK // n_models)
        for start in range(0, fits.problem.n_rows, step):
            rows = slice(start, start + step)
            y = fits.problem.y[rows]
            weights = np.empty((n_splits, 2, len(row_weights[rows])))
            weights[:, 0], weights[:, 1] = held_out[:, rows] * row_weights[rows], row_weights[rows]
            # A stack of products, not one large one: then a split's rounding does not depend on its batch.
            linear = fits.linear(coefficients, rows)
            with np.errstate(all="ignore"):
                losses = self._of_rows(y, family.mean(linear))
                sums = losses @ weights.transpose(0, 2, 1)
                # A prediction beyond the family's range is pulled back to the furthest one among the training rows.
                for split, model in np.argwhere(~np.isfinite(sums[:, :, 1])):
                    fitted = fits.linear(coefficients[split, model], slice(None))[training[split]]
                    pulled_in = self._of_rows(y, family.mean(linear[split, model].clip(fitted.min(), fitted.max())))
                    mended = np.where(np.isfinite(losses[split, model]), losses[split, model], pulled_in)
                    sums[split, model] = np.where(weights[split] > 0, weights[split] * mended, 0).sum(axis=1)
            totals += sums
        return np.where(np.isnan(totals), np.inf, totals).transpose(0, 2, 1)

    def _by_ranks(self, fits: FoldFits, coefficients: Floats, training: Masks, held_out: Masks) -> Floats:
        """The AUC is a measure of a set of rows, so each row of the set gets the loss of the whole set."""
        totals = np.empty((len(training), 2, coefficients.shape[1]))
        for total, params, test in zip(totals, coefficients, held_out, strict=True):
            linear = fits.linear(params, slice(None)).round(TIED_DECIMALS)
            for side, rows in enumerate((test, slice(None))):
                y, weights = fits.problem.y[rows], self.problem.row_weights[rows]
                total[side] = [weights.sum() * (1 - area_under_roc(scores[rows], y, weights)) for scores in linear]
        return totals
