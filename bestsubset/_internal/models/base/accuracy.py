"""How well predictions match the responses: the measures that a validation reports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...columns import starts_of
from ...errors import BestSubsetError
from ...problem import Family, PerFamily, Problem
from ...typing import Floats, Rows
from .classification import TIED_DECIMALS, area_under_roc, brier_score
from .fit import Fit

_GROUPS = 10
_FEWEST_IN_GROUP = 10


class Predictions(NamedTuple):
    """The predictions for some rows of a problem, which may repeat. Each array has an entry, or a row, for each."""

    rows: Rows
    sources: Rows
    """The number of the model that made each prediction."""
    level: Floats
    """That model's mean linear predictor on its own training rows, without the offset."""
    score: Floats
    """The linear predictor less `level` and the offset. It is zero if the model has no terms."""
    mean: Floats
    """The prediction itself: of a survival model, the risk of an event by a fixed time."""

    @classmethod
    def joined(cls, parts: Sequence[Predictions]) -> Predictions:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[arg-type]

    def at(self, places: Rows) -> Predictions:
        return Predictions(*(each[places] for each in self))  # type: ignore[arg-type]


class Accuracy(PerFamily, family=Family):
    """Judges predictions for a problem's rows. This base class serves models that predict one mean for each row."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.family = problem.on_terms(()), problem.family
        self._is_binomial = self.family.mean_range == (0, 1)

    @property
    def predicted_name(self) -> str:
        """What `Predictions.mean` is, to follow "Predicted" or "Observed"."""
        return "probability" if self._is_binomial else "mean"

    def classes(self) -> Floats | None:
        """What folds should keep in proportion."""
        return self.problem.y.round() if self._is_binomial else None

    def predictions(self, fit: Fit, target: Problem, rows: Rows, source: int = 0) -> Predictions:
        """`target` has the columns of the fit, on these rows."""
        training, linear = fit.problem, fit.linear_for(target)
        level = np.average(_less_offset(fit.linear_for(training), training), axis=0, weights=training.weights)
        score = _less_offset(linear, target) - level
        score[np.abs(score) <= 1e-11 * (np.abs(level) + np.abs(linear))] = 0
        levels = np.broadcast_to(level, score.shape)
        return Predictions(rows, np.full(len(rows), source), levels, score, self._mean(fit, target, linear))

    def fitted(self, fit: Fit) -> Predictions:
        """The predictions for the rows of the fit itself."""
        return self.predictions(fit, fit.problem, np.arange(fit.problem.n_rows))

    def _mean(self, fit: Fit, target: Problem, linear: Floats) -> Floats:
        if (own := fit.own_mean(target.X, target.offset, own_rows=False)) is not None and own.ndim == 1:
            return own
        with np.errstate(all="ignore"):
            mean = self.family.mean(linear)
            if (lost := self.family.doubts(linear, mean)[0]).any():
                # As in cross-validation, a prediction out of range is pulled back to the furthest fitted one.
                fitted = fit.linear_for(fit.problem)
                return np.where(lost, self.family.mean(linear.clip(fitted.min(), fitted.max())), mean)
        return mean

    def measures(self, found: Predictions) -> dict[str, float]:
        y, weights = self.problem.y[found.rows], self.problem.row_weights[found.rows]
        if self._is_binomial:
            return self._class_measures(found, y[:, None])
        error, null = (np.average((y - mean) ** 2, weights=weights) for mean in (found.mean, self._null[found.rows]))
        explained = float(1 - error / null) if null > 0 else math.nan
        return {"R2": explained, "rmse": math.sqrt(error), "slope": self._slope(found)}

    @cached_property
    def _null(self) -> Floats:
        """The predictions of the model without terms, from which R2 is measured."""
        fit = Fit.of(self.problem)
        return self._mean(fit, self.problem, fit.linear_for(self.problem))

    def _compared(self, found: Predictions) -> Rows:
        """A code for each prediction. A measure of rank compares only those with the same code.

        A model that was trained without some successes predicts lower than one that was trained with them. Pairs
        across models would thus be ranked wrongly too often, so they count only where there is no other way: if a fold
        has one row, or if it has whole clusters, whose pairs are not like those of all the rows.
        """
        across = self.problem.clusters is not None or self.problem.n_rows < 2 * _GROUPS
        return np.zeros_like(found.sources) if across else np.unique(found.sources, return_inverse=True)[1]

    def _levelled(self, found: Predictions) -> Floats:
        """The linear predictors, shifted so that all the models have the same `level` and can be compared."""
        offset = self.problem.offset
        linear = found.score + found.level.mean(axis=0)
        return linear if offset is None else (linear.T + offset[found.rows]).T

    def _class_measures(self, found: Predictions, shares: Floats) -> dict[str, float]:
        """`shares` has a column for each class. With several classes, the AUC is the mean of each against the rest."""
        groups, weights = self._compared(found), self.problem.row_weights[found.rows]
        with np.errstate(all="ignore"):
            scores = self._levelled(found) if shares.shape[1] == 1 else self.family.mean(self._levelled(found))
        columns = zip(scores.round(TIED_DECIMALS).reshape(shares.shape).T, shares.T, strict=True)
        areas = [area for each in columns if not math.isnan(area := area_under_roc(*each, weights, groups))]
        brier = brier_score(found.mean.reshape(shares.shape), shares, weights)
        return {"auc": float(np.mean(areas)) if areas else math.nan, "brier": brier, "slope": self._slope(found)}

    def _slope(self, found: Predictions) -> float:
        """The coefficient of the score in a plain model of the responses, with the level estimated afresh."""
        if not found.score.any():
            return math.nan
        rows, score = self.problem.on_rows(found.rows), found.score.reshape(len(found.rows), -1)[:, :1]
        # A cluster that is predicted again, by another model, counts as a new one.
        clusters = None if rows.clusters is None else found.sources * (rows.clusters.max() + 1) + rows.clusters
        plain = Problem(
            score.copy(),
            starts_of([1]),
            rows.y,
            self.family,
            self.family.allows_intercept,
            weights=rows.weights,
            offset=rows.offset,
            strata=self._strata(found),
            frequencies=rows.frequencies,
            clusters=clusters,
        )
        try:
            estimate = plain.estimate([(0,)])[0]
        except BestSubsetError:
            return math.nan
        return math.nan if math.isinf(estimate.deviance) else float(estimate.params[-1])

    def _strata(self, found: Predictions) -> np.ndarray | None:
        return None

    def calibration(self, found: Predictions) -> pd.DataFrame:
        """The mean `predicted` and the `observed` value in up to ten groups of rows, from the lowest predictions."""
        return self._grouped(found.rows, found.mean, self.problem.y)

    def _grouped(self, rows: Rows, predicted: Floats, y: Floats) -> pd.DataFrame:
        """The groups have about equal weight, and equal predictions stay together."""
        weights = self.problem.row_weights[rows]
        trials = round(self.problem.row_weights.sum()) if self._is_binomial else 0
        count = min(max(max(self.family.sample_size(self.problem), trials) // _FEWEST_IN_GROUP, 3), _GROUPS)
        codes = np.unique(predicted.round(12) if self._is_binomial else predicted, return_inverse=True)[1]
        totals = np.bincount(codes, weights)
        groups = ((totals.cumsum() - totals / 2) / totals.sum() * count).astype(int).clip(0, count - 1)[codes]
        members = [groups == group for group in np.unique(groups)]
        table = [(np.average(predicted[own], weights=weights[own]), self._observed(rows[own], y)) for own in members]
        return pd.DataFrame(table, columns=["predicted", "observed"], dtype=float)

    def _observed(self, rows: Rows, y: Floats) -> float:
        return float(np.average(y[rows], weights=self.problem.row_weights[rows]))


def _less_offset(linear: Floats, problem: Problem) -> Floats:
    return linear if problem.offset is None else (linear.T - problem.offset).T
