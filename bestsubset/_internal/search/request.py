"""What a search is asked for, and what it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from ..errors import BestSubsetWarning
from ..kernels.store import Store
from ..problem import Problem
from ..runtime import Runtime
from ..scale import Scale
from ..storage import stored
from ..typing import Floats, Terms
from .constraints import Constraints


@stored("Objective")
@dataclass(frozen=True, eq=False)
class Objective:
    """A search minimises scale(deviance) + penalty[df]. It knows no more of the criterion."""

    scale: Scale
    penalty: Floats
    """For each df from 0 to the largest allowed. Infinity rules a df out."""
    ranks_by_deviance: ClassVar[bool] = True
    """False where the store ranks models by another measure, such as PRESS, that is never below their deviance."""

    def store(self, problem: Problem, *arguments: Any) -> Store:
        return Store(*arguments)


@stored("Request")
@dataclass(frozen=True, eq=False)
class Request:
    """The models that are admissible, and how many of the best are wanted. It can be pickled."""

    objective: Objective
    constraints: Constraints
    min_size: int
    """At least the number of forced terms."""
    max_size: int
    """The user's limit, cut to what the rows and the constraints allow."""
    max_size_given: bool
    """False if the user set no limit: a heuristic then takes its paper's default."""
    max_df: int
    top: int
    per_size: int
    prove: Literal["sizes", "auto", "top", "choice"]
    """Under "auto" the sizes get a limited share of the work. Resampling asks for "choice": as "top", but with no
    bounds for the other sizes."""
    within: float | None = None
    """If given, it replaces `top`: every model whose objective is at most so far above the best is wanted."""
    test: Callable[[Terms, Terms], tuple[float, float]] | None = None
    """From a model and a larger one to a p-value and a statistic per df, where tests do not go by the deviance."""
    may_use_all_time: bool = False
    """Whether a heuristic that has finished may go on until the time limit, if `prove` is not "choice"."""


@stored("Found")
class Found(NamedTuple):
    terms: Terms
    df: int
    deviance: float


@stored("Step")
class Step(NamedTuple):
    """One step of a stepwise search."""

    action: Literal["+", "-"]
    terms: Terms
    """The term that enters or leaves, or several that need each other."""
    model: Found
    """The model after the step."""
    pvalue: float


@stored("Findings")
@dataclass(frozen=True, eq=False)
class Findings:
    """The models that a search kept, ranked by the objective, ties broken by df and then by formula order."""

    method: str
    """The name of the search that ran, for reports."""
    top: tuple[Found, ...]
    by_size: Mapping[int, tuple[Found, ...]]
    """Ascending sizes, each with its best models, best first."""
    by_df: tuple[Found, ...]
    """The least deviance seen at each df, ascending. The q table is made of these."""
    top_proven: bool = False
    sizes_proven: frozenset[int] = frozenset()
    q_proven: bool = False
    """Whether no model missing from `by_df` could change the q table."""
    gaps: Mapping[int, float] = field(default_factory=dict)
    """For each unproven size that has a bound: how far below the best kept model's score another might lie."""
    preferred: Found | None = None
    """The search's own choice, where it has one: the elbow of the golden-section search."""
    nodes: int = 0
    """Nodes of the tree, subsets or fits: a measure of work, which varies with the threads."""
    remarks: tuple[str, ...] = ()
    """Sentences for the report, such as the default size limit that a heuristic took."""
    notices: tuple[BestSubsetWarning, ...] = ()
    steps: tuple[Step, ...] | None = None
    """The steps of a stepwise search. The first of `top` is then where it stopped, whatever its score."""

    @property
    def exact(self) -> bool:
        """Whether the search was one that proves its answer if it has the time."""
        return self.method in ("exhaustive", "enumerate")

    @property
    def of_all_sizes(self) -> list[Found]:
        """The models of `by_size`, in one list."""
        return [found for kept in self.by_size.values() for found in kept]

    def models(self) -> list[Found]:
        """Every model kept. Some occur twice."""
        return [*self.top, *self.of_all_sizes, *self.by_df]


class Method(ABC):
    """A way to search. Instances hold settings only and can be pickled."""

    @abstractmethod
    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        """Run the search."""
