"""The searches that prove their answer: branch and bound, and Morgan and Tatar's enumeration."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import BestSubsetError
from ...kernels.store import Goal
from ...problem import Problem
from ...runtime import Runtime
from ...storage import stored
from ..limits import count_subsets
from ..request import Findings, Method, Request
from .engine import EVERYTHING, Engine
from .forced import search_beside_forced
from .proof import prove


@stored("Exhaustive")
@dataclass(frozen=True)
class Exhaustive(Method):
    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        if (findings := search_beside_forced(self, problem, request, runtime)) is not None:
            return findings
        engine = Engine.of(problem)
        if not engine.has_bounds:
            # Each goal would visit the same subsets.
            return prove("exhaustive", [EVERYTHING], engine, request, runtime)
        goals = [Goal.TOP]
        if request.prove in ("sizes", "auto"):
            goals += [Goal.SIZES, Goal.HULL] if problem.full_df > problem.n_terms else [Goal.SIZES]
        return prove("exhaustive", goals, engine, request, runtime)


@stored("Enumerate")
@dataclass(frozen=True)
class Enumerate(Method):
    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        if (findings := search_beside_forced(self, problem, request, runtime)) is not None:
            return findings
        engine, count = Engine.of(problem), count_subsets(problem, request)
        if count > engine.most_enumerated:
            shown = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}" if count < 1e300 else "more than 1e300"
            raise BestSubsetError(
                f'method="enumerate" would visit {shown} subsets, which cannot finish. '
                'method="exhaustive" proves the same answer without visiting them all; a max_size also cuts the work.'
            )
        return prove("enumerate", [EVERYTHING], engine, request, runtime)
