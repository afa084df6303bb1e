"""The best models of each size in a training set. There may be thousands of sets, so each search must be cheap."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import BestSubsetError
from ..kernels.fitter import Fitter
from ..kernels.resampling.elimination import eliminate
from ..kernels.search import whole_tree
from ..kernels.store import Goal, Store
from ..problem import Problem
from ..runtime import Runtime
from ..search.auto import Auto
from ..search.collect import findings_from, new_store, new_stores
from ..search.exact.engine import FEW_TERMS, Engine
from ..search.exact.methods import Enumerate, Exhaustive
from ..search.limits import count_subsets, rank_is_affordable
from ..search.plan import SearchPlan
from ..search.request import Findings, Request
from ..typing import Masks, Terms
from .nested import ran_out_of_time
from .subproblem import Subproblem

_MOST_WORK = 2e8
"""The most that the default method spends on all training sets together, in the unit of `Engine.subset_cost`."""
_SMALL = 0.2
"""With at most this share of `Engine.most_terms`, preparing a search in full takes about as long as running it."""
_MOMENT = 0.05
"""Seconds after which a search that was taken for a small one is begun again in full."""


class TrainedModels(NamedTuple):
    models: list[Terms]
    """One model for each of the (size, place) pairs that are scored."""
    stopped: bool = False
    """Whether the search ran out of time."""
    unproven_from: float = math.inf
    fitter: Fitter | None = None
    """The search's fitter, if it covers all the terms, so that scoring can reuse it."""


class TrainingSearch:
    """The search of one training set after another. No search changes this object, and it can be pickled."""

    def __init__(self, problem: Problem, plan: SearchPlan, places: Sequence[tuple[int, int]], n_searches: int) -> None:
        self.problem, self.places, self._n_searches = problem, places, n_searches
        # The limit keeps a heuristic from taking another default on fewer rows.
        self._plan = replace(plan, top=1, within=None, max_size=max(size for size, _ in places))
        is_quick = isinstance(plan.method, Auto | Exhaustive | Enumerate) and _is_small_and_independent(problem)
        self._request = self._plan.request(problem) if is_quick else None
        """This one request serves every training set that can fit the model with all terms."""

    def parts(self, training: Masks) -> list[Problem]:
        """The problem on each training set."""
        problem, counts = self.problem, training.sum(axis=1)
        rows = training.nonzero()[1]
        # Only least squares searches on the reduction, which is made for all the sets at once.
        is_reduced = self._request is not None and problem.family.linear_response(problem).any()
        if is_reduced and counts.min() == counts.max() > problem.n_columns + 1:
            return problem.on_draws(rows.reshape(len(training), -1))
        return [problem.on_rows(each) for each in np.split(rows, counts.cumsum()[:-1])]

    def stores(self) -> Iterator[Store]:
        """A supply of empty stores for `quickly`. It must stay in one thread."""
        return iter(()) if self._request is None else new_stores(self.problem, self._request)

    def quickly(self, part: Problem, stores: Iterator[Store]) -> TrainedModels | None:
        """The exact search without the preparations that a small set of independent columns does not need."""
        if self._request is None or part.n_rows - part.absorbed_df < 1.25 * part.full_df + 2:
            return None
        store = next(stores)
        search = Engine.of(part).search(store)
        if (fitter := eliminate(search)) is None or search.run(whole_tree(store, Goal.SIZES), Goal.SIZES, 0, _MOMENT):
            return None
        by_size = {size: [model[0] for model in kept] for size, kept in enumerate(store.contents()[1]) if kept}
        return TrainedModels(self._placed(by_size, 0, tuple), fitter=fitter) if by_size else None

    def in_full(self, rows: Problem, runtime: Runtime) -> TrainedModels:
        part = Subproblem.of(rows, self._plan)
        try:
            request = part.plan.request(part.problem)
            proven = self._largest_proven(part.problem, request)
            if proven == request.max_size:
                findings = part.plan.method._search(part.problem, request, runtime)
            else:
                findings = _partly_proven(part.problem, part.plan, request, proven, runtime)
        except BestSubsetError as error:
            raise BestSubsetError(
                f"Cross-validation repeats the search, and a training set of {part.problem.n_rows:,} rows cannot be "
                f"searched. {error} Hold out fewer rows, or give the scheme reselect=False."
            ) from error
        lost = len(self._plan.constraints.forced) - len(part.plan.constraints.forced)
        by_size = {size: [found.terms for found in kept] for size, kept in findings.by_size.items()}
        unproven = proven + 1 + lost if proven < request.max_size else math.inf
        return TrainedModels(self._placed(by_size, lost, part.restored), ran_out_of_time(findings.notices), unproven)

    def _placed(self, by_size: Mapping[int, list[Terms]], lost: int, restored: Callable[[Terms], Terms]) -> list[Terms]:
        models = []
        for size, place in self.places:
            if (kept := by_size.get(size - lost)) is None:
                # A size that the training set cannot reach gets the largest model below it.
                kept = by_size[max((found for found in by_size if found + lost <= size), default=min(by_size))]
            models.append(restored(kept[place] if place < len(kept) else kept[-1]))
        return models

    def _largest_proven(self, problem: Problem, request: Request) -> int:
        """Up to which size the plan's own method searches. Only the shape decides, so all machines agree."""
        engine, free = Engine.of(problem), problem.n_terms - len(request.constraints.forced)
        if not isinstance(self._plan.method, Auto) or not FEW_TERMS < free <= engine.most_terms:
            return request.max_size
        # Bounds prune well while rows are to spare. A thousand searches can afford a quarter as many terms as one.
        has_spare_rows = problem.n_rows - problem.absorbed_df >= 1.25 * problem.full_df
        if has_spare_rows and free <= engine.most_terms * self._n_searches**-0.2:
            return request.max_size
        affordable = _MOST_WORK / (self._n_searches * engine.subset_cost)
        size = request.min_size
        while size < request.max_size and count_subsets(problem, replace(request, max_size=size + 1)) <= affordable:
            size += 1
        return size


def _is_small_and_independent(problem: Problem) -> bool:
    engine = Engine.of(problem)
    is_small = 0 < problem.n_terms <= _SMALL * engine.most_terms and rank_is_affordable(problem)
    return is_small and engine.steps_are_short and problem.reduction.independent


def _partly_proven(problem: Problem, plan: SearchPlan, request: Request, proven: int, runtime: Runtime) -> Findings:
    """The plan's search up to the size `proven`, and above it the models that a proof would start from."""
    store = new_store(problem, request)
    Engine.of(problem).warm_start(store, request, runtime)
    smaller = replace(plan, max_size=proven).search(problem, runtime)
    for found in smaller.of_all_sizes:
        store.add(found.terms, found.deviance)
    return findings_from(store, smaller.method, notices=smaller.notices)
