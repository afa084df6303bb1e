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
from ...problem import Problem
from ...resampling.batches import in_batches
from ...resampling.nested import fresh_seed, nested_runtime
from ...resampling.units import Units
from ...runtime import Runtime
from ...selection.plan import Plan
from ...typing import Rows
from ..outcome import Outcome
from .selections import choose_on, for_choice_alone, time_notices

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
        units = Units.of(problem)
        if units.count < 3:
            raise BestSubsetError(f"Validation needs at least 3 {units.noun}s, but there are {units.count}.")
        return cls(units, for_choice_alone(plan, keeps_order=method == "kfold"), method, time_limit)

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
        return min(-(-_ENOUGH_PREDICTIONS // self.units.problem.n_rows), _MOST_REPEATS)

    @cached_property
    def accuracy(self) -> Accuracy:
        return Accuracy.of(self.units.problem)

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
        own, on_data = apparent(fit), self.accuracy.measures(found)
        is_needed = number * len(judged) < 3 * _ENOUGH_PREDICTIONS  # A resample lacks about a third of the rows.
        held_out = found.at(np.setdiff1d(judged, training)) if is_needed else None
        return Trial(held_out, {name: own[name] - on_data[name] for name in own}, choice.stopped, choice.nodes)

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
    held_out = Predictions.joined([trial.held_out for trial in done if trial.held_out is not None])
    table, repeats = pd.DataFrame({"apparent": apparent(outcome.fit)}), len(done) // trials.folds
    if trials.method == "kfold":
        table["validated"] = pd.Series(trials.accuracy.measures(held_out))
        description = f"{repeats:,} rounds of " * (repeats > 1) + f"{trials.folds}-fold cross-validation"
    else:
        optimism = pd.DataFrame([trial.optimism for trial in done if trial.optimism is not None]).mean()
        table["validated"] = table["apparent"] - optimism
        description = f"Harrell's bootstrap ({counted(repeats, 'resample')})"
    if not outcome.chosen.terms:  # Only the few training sets that chose a term would have a say in the slope.
        table.loc["slope"] = np.nan
    remarks = ["Clusters were kept whole."] * trials.units.are_clusters
    remarks += ["The folds are runs of consecutive rows."] * trials.is_series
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
    calibration, name = trials.accuracy.calibration(held_out), trials.accuracy.predicted_name
    return Validation(trials.method, repeats, description, table, calibration, name, tuple(remarks), notices)
