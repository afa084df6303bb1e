"""Cross-validation of the search itself: each training set chooses its own model of each size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..kernels.store import Store
from ..models.base.losses import BLOCK, Loss, Losses
from ..problem import Problem
from ..runtime import Runtime
from ..search.plan import SearchPlan
from ..typing import Masks, Terms
from .nested import fresh_seed, nested_runtime
from .scorer import Scorer, SplitLosses
from .splits import Splits
from .training_search import TrainingSearch

_STREAM = 102
_MOST_SHARED = 50
"""With at most this many columns, one scorer holds them all. With more, each split copies those that it uses."""


@dataclass(frozen=True, eq=False)
class ReselectedModels:
    """The job of searching and scoring on every split."""

    search: TrainingSearch
    splits: Splits
    loss: Loss
    scorer: Scorer | None

    @classmethod
    def of(
        cls, problem: Problem, plan: SearchPlan, places: Sequence[tuple[int, int]], splits: Splits, loss: Loss
    ) -> ReselectedModels:
        """`places` has, for each row of the table, its size and its place among the models of that size."""
        is_shared = 0 < problem.n_columns <= _MOST_SHARED
        scorer = Scorer(problem, [(term,) for term in range(problem.n_terms)], loss) if is_shared else None
        if scorer is not None and scorer.fits.reuses_fitters and problem.n_columns == problem.n_terms:
            problem = scorer.fits.problem  # It has the same terms, on the scale of the scorer's parameters.
        return cls(TrainingSearch(problem, plan, places, splits.folds * splits.repeats), splits, loss, scorer)

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[SplitLosses]:
        problem, n_models = self.search.problem, len(self.search.places)
        step = max(1, BLOCK // (n_models * problem.n_rows))
        stores = self.search.stores()
        for numbers in (batch[at : at + step] for at in range(0, len(batch), step)):
            training, held_out = self.splits.masks(numbers)
            filled = np.asarray(training.any(axis=1) & held_out.any(axis=1))
            usable = filled & ~Losses.of(problem, self.loss).lacks_class(training, held_out)
            scored = self._scored(
                np.array(numbers)[usable].tolist(), training[usable], held_out[usable], stores, runtime
            )
            nothing = np.zeros(n_models)
            for counts, has_rows in zip(usable.tolist(), filled.tolist(), strict=True):
                yield next(scored) if counts else SplitLosses(nothing, nothing, 0.0, 0, lacks_class=has_rows)

    def _scored(
        self, numbers: list[int], training: Masks, held_out: Masks, stores: Iterator[Store], runtime: Runtime
    ) -> Iterator[SplitLosses]:
        problem, found = self.search.problem, []
        for number, part in zip(numbers, self.search.parts(training), strict=True):
            limit = None if runtime.time_limit is None else runtime.seconds_left()
            found.append(
                self.search.quickly(part, stores)
                or self.search.in_full(part, nested_runtime(runtime, fresh_seed(runtime.rng(_STREAM, number)), limit))
            )
        if self.scorer is None:
            splits = zip(found, training, held_out, strict=True)
            scored: Iterator[SplitLosses] = (
                Scorer(problem, each.models, self.loss).of_split(*sets) for each, *sets in splits
            )
        else:
            fitters = [each.fitter if problem is self.scorer.fits.problem else None for each in found]
            scored = self.scorer.of_own_models(
                training, held_out, [self._columns(each.models) for each in found], fitters
            )
        for each, losses in zip(found, scored, strict=True):
            yield losses._replace(stopped=each.stopped, unproven_from=each.unproven_from)

    def _columns(self, models: Sequence[Terms]) -> Sequence[Sequence[int]]:
        problem = self.search.problem
        if problem.n_columns == problem.n_terms:
            return models
        return [problem.fitted_columns(model).tolist() for model in models]
