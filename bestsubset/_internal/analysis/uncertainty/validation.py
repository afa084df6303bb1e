"""How well the whole procedure predicts new rows: the choice of the criterion, the search and the fit are repeated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import BestSubsetError, BestSubsetWarning, counted, one_of, whole_number
from ...models.base.accuracy import Accuracy, Predictions
from ...models.base.fit import Fit
from ...models.glm.family import Generalized
from ...problem import Problem
from ...problem.weighting import Weighting
from ...resampling.batches import in_batches
from ...resampling.counts import Counts
from ...resampling.nested import fresh_seed, nested_runtime
from ...resampling.units import Units
from ...runtime import Runtime
from ...selection.plan import Plan
from ...typing import Floats, Rows
from ..outcome import Outcome
from .selections import choose_on, choose_on_counts, counts_to_draw, for_choice_alone, time_notices

METHODS = ("kfold", "bootstrap")
FOLDS = 10
_MOST_REPEATS = 20
_ENOUGH_PREDICTIONS = 10_000
"""With so many held-out predictions, the chance of the folds adds little to the error of a measure."""
_RESAMPLES = 200
_FOLD_STREAM, _TRIAL_STREAM = 111, 112


@dataclass(frozen=True, eq=False)
class Validation:
    method: str
    repeats: int
    description: str
    """A few words that describe the resampling."""
    table: pd.DataFrame
    calibration: pd.DataFrame
    """The calibration of the held-out rows, which in the bootstrap are those that a resample lacks."""
    predicted_name: str
    remarks: tuple[str, ...]
    notices: tuple[BestSubsetWarning, ...]


class Trial(NamedTuple):
    """What one training set gave."""

    held_out: Predictions | None = None
    optimism: dict[str, float] | None = None
    stopped: bool = False
    nodes: int = 0
    refusal: str | None = None
    """Why no model could be selected, if none could."""
    counts: Floats | Rows | None = None
    """The successes and failures that were held out of each predicted row, if rows were divided."""


def validate(outcome: Outcome, runtime: Runtime, method: str, repeats: int | None) -> Validation:
    trials = Trials.of(outcome, one_of("method", method, METHODS), runtime.time_limit)
    repeats = trials.usual_repeats if repeats is None else whole_number("repeats", repeats, 1)
    if trials.is_series and repeats > 1:
        raise BestSubsetError('With cov_type="HAC" the folds are runs of consecutive rows, so repeats must be 1.')
    done = in_batches(trials, repeats * trials.folds, replace(runtime, time_limit=None), "Validation")
    return summarised(outcome, trials, done)


@dataclass(frozen=True, eq=False)
class Trials:
    """The job of selecting, fitting and predicting on numbered training sets."""

    units: Units
    plan: Plan
    method: str
    time_limit: float | None

    @classmethod
    def of(cls, outcome: Outcome, method: str, time_limit: float | None) -> Trials:
        problem, plan = outcome.given or outcome.problem, outcome.plan
        if outcome.picked:
            plan = replace(plan, min_size=len(outcome.chosen.terms), max_size=len(outcome.chosen.terms))
        units, plan = Units.of(problem), for_choice_alone(plan, keeps_order=method == "kfold")
        if (counts := counts_to_draw(units, plan)) is not None:
            if not counts.are_trials:
                raise BestSubsetError(
                    "The rows are the cells of one table, so there are no new rows to predict, and the residual "
                    "deviance tells how well the model fits. bootstrap() shows how stable the choice is."
                )
            return _DividedRows(units, plan, method, time_limit, counts)
        if units.count < 3:
            raise BestSubsetError(f"Validation needs at least 3 {units.noun}s, but there are {units.count}.")
        return cls(units, plan, method, time_limit)

    @property
    def is_series(self) -> bool:
        return self.plan.cov_type == "HAC"

    @property
    def folds(self) -> int:
        """The training sets of one repeat."""
        return min(FOLDS, self.units.count) if self.method == "kfold" else 1

    @property
    def usual_repeats(self) -> int:
        if self.method == "bootstrap":
            return _RESAMPLES
        if self.is_series or self.folds == self.units.count:  # Every repeat would have the same folds.
            return 1
        return _rounds_for(self.units.problem.n_rows)

    @property
    def remarks(self) -> list[str]:
        if self.units.are_clusters:
            return ["Clusters were kept whole."]
        return ["Each row was kept whole, with all its trials."] * self._has_groups

    @property
    def _has_groups(self) -> bool:
        problem = self.units.problem
        is_binomial = isinstance(problem.family, Generalized) and problem.family.mean_range == (0, 1)
        return is_binomial and problem.weighting is Weighting.PRIOR and bool((problem.prior_weights > 1).any())

    @cached_property
    def accuracy(self) -> Accuracy:
        problem = self.units.problem
        if self._has_groups and not self.units.are_clusters:
            # A row is a cluster of tied trials. Within a fold of a few rows, those ties would pull the AUC to 0.5.
            problem = replace(problem, clusters=np.arange(problem.n_rows, dtype=np.int32))
        return Accuracy.of(problem)

    def pooled(self, done: Sequence[Trial]) -> tuple[Accuracy, Predictions]:
        """The held-out predictions of all training sets, and their judge."""
        return self.accuracy, Predictions.joined([trial.held_out for trial in done if trial.held_out is not None])

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[Trial]:
        for number in batch:
            try:
                yield self._trial(number, runtime)
            except BestSubsetError as error:
                yield Trial(refusal=str(error))

    def divided(self, training: Rows, judged: Rows) -> tuple[Problem, Problem]:
        """The training problem and the rows to be predicted, whose gaps are filled from the training rows alone."""
        part = self.units.problem.on_rows(training)
        return part, self.units.problem.held_out(judged, part)

    def _trial(self, number: int, runtime: Runtime) -> Trial:
        units, rng = self.units, runtime.rng(_TRIAL_STREAM, number)
        if self.method == "kfold":
            is_held = self._fold_of_rows(number // self.folds, runtime) == number % self.folds
            training, judged = np.flatnonzero(~is_held), np.flatnonzero(is_held)
        else:
            training, judged = units.rows_of(rng.integers(units.count, size=units.count)), np.arange(len(units.codes))
        part, target = self.divided(training, judged)
        choice = choose_on(units, self.plan, training, part, nested_runtime(runtime, fresh_seed(rng), self.time_limit))
        fit = choice.fit()
        found = self.accuracy.predictions(fit, target.on_columns(choice.columns), judged, number)
        if self.method == "kfold":
            return Trial(found, None, choice.stopped, choice.nodes)
        held_out = found.at(np.setdiff1d(judged, training)) if self._needs_predictions(number) else None
        return Trial(held_out, self._optimism(fit, found), choice.stopped, choice.nodes)

    def _needs_predictions(self, number: int) -> bool:
        """Those of every fold are needed, but only those of the first resamples. Each lacks a third of the rows."""
        return self.method == "kfold" or number * len(self.units.codes) < 3 * _ENOUGH_PREDICTIONS

    def _optimism(self, fit: Fit, on_data: Predictions) -> dict[str, float]:
        """By how much a resample's model does better on that resample than on the data."""
        honest = self.accuracy.measures(on_data)
        return {name: value - honest[name] for name, value in apparent(fit).items()}

    def _fold_of_rows(self, repeat: int, runtime: Runtime) -> Rows:
        """The units are shuffled, sorted by class, and dealt out, so each fold has its share of each class."""
        units = self.units
        if self.is_series:
            return units.codes * self.folds // units.count
        order = runtime.rng(_FOLD_STREAM, repeat).permutation(units.count)
        if (classes := self.accuracy.classes()) is not None:
            highest = np.zeros(units.count)
            np.maximum.at(highest, units.codes, classes)
            order = order[np.argsort(highest[order], kind="stable")]
        return (order.argsort() % self.folds)[units.codes]


@dataclass(frozen=True, eq=False)
class _DividedRows(Trials):
    """For rows of successes and failures. Single outcomes are held out, as if each had a row of its own."""

    counts: Counts

    @property
    def folds(self) -> int:
        return min(FOLDS, int(self.counts.counts.sum(axis=1).max())) if self.method == "kfold" else 1

    @property
    def usual_repeats(self) -> int:
        return _RESAMPLES if self.method == "bootstrap" else _rounds_for(self.counts.total)

    @property
    def remarks(self) -> list[str]:
        return ["Single trials were held out, as if each had a row of its own."]

    def pooled(self, done: Sequence[Trial]) -> tuple[Accuracy, Predictions]:
        found = super().pooled(done)[1]
        held = np.hstack([trial.counts for trial in done if trial.counts is not None])
        # The number of groups in the calibration goes by the number of trials, however often each was predicted.
        problem = self.counts.with_trials(found.rows, held * (self.counts.total / held.sum()))
        return Accuracy.of(problem), found._replace(rows=np.arange(problem.n_rows))

    def _trial(self, number: int, runtime: Runtime) -> Trial:
        counts, problem, rng = self.counts, self.units.problem, runtime.rng(_TRIAL_STREAM, number)
        held: Floats | Rows
        if self.method == "kfold":
            held = counts.fold(number % self.folds, self.folds, runtime.rng(_FOLD_STREAM, number // self.folds))
            training = counts.counts - held
        else:
            held = counts.undrawn(training := counts.drawn(rng))
        own = nested_runtime(runtime, fresh_seed(rng), self.time_limit)
        choice = choose_on_counts(self.units, self.plan, counts, training, own)
        fit, judged = choice.fit(), np.flatnonzero(held.any(axis=0))
        found = self.accuracy.predictions(fit, problem.on_columns(choice.columns), np.arange(problem.n_rows), number)
        optimism = None if self.method == "kfold" else self._optimism(fit, found)
        if not self._needs_predictions(number):
            return Trial(None, optimism, choice.stopped, choice.nodes)
        return Trial(found.at(judged), optimism, choice.stopped, choice.nodes, counts=held[:, judged])


def _rounds_for(observations: int) -> int:
    return min(-(-_ENOUGH_PREDICTIONS // observations), _MOST_REPEATS)


def apparent(fit: Fit) -> dict[str, float]:
    """The measures on the rows of the fit itself. With imputations, their means."""
    rows, found = np.arange(fit.problem.n_rows), []
    for problem in fit.problem.completed():
        accuracy = Accuracy.of(problem)
        found.append(accuracy.measures(accuracy.predictions(fit, problem, rows)))
    return {name: sum(each[name] for each in found) / len(found) for name in found[0]}


def summarised(outcome: Outcome, trials: Trials, done: Sequence[Trial]) -> Validation:
    refusals = [trial.refusal for trial in done if trial.refusal is not None]
    failed = f"{len(refusals):,} of the {len(done):,} training sets allowed no selection"
    if 2 * len(refusals) > len(done):
        raise BestSubsetError(f"The selection cannot be validated: {failed}. {refusals[0]}")
    accuracy, held_out = trials.pooled(done)
    table, repeats = pd.DataFrame({"apparent": apparent(outcome.fit)}), len(done) // trials.folds
    if trials.method == "kfold":
        table["validated"] = pd.Series(accuracy.measures(held_out))
        description = f"{repeats:,} rounds of " * (repeats > 1) + f"{trials.folds}-fold cross-validation"
    else:
        optimism = pd.DataFrame([trial.optimism for trial in done if trial.optimism is not None]).mean()
        table["validated"] = table["apparent"] - optimism
        description = f"Harrell's bootstrap ({counted(repeats, 'resample')})"
    if not outcome.chosen.terms:  # Only the few training sets that chose a term would have a say in the slope.
        table.loc["slope"] = np.nan
    remarks = trials.remarks + ["The folds are runs of consecutive rows."] * trials.is_series
    if outcome.problem.imputations is not None:
        remarks.append(
            "Each training set was imputed on its own. The gaps of the rows that it predicts were filled without their "
            "responses, as predict() fills those of new rows."
        )
    if outcome.problem.absorbed is not None:
        remarks.append("An absorbed level that a training set lacks gets its effect from the held-out rows themselves.")
    if outcome.picked:
        size = counted(len(outcome.chosen.terms), "term")
        remarks.append(f"The user's pick cannot be repeated, so each training set took its best model of {size}.")
    notices = time_notices(sum(trial.stopped for trial in done), len(done))
    if refusals:
        notices += (BestSubsetWarning(f"{failed}, and are left out of the validated figures. {refusals[0]}"),)
    calibration, name = accuracy.calibration(held_out), accuracy.predicted_name
    return Validation(trials.method, repeats, description, table, calibration, name, tuple(remarks), notices)
