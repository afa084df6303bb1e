"""The ways to measure how far predictions miss."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from ..errors import BestSubsetError
from ..typing import Floats

if TYPE_CHECKING:
    from ..models.base.family import Family

Loss = Literal["squared", "deviance", "absolute", "misclassification", "auc"]
LOSSES: tuple[Loss, ...] = get_args(Loss)

_MEANINGS = {
    "deviance": "the mean deviance of the held-out rows",
    "absolute": "the mean absolute error of the held-out rows",
    "misclassification": "the share of the held-out rows whose likeliest class is wrong",
    "auc": "1 minus the area under the ROC curve of the held-out rows",
}


def require_suitable(loss: Loss, family: Family) -> None:
    binary = family.mean_range == (0, 1) and not family.classes
    if not family.sums_over_rows and loss not in ("squared", "deviance"):
        advice = "Leave loss out: its error comes from its likelihood."
    elif loss == "auc" and not binary:
        advice = 'It is for a binomial model. For several classes use "misclassification" or "deviance".'
    elif loss == "misclassification" and not (binary or family.classes):
        advice = "It is for binomial, ordinal and multinomial models."
    else:
        return
    raise BestSubsetError(f'loss="{loss}" does not suit the {family.name} family. {advice}')


def meaning(loss: Loss, family: Family) -> str | None:
    """Words to follow "The error is", unless it is the plain squared error."""
    if not family.sums_over_rows:
        return "-2 times the cross-validated log partial likelihood, per row"
    if family.classes and loss in ("squared", "absolute"):
        return f"the {loss} error of the classes' probabilities, summed over the classes"
    return _MEANINGS.get(loss)


def row_losses(loss: Loss, family: Family, y: Floats, mean: Floats) -> Floats:
    """For a stack of predictions of these responses."""
    if family.classes:
        if loss == "deviance":
            return family.unit_deviance(y, mean)
        if loss == "misclassification":
            return (mean.argmax(axis=-1) != y).astype(float)
        errors = mean - (y[:, None] == np.arange(len(family.classes)))
        return (errors**2 if loss == "squared" else np.abs(errors)).sum(axis=-1)
    if loss == "deviance":
        return family.unit_deviance(np.broadcast_to(y, mean.shape), mean)
    if loss == "misclassification":
        # A probability of one half predicts a failure, however it is rounded. y may be a proportion.
        return np.where(mean > 0.5 + 1e-9, 1 - y, y)
    errors = mean - y
    return np.square(errors, out=errors) if loss == "squared" else np.abs(errors, out=errors)


def discordance(scores: Floats, y: Floats, weights: Floats) -> float:
    """1 - AUC: the share of the pairs of a success and a failure that are ranked the wrong way. A tie counts half."""
    # Equal rows must tie, though a matrix product may round them differently.
    ranks = np.unique(scores.round(10), return_inverse=True)[1]
    successes, failures = np.bincount(ranks, weights * y), np.bincount(ranks, weights * (1 - y))
    return float(failures @ (successes.cumsum() - successes / 2) / (successes.sum() * failures.sum()))
