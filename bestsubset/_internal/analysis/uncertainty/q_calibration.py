"""The q at which BICq holds a given rate of false discoveries.

BICq charges c = log n - 2 logit q for each df. It leaves the smallest model if some other model gains more than c in
2 log-likelihood for each df that it adds. So the answer is a quantile of the largest such gain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...errors import BestSubsetError, BestSubsetWarning, error_rate, whole_number
from ...models.base.simulation import Simulator
from ...problem import Problem
from ...problem.weighting import Weighting
from ...resampling.batches import in_batches
from ...resampling.nested import fresh_seed, nested_runtime, ran_out_of_time
from ...resampling.units import observations, written_out
from ...runtime import Runtime
from ...search.request import Findings, Method, Objective, Request
from ...selection.plan import Plan
from ...typing import Floats, Terms
from .selections import time_notices

_STREAM = 105


@dataclass(frozen=True, eq=False)
class Calibration:
    q: float
    alpha: float
    repeats: int
    interval: tuple[float, float]
    """A 95 % interval for the q that endless repeats would give."""
    penalty: float
    """What BICq charges for each df at `q`."""
    remarks: tuple[str, ...]
    notices: tuple[BestSubsetWarning, ...]


def calibrate(problem: Problem, plan: Plan, runtime: Runtime, alpha: float, repeats: int) -> Calibration:
    """The largest q at which BICq picks a free term with probability `alpha` at most, if none is related to y."""
    alpha, repeats = error_rate(alpha), whole_number("repeats", repeats, 1)
    low, place, high = _places(alpha, repeats)
    _require_independent_rows(problem, plan)
    if problem.imputations is not None:
        raise BestSubsetError("calibrate_q tunes BICq, which needs one likelihood, and imputed data have several.")
    problem = written_out(problem, observations(problem))
    if problem.frequencies is not None and (problem.frequencies != 1).any():
        raise BestSubsetError("calibrate_q simulates each observation, so freq_weights must be whole numbers.")
    request = replace(plan.request(problem), top=1, within=None, per_size=1, prove="choice")
    if not len(request.constraints.forced) == request.min_size < request.max_size:
        raise BestSubsetError(
            f"calibrate_q needs a choice between the {len(request.constraints.forced)} forced terms alone and larger "
            f"models, but the sizes run from {request.min_size} to {request.max_size}. "
            "Lift min_size, max_size or at_least."
        )
    null = Simulator.of(problem, request.constraints.forced)
    job = _Gains(problem, plan.method, request, null, runtime.time_limit)
    runtime = replace(runtime, time_limit=None)
    # Only the upper tail matters. Single terms bound it from below, and a proof at so high a penalty is quick.
    singles = np.array([gain for gain, _ in in_batches(job, repeats, runtime, "Calibration, single terms")])
    job = replace(job, floors=np.maximum(singles, np.sort(singles)[max(low, 0)]))
    gains, stopped = zip(*in_batches(job, repeats, runtime, "Calibration"), strict=True)
    penalties = np.concatenate([[0], np.sort(gains), [np.inf]])[[low + 1, place + 1, high + 1]]
    largest, q, smallest = expit((problem.log_n - penalties) / 2).tolist()
    return Calibration(
        q=q,
        alpha=alpha,
        repeats=repeats,
        interval=(smallest, largest),
        penalty=float(penalties[1]),
        remarks=(f"{repeats:,} responses were simulated from the smallest model, with the predictors held fixed.",),
        notices=time_notices(sum(stopped), repeats),
    )


def _require_independent_rows(problem: Problem, plan: Plan) -> None:
    if problem.clusters is not None and not problem.family.clusters_are_subjects(problem):
        cause = "come in clusters"
    elif plan.cov_type == "HAC":
        cause = "are a time series"
    elif problem.weighting is Weighting.SAMPLING:
        cause = "have sampling weights"
    else:
        return
    raise BestSubsetError(
        f"calibrate_q simulates independent rows that were sampled alike, but these {cause}. The q would not hold its "
        "error rate. WaldBIC, the default criterion, allows for that."
    )


def _places(alpha: float, repeats: int) -> tuple[int, int, int]:
    """Among the sorted gains: the one that a new gain exceeds with probability alpha at most, and its 95 % limits."""
    place = max(0, math.ceil((1 - alpha) * (repeats + 1) - 1e-9) - 1)
    if place >= repeats:
        raise BestSubsetError(f"alpha={alpha:g} needs at least {math.ceil(1 / alpha) - 1:,} repeats, got {repeats:,}.")
    margin = math.ceil(1.96 * math.sqrt(repeats * alpha * (1 - alpha)))
    return max(place - margin, -1), place, min(place + margin, repeats)


@dataclass(frozen=True, eq=False)
class _Gains:
    """The job of finding each simulated response's largest gain, and whether a search ran out of time."""

    problem: Problem
    method: Method
    request: Request
    null: Simulator
    time_limit: float | None
    floors: Floats | None = None
    """For each repeat, a gain below which the exact value is of no interest. None: try single terms only."""

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[tuple[float, bool]]:
        return (self._largest_gain(number, runtime) for number in batch)

    def _largest_gain(self, number: int, runtime: Runtime) -> tuple[float, bool]:
        rng = runtime.rng(_STREAM, number)
        problem = replace(self.problem, y=self.null.draw(rng))
        runtime = nested_runtime(runtime, fresh_seed(rng), self.time_limit)
        gain = 0.0 if self.floors is None else float(self.floors[number])
        if self.problem.family.lack_in(problem.y):
            return gain, False
        request = self.request
        if self.floors is None:
            request = replace(request, max_size=request.min_size + 1, max_size_given=True)
        # Dinkelbach's method: charge the best gain so far, until no model is worth it.
        while math.isfinite(gain):
            objective = Objective(
                problem.family.scale(problem), np.linspace(0, gain * request.max_df, request.max_df + 1)
            )
            findings = self.method._search(problem, replace(request, objective=objective), runtime)
            charged, gain = gain, max(gain, _best_gain(problem, request.constraints.forced, findings))
            stopped = ran_out_of_time(findings.notices)
            if stopped or self.floors is None or gain <= charged * (1 + 1e-9):
                return gain, stopped
        return gain, False


def _best_gain(problem: Problem, forced: Terms, findings: Findings) -> float:
    [smallest] = findings.by_size[len(forced)]
    larger = [found for found in (*findings.top, *findings.by_df) if found.df > smallest.df]
    loglik = problem.family.loglik(problem, np.array([found.deviance for found in (smallest, *larger)]))
    gains = 2 * (loglik[1:] - loglik[0]) / [found.df - smallest.df for found in larger]
    return float(gains.max(initial=0))
