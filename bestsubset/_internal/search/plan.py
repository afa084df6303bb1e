"""The arguments of `fit` that shape a search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Literal

from ..problem import Problem
from ..runtime import Runtime
from .constraints import Constraints
from .request import Findings, Method, Request


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchPlan(ABC):
    """A plan applies to any rows of the problem, so a criterion that resamples can search again."""

    method: Method
    constraints: Constraints = field(default_factory=Constraints)
    top: int = 5
    within: float | None = None
    """If given, it replaces `top`: every model whose objective is at most so far above the best is wanted."""
    per_size: int = 1
    min_size: int = 0
    max_size: int | None = None
    prove: Literal["sizes", "auto", "top", "choice"] = "sizes"

    @abstractmethod
    def request(self, problem: Problem) -> Request:
        """The plan, with the objective and the limits that these rows give."""

    def search(self, problem: Problem, runtime: Runtime) -> Findings:
        return self.method._search(problem, self.request(problem), runtime)
