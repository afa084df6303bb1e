"""What an exact search needs of a family: a compiled search for each thread, and good models to start from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...kernels.branch import Branch
from ...kernels.search import Search
from ...kernels.store import Goal, Store
from ...problem import Family, PerFamily, Problem
from ...runtime import Runtime
from ...typing import Terms
from ..heuristics import SwapSearch
from ..heuristics.both_ways import BothWays
from ..request import Method, Request

EVERYTHING = Goal.TOP | Goal.HULL | Goal.SIZES
"""A search that is given all goals at once is an enumeration, which no bound cuts short."""
FEW_TERMS = 10
"""With this few terms, the whole proof takes less time than a warm start would."""


@dataclass(frozen=True, eq=False)
class Engine(PerFamily, family=Family):
    """Branch and bound by plain fits. It serves any family; subclasses are faster. It can be pickled."""

    problem: Problem

    @classmethod
    def of(cls, problem: Problem, *arguments: Any) -> Engine:
        engine = super().of(problem, *arguments)
        return engine.under_ridge() if problem.ridge else engine

    def under_ridge(self) -> Engine:
        """The engine to use if the problem has a ridge, for which a subclass's own bounds may not hold."""
        return Engine(self.problem)

    def search(self, store: Store) -> Search:
        """A new compiled search. One serves one thread."""
        return Branch(store, self.problem.family.fitter(self.problem))

    def without(self, forced: Terms, runtime: Runtime) -> Problem | None:
        """A problem of the other terms with the deviances that they have beside these, if the family can make one."""
        return None

    def warm_start(self, store: Store, request: Request, runtime: Runtime) -> None:
        """Put good models in the store, so that bounds prune from the start and a time limit leaves an answer."""
        if self.problem.n_terms > FEW_TERMS:
            self.swap_search(store, request, runtime)

    def swap_search(self, store: Store, request: Request, runtime: Runtime) -> None:
        """Offer the store the models of a quick swap search. Even without time, that finds an admissible one."""
        self._offer(SwapSearch(thorough=False), store, request, runtime)

    def review(self, store: Store, request: Request, runtime: Runtime) -> None:
        """Once a proof has lasted, make sure that stopping it would leave no worse an answer than a greedy search."""
        if self.problem.n_terms > FEW_TERMS:
            self._offer(BothWays(), store, request, runtime.with_share(0.5))

    def _offer(self, method: Method, store: Store, request: Request, runtime: Runtime) -> None:
        quiet = replace(runtime, progress=False, executor=None)
        for found in method._search(self.problem, request, quiet).models():
            store.add(found.terms, found.deviance)

    def has_strong_bound(self, request: Request, runtime: Runtime) -> bool:
        """Whether these data allow a bound that brings more than `most_terms` terms within reach."""
        return False

    def is_ready(self, runtime: Runtime) -> bool:
        """Do what must be done before the first node. False if the time limit does not allow it."""
        return True

    def restarts(self, store: Store, request: Request, runtime: Runtime) -> Iterator[None]:
        """Look for better incumbents while a proof lasts. Each item is one short attempt."""
        return iter(())

    @property
    def steps_are_short(self) -> bool:
        """Whether a node takes so little time that the search may begin on the thread that has to hear Ctrl-C."""
        return self.problem.X.size * self.problem.n_columns**2 < 1e9

    @property
    def patience(self) -> float:
        """Seconds for which a search should work depth first and undisturbed, since taking up a task costs fits."""
        return 1.0

    @property
    def most_enumerated(self) -> float:
        """The number of subsets that an enumeration can visit in some ten minutes."""
        return 1e10 / self.problem.n_rows

    @property
    def has_bounds(self) -> bool:
        """Whether a bound can prune anything."""
        return True

    @property
    def subset_cost(self) -> float:
        """The work of one subset, in units of a linear subset's from cross-products."""
        return 100 * self.problem.n_rows

    @property
    def most_terms(self) -> int:
        """With more free terms than this, a proof is seldom within reach."""
        return 50

    @property
    def most_terms_for_top(self) -> int:
        """As `most_terms`, where only the top models are to be proven."""
        return self.most_terms

    @property
    def provable_size(self) -> int:
        """Models with so many free terms are mostly proven within a minute, however many the candidates."""
        return 0
