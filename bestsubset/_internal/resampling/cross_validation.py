"""What the cross-validation schemes share: score the best model of each size on the same splits, and choose."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..criteria.base import Criterion, Verdict
from ..errors import BestSubsetError, BestSubsetWarning, NotProvenWarning, one_of
from ..models.base.losses import LOSSES, Loss, Losses
from ..problem import Problem
from ..runtime import Runtime
from ..search.plan import SearchPlan
from ..search.request import Findings, Found, Objective
from ..typing import Floats, Rows, Terms
from .batches import in_batches
from .loss_table import LossTable
from .reselection import ReselectedModels
from .scorer import FixedModels, Scorer
from .splits import ResampledSplits, Splits
from .units import Units

_GRACE = 1.0
"""Seconds that cross-validation gets at the least, even if the search has used up the time limit."""


@dataclass(frozen=True, eq=False)
class Scores:
    """A scheme's estimates, one for each model."""

    errors: Floats
    spreads: Floats | None
    by_split: Floats
    repeats: int
    fewest_training_rows: int
    searches_stopped: int = 0
    folds_skipped: int = 0
    lacking_a_class: int = 0
    unproven_from: float = np.inf


class CrossValidation(Criterion):
    _column = "CV"
    _is_objective = False
    _gives_weights = False
    _resampled: ResampledSplits | None = None
    _needs_all_folds = True
    """Whether a time limit must wait for the end of a repeat."""

    def __init__(self, reselect: bool, loss: Loss) -> None:
        if not isinstance(reselect, bool | np.bool_):
            raise BestSubsetError(f"reselect must be True or False, got {reselect!r}.")
        one_of("loss", loss, LOSSES)
        self.reselect = bool(reselect)
        self.loss: Loss = loss

    def __repr__(self) -> str:
        settings = (f"{name}={_brief(value)}" for name, value in vars(self).items() if not name.startswith("_"))
        return f"{type(self).__name__}({', '.join(settings)})"

    def _given_splits(self, problem: Problem, seed: int) -> Splits | None:
        """The user's own splits of the rows, if there are any."""
        return None

    @abstractmethod
    def _drawn_splits(self, units: Units, seed: int) -> Splits:
        """Splits of the units. Raises if the settings do not suit their number."""

    @abstractmethod
    def _title(self, splits: Splits, repeats: int) -> str:
        """The first line of `Title`, for the repeats that were done."""

    def _estimates(self, problem: Problem, models: list[Terms], table: LossTable) -> tuple[Floats, Floats | None]:
        """The errors, and their standard deviations if the scheme has them."""
        return table.errors(), None

    def _uses_one_sd_rule(self) -> bool:
        return False

    def _on_rows(self, units: Units, rows: Rows, seed: int) -> CrossValidation:
        """The scheme for a resample of the rows of `units.problem`."""
        scheme = copy.copy(self)
        if (given := self._given_splits(units.original, seed)) is not None:
            scheme._resampled = ResampledSplits(given, units.origins[rows])
        else:
            scheme._resampled = ResampledSplits(self._drawn_splits(units, seed), units.codes[rows])
        return scheme

    def _divided(self, problem: Problem, seed: int) -> tuple[Problem, Splits]:
        """The rows to be split, and their splits."""
        if (splits := self._resampled or self._given_splits(problem, seed)) is not None:
            return problem, splits
        units = Units.of(problem)
        splits = self._drawn_splits(units, seed)
        return units.problem, ResampledSplits(splits, units.codes) if units.are_clusters else splits

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        Losses.of(problem, self.loss).require_suitable()
        problem.family.check_resampling()
        return Objective(problem.family.scale(problem), np.zeros(max_df + 1))

    def _stand_in(self, problem: Problem, cov_type: str, forced: Terms) -> None:
        if cov_type == "HAC" and self._resampled is None and self._given_splits(problem, 0) is None:
            raise BestSubsetError(
                'With cov_type="HAC" the rows are serially correlated, and random splits would predict each from its '
                "neighbours in time. Give KFold blocks of rows as labels, or scikit-learn's TimeSeriesSplit."
            )

    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: SearchPlan) -> Verdict:
        problem, splits = self._divided(problem, runtime.seed)
        # The best of each size first: their columns are the likeliest to be nested.
        places = [(size, place) for size, kept in findings.by_size.items() for place in range(len(kept))]
        places.sort(key=lambda each: each[1])
        kept = [findings.by_size[size][place] for size, place in places]
        models = [found.terms for found in kept]
        if runtime.time_limit is not None:
            runtime = replace(runtime, time_limit=max(runtime.time_limit, runtime.seconds_used() + _GRACE))
        scores = self._score(problem, plan, models, places, splits, runtime)
        order, cutoff = self._ranked(problem, scores, np.array([size for size, _ in places]))
        return Verdict(
            title=self._title(splits.original if isinstance(splits, ResampledSplits) else splits, scores.repeats),
            ranking=tuple(kept[place] for place in order[:top]),
            values=dict(zip(models, scores.errors.tolist(), strict=True)),
            spreads={} if scores.spreads is None else dict(zip(models, scores.spreads.tolist(), strict=True)),
            fold_errors=dict(zip(models, scores.by_split, strict=True)),
            cutoff=cutoff,
            remarks=self._remarks(problem, splits, kept[: len(findings.by_size)], scores),
            notices=(
                *self._leak_notices(problem, splits),
                *self._class_notices(scores),
                *_time_notices(scores, splits),
            ),
        )

    def _score(
        self,
        problem: Problem,
        plan: SearchPlan,
        models: list[Terms],
        places: list[tuple[int, int]],
        splits: Splits,
        runtime: Runtime,
    ) -> Scores:
        job = (
            ReselectedModels.of(problem, plan, places, splits, self.loss)
            if self.reselect
            else FixedModels(Scorer(problem, models, self.loss), splits)
        )
        group = splits.folds if self._needs_all_folds else 1
        done = in_batches(job, splits.folds * splits.repeats, runtime, "Cross-validation", group)
        folds = min(splits.folds, len(done))
        table = LossTable(done, folds)
        return Scores(
            *self._estimates(problem, models, table),
            by_split=table.by_split,
            repeats=table.repeats,
            fewest_training_rows=table.fewest_training_rows,
            searches_stopped=table.searches_stopped,
            folds_skipped=splits.folds - folds,
            lacking_a_class=table.lacking_a_class,
            unproven_from=table.unproven_from,
        )

    def _ranked(self, problem: Problem, scores: Scores, sizes: Rows) -> tuple[list[int], float | None]:
        """The places of the models with the chosen one first, and the cutoff of the one-SD rule."""
        errors = scores.errors
        order = np.lexsort((sizes, errors))
        least = errors[order[0]]
        precision, perfect = problem.precision, Losses.of(problem, self.loss).perfect
        good = errors <= max(least + precision.relative * abs(least), perfect)
        cutoff = None
        if self._uses_one_sd_rule() and scores.spreads is not None:
            cutoff = float(least + scores.spreads[order[0]])
            good |= errors < cutoff
        # The smallest size that is good enough, and its model of least error.
        chosen = int(order[sizes[order] == sizes[good].min()][0])
        return [chosen, *order[order != chosen].tolist()], cutoff

    def _leak_notices(self, problem: Problem, splits: Splits) -> Iterator[BestSubsetWarning]:
        if not self.reselect and problem.n_columns >= problem.n_rows:
            yield BestSubsetWarning(
                f"Among {problem.n_columns:,} columns, the search on all {problem.n_rows:,} rows finds noise that fits "
                "the held-out rows too, so cross-validation chooses far too many terms. Leave out reselect=False."
            )
        if problem.clusters is not None and not isinstance(splits, ResampledSplits):
            for number in range(splits.folds * splits.repeats):
                [training], [held_out] = splits.masks(range(number, number + 1))
                if np.isin(problem.clusters[held_out], problem.clusters[training]).any():
                    yield BestSubsetWarning(
                        "The splits that were given divide some clusters, so rows are predicted from their own cluster "
                        "and the errors are optimistic. Random splits keep clusters whole."
                    )
                    break

    def _class_notices(self, scores: Scores) -> Iterator[BestSubsetWarning]:
        if scores.lacking_a_class:
            side = "held-out rows" if self.loss == "auc" else "training rows"
            yield BestSubsetWarning(
                f"In {scores.lacking_a_class:,} of {scores.by_split.shape[1]:,} splits the {side} lack a class, so "
                "these splits were left out. Stratified folds, or merging rare classes, would avoid that."
            )

    def _remarks(self, problem: Problem, splits: Splits, rivals: list[Found], scores: Scores) -> tuple[str, ...]:
        remarks = [
            "The search was repeated in every training set, so the subsets have not seen the held-out rows."
            if self.reselect
            else "The subsets were chosen on all rows and have seen the held-out ones, so the errors are optimistic. "
            "Reselecting in every training set avoids that."
        ]
        if scores.unproven_from < np.inf:
            remarks.append(
                f"To save time, the training sets' models of size {scores.unproven_from:.0f} and above come from a "
                'local search. method="exhaustive" proves them too.'
            )
        if words := Losses.of(problem, self.loss).meaning:
            remarks.append(f"The error is {words}.")
        if problem.clusters is not None and isinstance(splits, ResampledSplits):
            remarks.append("Whole clusters were held out.")
        elif problem.frequencies is not None and problem.nobs != problem.n_rows:
            remarks.append("Each row was held out whole, with all the observations that it stands for.")
        rows = scores.fewest_training_rows
        if rivals[0].df + problem.layout.n_leading > rows and self._resampled is None:
            raise BestSubsetError(
                f"{self!r} leaves {rows:,} rows for training, and the smallest model has "
                f"{rivals[0].df + problem.layout.n_leading:,} coefficients. "
                "Hold out fewer rows, or allow smaller models."
            )
        crowded = [len(found.terms) for found in rivals if found.df + problem.layout.n_leading > rows]
        if crowded:
            remedy = (
                "Its largest model stands in for them" if self.reselect else "Those that it cannot estimate are zero"
            )
            remarks.append(
                f"From size {crowded[0]} on, models have more coefficients than the smallest training set has rows "
                f"({rows:,}). {remedy}."
            )
        return tuple(remarks)


def _time_notices(scores: Scores, splits: Splits) -> tuple[BestSubsetWarning, ...]:
    messages = []
    if scores.repeats < splits.repeats:
        messages.append(
            f"Cross-validation reached the time limit after {scores.repeats:,} of {splits.repeats:,} repeats."
        )
    if scores.folds_skipped:
        messages.append(
            f"Cross-validation reached the time limit after a random {splits.folds - scores.folds_skipped:,} "
            f"of the {splits.folds:,} rows."
        )
    if scores.searches_stopped:
        messages.append(
            f"In {scores.searches_stopped:,} training sets the search reached the time limit and gave the best found."
        )
    return tuple(NotProvenWarning(f"{message} Raise time_limit to finish.") for message in messages)


def _brief(value: object) -> str:
    return f"<{len(value):,} labels>" if isinstance(value, np.ndarray) else repr(value)
