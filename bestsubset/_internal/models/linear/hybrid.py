"""The Bayesian hybrid search of Jin and Goh (2021), for linear models."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...errors import BestSubsetError, real_number, whole_number
from ...problem import Problem
from ...runtime import Runtime
from ...runtime.blas import single_threaded_blas
from ...search.collect import findings_from
from ...search.heuristics.assembly import grown
from ...search.heuristics.base import filled_store, limit_remarks, stopped_early, within_default
from ...search.heuristics.explorer import Explorer
from ...search.heuristics.overlapping import explorer_of
from ...search.request import Findings, Found, Method, Request
from ...storage import stored
from ...typing import Terms
from .prior import PosteriorObjective, Prior, most_probable_first
from .walker import Walkers


@stored("Hybrid")
@dataclass(frozen=True)
class Hybrid(Method):
    """Jin and Goh's search for the linear model of greatest posterior probability.

    At each size a deterministic stage adds the best term and drops the worst until nothing changes. A stochastic stage
    then draws such steps at random, and any improvement starts both again. By default sizes run to n^(2/3), and the
    posterior chooses among them. ``path["probability"]`` gives each model's share of the posterior of the models kept.
    That overstates its posterior probability, because the other models are left out of the total. `average` gives the
    share among all.

    Parameters
    ----------
    rounds : int
        The number of steps in a stochastic stage, by default 100. 0 gives the purely deterministic search.
    deterministic : bool
        Whether to run the deterministic stage, as is the default. False gives the purely stochastic search.
    tau : float, optional
        The prior variance of a standardised coefficient, in units of the error variance. By default (log p)^2.
    a, b : float
        The error variance has the prior InvGamma(a / 2, b / 2), for a response of unit variance. Both are 1 by default.

    Examples
    --------
    >>> import bestsubset as bs
    >>> data = bs.simulate(100, 200, 4, design="jin_goh", seed=1)
    >>> bs.BestSubset(data.y, data.X).fit(method=bs.Hybrid(rounds=50)).selected == data.support
    True
    """

    rounds: int = 100
    deterministic: bool = True
    tau: float | None = None
    a: float = 1
    b: float = 1
    _name = "hybrid"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 0))
        if self.deterministic not in (True, False):
            raise BestSubsetError(f"deterministic must be True or False, got {self.deterministic!r}.")
        if not (self.rounds or self.deterministic):
            raise BestSubsetError("Hybrid with rounds=0 and deterministic=False has no stage left. Keep one of them.")
        if self.tau is not None:
            real_number("tau", self.tau, 1e-6, 1e9)
        real_number("a", self.a, 0, 1e9)
        real_number("b", self.b, 0, 1e9)

    @property
    def _prior(self) -> Prior:
        return Prior(self.tau, self.a, self.b)

    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        self._prior.check(problem)
        limited = within_default(request, math.ceil(problem.nobs ** (2 / 3) - 1e-9))
        with single_threaded_blas():
            explorer = explorer_of(problem, limited, runtime)
            starts = _starts(explorer)
            walkers = Walkers(problem, limited, runtime, self._prior, self.rounds, self.deterministic)
            walks = runtime.map(walkers.search, starts, self._name)
            values = {model: value for met in walks for model, value in met.items()}
            values = {model: value for model, value in values.items() if explorer.deviance(model) < math.inf}
        complete = runtime.seconds_left() > 0
        findings = findings_from(
            filled_store(explorer, limited.max_size),
            self._name,
            nodes=len(explorer.deviances),
            remarks=limit_remarks(request, limited),
            notices=() if complete else (stopped_early(self._name),),
        )
        if isinstance(request.objective, PosteriorObjective):
            return _ranked_by_posterior(findings, explorer, values)
        return findings


def _starts(explorer: Explorer) -> list[Terms]:
    """For each size, the terms most correlated with the response."""
    starts: list[Terms] = []
    if explorer.deviance(explorer.smallest) < math.inf:
        for size in range(explorer.request.min_size, explorer.request.max_size + 1):
            if starts and not explorer.runtime.seconds_left():
                break
            model = grown(explorer, explorer.smallest, size)
            starts += [] if model is None else [model]
    return starts


def _ranked_by_posterior(findings: Findings, explorer: Explorer, values: dict[Terms, float]) -> Findings:
    request = explorer.request
    models = most_probable_first(map(explorer.found, values), values)
    by_size: dict[int, list[Found]] = {}
    for found in models:
        by_size.setdefault(len(found.terms), []).append(found)
    return replace(
        findings,
        top=tuple(models[: request.top]),
        by_size={size: tuple(by_size[size][: request.per_size]) for size in sorted(by_size)},
    )
