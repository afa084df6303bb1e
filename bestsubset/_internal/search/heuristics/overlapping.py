"""Exploring a problem whose terms overlap, through the family's own explorer."""

from __future__ import annotations

from collections.abc import Sequence

from ...problem import Problem, RankFitter
from ...runtime import Runtime
from ...typing import Terms
from ..column_cache import cached_without
from ..request import Request
from .explorer import Change, Effort, Explorer, Sacrifices, moved

_MOST_KEPT = 17
"""The explorers of so many problems without redundant columns are kept."""


def explorer_of(problem: Problem, request: Request, runtime: Runtime) -> Explorer:
    return (OverlapExplorer if problem.overlaps.groups else Explorer.of)(problem, request, runtime)


class OverlapExplorer(Explorer):
    """Changes to a model are ranked in the problem that lacks the model's redundant columns.

    That ranking misjudges a term that overlaps with a member, so its addition or removal is always fitted.
    """

    def __init__(self, problem: Problem, request: Request, runtime: Runtime) -> None:
        self._whole = Explorer.of(problem, request, runtime)
        self._is_broad = False
        super().__init__(problem, request, runtime)
        self.candidates, self.quick_work = self._whole.candidates, self._whole.quick_work
        self._fitter = RankFitter(problem)
        self._groups = problem.overlaps.groups if problem.overlaps.are_known else []

    def df(self, model: Terms) -> int:
        return self.problem.df_of(model)

    def _fit(self, model: Terms) -> float:
        return self._fitter.deviance(model) if self.problem.overlaps.redundant(model) else self._whole.deviance(model)

    def _changed(self, model: Terms, change: Change, count: int, ceiling: float) -> list[Terms]:
        explorer = self._at(model)
        if explorer is not self._whole and change in ("additions", "swaps"):
            explorer.widen([model], change)
        ranked = explorer._changed(model, change, count, ceiling)
        fitted = [other for other in self._misjudged(model, change) if self.score(other) < ceiling]
        return sorted({*ranked, *fitted}, key=lambda other: (self.score(other), other))[:count] if fitted else ranked

    def _misjudged(self, model: Terms, change: Change) -> list[Terms]:
        changed: list[Terms] = []
        for group in self._groups:
            members = [term for term in group if term in model]
            if change == "additions" and members:
                changed += [moved(model, -1, term) for term in group if term not in members]
            elif change == "removals" and len(members) > 1:
                changed += [moved(model, term) for term in members]
        rules = self.constraints
        most_lacking = max(rules.shortfall(model) - (change == "additions"), 0)
        return [other for other in changed if rules.is_on_the_way(other) and rules.shortfall(other) <= most_lacking]

    def is_exact(self, model: Terms, change: Change) -> bool:
        return bool(self._groups) and change != "swaps" and self._at(model).is_exact(model, change)

    def sacrifices(self, model: Terms, count: int) -> Sacrifices:
        return self._at(model).sacrifices(model, count)

    def widen(self, models: Sequence[Terms], change: Change | None) -> list[Terms]:
        return self._at(()).widen([model for model in models if not self.problem.overlaps.redundant(model)], change)

    def pooled_terms(self) -> list[int]:
        return self._whole.pooled_terms()

    def effort(self, small: bool) -> Effort:
        return self._whole.effort(small)

    def dispersion(self, model: Terms) -> float:
        return self._at(model).dispersion(model)

    def broaden(self) -> None:
        self._is_broad = True
        self._whole.broaden()
        self._start_cache()

    def allow_df(self, max_df: int) -> None:
        super().allow_df(max_df)
        self._whole.allow_df(max_df)
        self._start_cache()

    def _start_cache(self) -> None:
        # The cache holds no reference to this explorer, so that its copies of the columns are freed with the explorer.
        request, runtime, max_df, is_broad = self.request, self.runtime, self.max_df, self._is_broad

        def new_explorer(narrowed: Problem) -> Explorer:
            explorer = Explorer.of(narrowed, request, runtime)
            explorer.allow_df(max_df)
            if is_broad:
                explorer.broaden()
            return explorer

        self._without = cached_without(self.problem, new_explorer, _MOST_KEPT)

    def _at(self, model: Terms) -> Explorer:
        redundant = self.problem.overlaps.redundant(model)
        explorer = self._without(redundant) if redundant else self._whole
        explorer.timed = self.timed
        return explorer
