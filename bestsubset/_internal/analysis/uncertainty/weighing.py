"""Each model's share of the weight exp(-criterion / 2) of all admissible models: summed if affordable, else sampled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import BestSubsetError
from ...models.linear.engine import LinearEngine
from ...runtime import Runtime
from ...search.exact.engine import Engine
from ...search.limits import count_subsets
from ...search.request import Found
from ...typing import Floats, Terms
from ..outcome import Outcome
from .linear_sums import Sums, can_sum, sum_over_models
from .model_sample import ModelSample, sample_models
from .model_space import ModelSpace
from .model_weights import ENOUGH, STRETCH, SummationTree, WeightSum, nearly_enough

_AIM, _CLOSE_AIM, _EXACT_AIM = 1e-3, 1e-6, 1e-12
"""The share of the weight that may be missed: by default, for a confidence set, and after an enumeration."""
_LISTED, _MOST_LISTED = 2**12, 2**18

# What is affordable: a few seconds each. They are counts, so that the answer does not depend on the machine.
_MOST_WORK = 3e9
_MOST_FITS = 50_000
_FEW_FITS = 1100
_TRIAL, _PROMISING = 0.03, 0.02
"""A sum first gets `_TRIAL` of the affordable work. It goes on only if it has covered `_PROMISING` of the weight."""
_MOST_SUMMED = 200
"""With more free terms, the bounds on the weight that a sum skips are of no use."""

_LOG_TOTALS: WeakKeyDictionary[Outcome, float] = WeakKeyDictionary()
"""The total takes seconds to find, so `comparison()` reuses the one from an earlier call or from `average()`."""


@dataclass(frozen=True, eq=False)
class Weighing:
    models: Sequence[Terms]
    """The models that are listed, with the heaviest first."""
    shares: Floats
    """Each model's share of the total weight."""
    log_total: float
    """The log of the weight summed, or of the estimate of all weight, as `ModelSpace.log_weight` has it."""
    covered: float
    """The share of all weight that was summed, at the least. NaN after sampling."""
    sums: Sums | None = None
    sample: ModelSample | None = None

    @property
    def proven_share(self) -> float:
        """What the models listed weigh at the least."""
        listed = float(self.shares.sum())
        return self.covered * (1.0 if listed > 1 - 2 * _EXACT_AIM else listed * (1 - 1e-9))


def weights_of(outcome: Outcome, models: Sequence[Found], runtime: Runtime) -> Floats:
    """The shares that `average()` gives these models of the search. One that breaks a rule has none."""
    space = ModelSpace.of(outcome)
    if (log_total := _LOG_TOTALS.get(outcome)) is None:
        log_total = weigh(outcome, space, runtime).log_total
    if (value_of := space.value_of) is not None:
        models = [found._replace(deviance=value_of(found.terms)) for found in models]
    logs = [space.log_weight(found) if outcome.selection.admits(found.terms) else -np.inf for found in models]
    return np.exp(np.array(logs) - log_total)


def weigh(outcome: Outcome, space: ModelSpace, runtime: Runtime, cumulative: float = 1.0) -> Weighing:
    """The models listed reach the share `cumulative`, if that is below 1."""
    weighing = _summed(outcome, space, cumulative, runtime)
    if weighing is None or weighing.covered < ENOUGH:
        sample = sample_models(space, runtime)
        shares = np.exp(np.array([space.log_weight(found) for found in sample.heaviest]) - sample.log_total)
        weighing = Weighing(
            [found.terms for found in sample.heaviest], shares, sample.log_total, math.nan, None, sample
        )
        if cumulative < 1 and not shares.sum() >= cumulative:
            raise _too_many(cumulative, shares)
    if cumulative == 1:
        _LOG_TOTALS[outcome] = weighing.log_total
    return weighing


def _summed(outcome: Outcome, space: ModelSpace, cumulative: float, runtime: Runtime) -> Weighing | None:
    """Sum over as many models as matter or can be afforded. None means that the models must be sampled."""
    problem, findings = space.problem, outcome.findings
    is_enumerated = findings.method == "enumerate" and findings.top_proven
    count = count_subsets(problem, space.request)
    is_too_wide = problem.n_terms - len(space.request.constraints.forced) > _MOST_SUMMED and count > _MOST_FITS
    if space.value_of is not None or (is_too_wide and not is_enumerated):
        return None
    tree = SummationTree.of(space)
    aim, efforts = _AIM if cumulative == 1 else _CLOSE_AIM, [_TRIAL, 1.0]
    if is_enumerated:
        aim, efforts, runtime = _EXACT_AIM, [math.inf], replace(runtime, time_limit=None)
    # The compiled sums take in the coefficients too, which a stand-in does not have.
    if isinstance(Engine.of(problem), LinearEngine) and problem is outcome.problem and can_sum(problem):
        return _by_compiled_sums(tree, aim, efforts, cumulative, runtime)
    # Every model that counts is fitted again for its estimates, and under a stand-in those fits are the slower.
    most_fits = min(max(Engine.of(outcome.problem).most_enumerated / 600, 100), _MOST_FITS)
    if count <= most_fits:
        aim, efforts = 0 if count <= _FEW_FITS else aim, [math.inf]
    return _by_fits(WeightSum(tree, space.known), aim, [effort * most_fits for effort in efforts], runtime)


def _by_compiled_sums(
    tree: SummationTree, aim: float, efforts: list[float], cumulative: float, runtime: Runtime
) -> Weighing | None:
    listed = _LISTED
    while sums := sum_over_models(tree, aim, efforts[0] * _MOST_WORK, listed, runtime):
        covered = _covered(sums.missed)
        if len(efforts) > 1 and sums.missed > aim and covered > _PROMISING:
            efforts = efforts[1:]
        elif covered < ENOUGH or cumulative == 1 or sums.weights.sum() >= cumulative or len(sums.models) < listed:
            return Weighing(sums.models, sums.weights, math.log(sums.total), covered, sums)
        elif listed >= _MOST_LISTED:
            raise _too_many(cumulative, sums.weights)
        else:
            listed *= 8
    return None


def _by_fits(summed: WeightSum, aim: float, budgets: list[float], runtime: Runtime) -> Weighing:
    for most_fits in budgets:
        summed.count(aim, most_fits, runtime)
        if _covered(summed.missed) < _PROMISING:
            break
    if nearly_enough(summed.missed):
        summed.count(1 - ENOUGH, STRETCH * budgets[-1], runtime)
    models = sorted(summed.log_weights, key=lambda model: (-summed.log_weights[model], len(model), model))
    logs = np.array([summed.log_weights[model] for model in models], dtype=float)
    log_total = float(np.logaddexp.reduce(logs))
    shares = np.exp(logs - log_total)
    # Of many models, those that together do not show in the sums are not fitted again.
    needed = max(np.count_nonzero(shares[::-1].cumsum() > _EXACT_AIM), np.count_nonzero(shares[:_LISTED]))
    return Weighing(models[:needed], shares[:needed], log_total, _covered(summed.missed))


def _covered(missed: float) -> float:
    # The margin is for rounding in the bound.
    return 1 / (1 + missed * (1 + 1e-6))


def _too_many(cumulative: float, shares: Floats) -> BestSubsetError:
    share = f"{shares.sum():.1%}" if np.isfinite(shares.sum()) else "next to none"
    return BestSubsetError(
        f"cumulative={cumulative:g} takes too many models: the {len(shares):,} heaviest have {share} of the weight. "
        "Lower it, or leave it out to average over all."
    )
