"""The exact search where terms overlap, so that the df of a term depends on which others are in the model.

The bounds need df that add up. So the search first decides on some of the overlapping terms. Once a term is in, the
other terms can do without the columns that it spans; once it is out, it overlaps with nothing. A *case* is a set of
such decisions that leaves no overlap. It is an ordinary problem with fewer columns, which the family's engine searches.
All cases share one store and one frontier, and the decisions in a task's state tell which case it belongs to.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...errors import NotProvenWarning
from ...kernels.search import Search, Task
from ...kernels.store import Store
from ...problem import Problem, RankFitter
from ...problem.overlaps import Columns
from ...runtime import Runtime
from ...typing import Terms
from ..collect import new_store
from ..column_cache import cached_without
from ..request import Findings, Request
from .engine import Engine

_FREE, _IN, _OUT = range(3)
"""The values in `Task.state`, as in `kernels/rules.pxd`."""
_MOST_CASES = 1024
"""The most cases that are searched where the wide terms have more columns than there are rows. Nearly every subset of
those terms is then a case."""
_MOST_KEPT = 32
"""A thread keeps the searches of so many of its last cases."""


def can_search_cases(problem: Problem, request: Request) -> bool:
    """Whether the cases are few enough to be worth a search."""
    if problem.overlaps.are_known:
        return True
    forced = request.constraints.forced
    count = len(set(problem.overlaps.terms).difference(forced))
    sizes = range(min(request.max_size - len(forced), count + 1, _MOST_CASES))
    return sum(math.comb(count, size) for size in sizes) <= _MOST_CASES


def without_proof(findings: Findings) -> Findings:
    """The findings of a search that has passed over the models with redundant columns."""
    notice = NotProvenWarning(
        "The factors have more columns than there are rows, so many models have redundant columns. Not all of those "
        "were searched, and the result is not proven. Fewer factors or a smaller max_size may allow a proof."
    )
    unproven = replace(findings, top_proven=False, sizes_proven=frozenset(), q_proven=False, gaps={})
    # The search's own remark would say that the top models are proven.
    return replace(unproven, notices=(notice,), remarks=())


class _Step(NamedTuple):
    """What follows from the decisions so far on the terms of one group."""

    term: int | None
    """The next term to decide, or None if no overlap is left."""
    redundant: Columns = ()
    barred: Terms = ()
    """The terms that no admissible model can have beside those that are in."""


@dataclass(frozen=True, eq=False)
class CaseEngine(Engine):
    """Searches the cases of any family, each through that family's own engine."""

    groups: Sequence[Terms]
    """The groups of terms that overlap. With none, only the warm start looks at models with redundant columns."""
    request: Request
    _steps: dict[tuple[Terms, Terms], _Step] = field(default_factory=dict)

    def search(self, store: Store) -> Search:
        return _CaseSearch(self, store)

    def warm_start(self, store: Store, request: Request, runtime: Runtime) -> None:
        fitter = RankFitter(self.problem)
        for engine in self._stand_ins():
            engine.warm_start(found := new_store(engine.problem, request), request, runtime)
            _refit(found, store, fitter, set())

    def restarts(self, store: Store, request: Request, runtime: Runtime) -> Iterator[None]:
        engine, fitter, seen = self._stand_ins()[-1], RankFitter(self.problem), set[Terms]()
        engine.warm_start(found := new_store(engine.problem, request), request, runtime)
        for _ in engine.restarts(found, request, runtime):
            _refit(found, store, fitter, seen)
            yield

    @property
    def steps_are_short(self) -> bool:
        return Engine.of(self.problem).steps_are_short

    @property
    def patience(self) -> float:
        return Engine.of(self.problem).patience

    @property
    def most_enumerated(self) -> float:
        return Engine.of(self.problem).most_enumerated

    def is_ready(self, runtime: Runtime) -> bool:
        return Engine.of(self.problem).is_ready(runtime)

    def step(self, fixed: Terms, free: Terms) -> _Step:
        """For the terms of a group that are in, and those that are undecided."""
        if (fixed, free) not in self._steps:
            self._steps[fixed, free] = self._new_step(fixed, free)
        return self._steps[fixed, free]

    def _new_step(self, fixed: Terms, free: Terms) -> _Step:
        problem, overlaps = self.problem, self.problem.overlaps
        barred = tuple(term for term in free if not overlaps.admits((*fixed, term)))
        kept = {term: overlaps.beyond(fixed[:place], term) for place, term in enumerate(fixed)}
        kept |= {term: overlaps.beyond(fixed, term) for term in free if term not in barred}
        # A term with one column left needs no decision: if it is dependent it adds nothing, and no engine keeps it.
        wide = [term for term in free if len(kept.get(term, ())) > 1]
        forced = self.request.constraints.forced
        room = self.request.max_size - len({*fixed, *forced})
        columns = [column for term in (*fixed, *wide) for column in kept[term]]
        if len(wide) > 1 and not overlaps.are_independent(columns):
            if waiting := [term for term in wide if term in forced]:
                return _Step(waiting[0], barred=barred)
            if room > 1:
                dependent = {term for terms in overlaps.dependent_terms(columns) for term in terms}
                return _Step(next((term for term in wide if term in dependent), wide[0]), barred=barred)
        redundant = set(problem.columns_of(list(kept)).tolist()).difference(*kept.values())
        return _Step(None, tuple(sorted(redundant)), barred)

    def _stand_ins(self) -> list[Engine]:
        """Ordinary problems whose good models are likely to be good ones here: with few columns gone, and with many."""
        problem, forced = self.problem, self.request.constraints.forced
        orders = [forced]
        if problem.overlaps.are_known:
            orders.append((*forced, *(term for term in problem.overlaps.terms if term not in forced)))
        return [Engine.of(problem.without(problem.overlaps.redundant(order))) for order in orders]


def _refit(found: Store, store: Store, fitter: RankFitter, seen: set[Terms]) -> None:
    top, by_size, _ = found.contents(False)
    for terms, _, _ in (*top, *(model for models in by_size for model in models)):
        if terms not in seen:
            seen.add(terms)
            if math.isfinite(deviance := fitter.deviance(terms)):
                store.add(terms, deviance)


class _CaseSearch(Search):
    """Splits a task until it lies within one case, and hands that part to the search of the case."""

    nodes, work = 0, 0.0

    def __init__(self, engine: CaseEngine, store: Store) -> None:
        self._engine, self._known = engine, list[tuple[Terms, int, float]]()
        self._running: Search | None = None
        known = self._known

        def new_search(case: Problem) -> Search:
            search = Engine.of(case).search(store)
            if known:
                search.check_against(known)
            return search

        self._search_without = cached_without(engine.problem, new_search, _MOST_KEPT)

    @property
    def finished(self) -> float:  # type: ignore[override]
        return 0.0 if (running := self._running) is None else running.finished

    def check_against(self, models: Sequence[tuple[Terms, int, float]]) -> None:
        self._known[:] = models

    def interrupt(self) -> None:
        if (running := self._running) is not None:
            running.interrupt()

    def run(self, task: Task, goal: int, proved: int, time_allowed: float) -> list[Task]:
        self.nodes, self.work, self._running, began = 0, 0.0, None, time.monotonic()
        state, redundant, others = bytearray(task.state), list[int](), list[Task]()
        for group in self._engine.groups:
            fixed: Terms = ()
            free = group
            while True:
                step = self._engine.step(fixed, free)
                for term in step.barred:
                    if state[term] == _IN:
                        return others
                    state[term] = _OUT
                if step.term is None:
                    break
                if state[step.term] == _FREE:  # The half with this term goes on, and the other half is handed back.
                    task, state[step.term] = task._replace(share=task.share / 2), _OUT
                    others.insert(0, task._replace(state=bytes(state)))
                    state[step.term] = _IN
                fixed += (step.term,) * (state[step.term] == _IN)
                free = tuple(term for term in free if term != step.term and term not in step.barred)
            redundant += step.redundant
        self._running = search = self._search_without(tuple(redundant))
        left = search.run(task._replace(state=bytes(state)), goal, proved, time_allowed - time.monotonic() + began)
        self.nodes, self.work = search.nodes, search.work
        return [*left, *others]
