"""What all heuristic searches share: a default size limit, the clock, the progress bar and the findings."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...errors import NotProvenWarning
from ...kernels.store import Store
from ...problem import Problem
from ...runtime import Runtime
from ...runtime.blas import single_threaded_blas
from ..collect import findings_from, new_store
from ..request import Findings, Found, Method, Request, Step
from ..tables import is_table
from .assembly import filling_quotas, grown
from .explorer import Explorer, OutOfTime
from .overlapping import explorer_of
from .saturation import end_of_path


@dataclass(frozen=True)
class Conclusion:
    """What a search has found out besides its fits. The search yields it at once, since time may run out at any fit."""

    remark: str | None = None
    max_size: int | None = None
    """The size at which the search has ended its path."""
    preferred: Found | None = None
    """The search's own choice."""
    step: Step | None = None


class Heuristic(Method):
    """A new search of this kind needs `_name` and `_explore`."""

    _name: str

    def _default_size(self, problem: Problem) -> int:
        """The largest size where the user sets no limit."""
        return Explorer.serving(problem.family).default_size(problem)

    @abstractmethod
    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        """Fit models through the explorer, which remembers them. Yields shares of the work, and conclusions."""

    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        limited = within_default(request, self._default_size(problem))
        if limited.max_size < request.max_size and is_table(problem):
            limited = request
        with single_threaded_blas(), runtime.bar(self._name) as bar:
            explorer = explorer_of(problem, limited, runtime)
            notices: tuple[NotProvenWarning, ...] = ()
            conclusions: list[Conclusion] = []
            try:
                if explorer.deviance(explorer.smallest) < math.inf:
                    explorer.timed = True
                    for news in self._explore(explorer):
                        if isinstance(news, Conclusion):
                            conclusions.append(news)
                        else:
                            bar.show(news)
            except OutOfTime:
                notices = (stopped_early(self._name),)
            explorer.timed = False
            if request.constraints.filling:
                # Where quotas overlap, greedy choices may have met none of the models that keep them all.
                explorer.deviance(filling_quotas(explorer))
            best = explorer.best_of_each_size() if request.min_size > len(explorer.smallest) else []
            if best and not any(request.min_size <= len(model) <= limited.max_size for model in best):
                grown(explorer, min(best, key=lambda model: abs(len(model) - request.min_size)), request.min_size)
            max_size = min([limited.max_size, *(each.max_size for each in conclusions if each.max_size is not None)])
            ending = end_of_path(explorer, max_size, all_sizes=max_size == request.max_size)
        remarks = (*(each.remark for each in conclusions if each.remark), *ending.remarks)
        return self._findings(
            explorer,
            ending.max_size,
            conclusions,
            nodes=len(explorer.deviances),
            remarks=remarks or limit_remarks(request, limited),
            notices=(*notices, *ending.notices),
        )

    def _findings(self, explorer: Explorer, max_size: int, conclusions: list[Conclusion], **details: Any) -> Findings:
        preferred = next((each.preferred for each in conclusions if each.preferred), None)
        return findings_from(filled_store(explorer, max_size), self._name, preferred=preferred, **details)


def filled_store(explorer: Explorer, max_size: int) -> Store:
    store: Store = new_store(explorer.problem, replace(explorer.request, max_size=max_size))
    for model, deviance in explorer.deviances.items():
        store.add(model, deviance)
    return store


def within_default(request: Request, size: int) -> Request:
    """Forced terms do not use up a default limit."""
    if request.max_size_given:
        return request
    size = max(len(request.constraints.forced) + max(size, 1), request.min_size)
    return replace(request, max_size=min(request.max_size, size))


def limit_remarks(request: Request, limited: Request) -> tuple[str, ...]:
    if limited.max_size == request.max_size:
        return ()
    return (f"The search was limited to {limited.max_size:,} terms, its default here. max_size sets another limit.",)


def stopped_early(name: str) -> NotProvenWarning:
    return NotProvenWarning(
        f"The {name} search reached its time limit before it had finished. The models are the best found until then."
    )
