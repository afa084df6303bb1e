"""Cross-validation of the search itself: each training set chooses its own model of each size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import BestSubsetError
from ..models.base.losses import Loss, Losses
from ..problem import Problem
from ..runtime import Runtime
from ..search.plan import SearchPlan
from ..typing import Terms
from .nested import fresh_seed, nested_runtime, ran_out_of_time
from .scorer import Scorer, SplitLosses
from .splits import Masks, Splits
from .subproblem import Subproblem

_STREAM = 102


@dataclass(frozen=True, eq=False)
class ReselectedModels:
    """The job of searching and scoring on every split."""

    problem: Problem
    plan: SearchPlan
    places: Sequence[tuple[int, int]]
    """For each row of the table, its size and its place among the models of that size."""
    splits: Splits
    loss: Loss

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[SplitLosses]:
        for number in batch:
            [training], [held_out] = self.splits.masks(range(number, number + 1))
            empty = not (training.any() and held_out.any())
            if not empty and not Losses.of(self.problem, self.loss).lacks_class(training, held_out):
                seed = fresh_seed(runtime.rng(_STREAM, number))
                limit = None if runtime.time_limit is None else runtime.seconds_left()
                models, stopped = self._search(training, nested_runtime(runtime, seed, limit))
                yield Scorer(self.problem, models, self.loss).outcome(training, held_out)._replace(stopped=stopped)
            else:
                nothing = np.zeros(len(self.places))
                yield SplitLosses(nothing, nothing, 0.0, 0, lacks_class=not empty)

    def _search(self, training: Masks, runtime: Runtime) -> tuple[list[Terms], bool]:
        # The limit keeps a heuristic from taking another default on fewer rows.
        plan = replace(self.plan, top=1, within=None, max_size=max(size for size, _ in self.places))
        part = Subproblem.of(self.problem.on_rows(np.flatnonzero(training)), plan)
        try:
            findings = part.plan.search(part.problem, runtime)
        except BestSubsetError as error:
            raise BestSubsetError(
                f"reselect=True: a training set of {part.problem.n_rows:,} rows cannot be searched. {error} "
                "Hold out fewer rows, or leave reselect off."
            ) from error
        lost = len(plan.constraints.forced) - len(part.plan.constraints.forced)
        models = []
        for size, place in self.places:
            # A size that the training set cannot reach gets the largest model below it.
            nearest = max((found for found in findings.by_size if found + lost <= size), default=min(findings.by_size))
            kept = findings.by_size[nearest]
            models.append(part.restored(kept[min(place, len(kept) - 1)].terms))
        return models, ran_out_of_time(findings.notices)
