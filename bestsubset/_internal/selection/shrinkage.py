"""What a fit with a ridge settles before its search: the criterion, the largest size, and perhaps the strength."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..criteria.penalties import BIC, EBIC
from ..criteria.quasi import named_for
from ..errors import BestSubsetError
from ..models.base.losses import Loss, Losses
from ..models.linear.family import Gaussian
from ..models.newton.family import information_scale
from ..problem import Problem
from ..resampling.batches import in_batches
from ..resampling.cross_validation import CrossValidation
from ..resampling.loss_table import LossTable
from ..resampling.nested import nested_runtime
from ..resampling.schemes import KFold, default_folds
from ..resampling.scorer import Scorer, SplitLosses
from ..resampling.splits import Splits
from ..resampling.subproblem import Subproblem
from ..runtime import Runtime
from ..search.auto import Auto
from ..search.heuristics import Stepwise
from ..search.limits import n_over_log_n
from ..typing import Floats
from .plan import Plan
from .ridge_path import RidgePaths

_STRENGTHS = (10.0, 3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 1e-4, 1e-6, 1e-8)
"""The ridges that are tried, in units of `information_scale`. A tie goes to the stronger one.

The weakest are for spectra, whose signal can lie in tiny differences between columns.
"""
_FIRST_SIZES = 30
"""The sizes that are tried at first. They double while the best is among the largest, up to n / log n."""
_FEW_TERMS = 20
"""With at most this many terms, the training sets get the same search as all the rows do."""
_SHARE = 0.5
"""The share of a time limit that choosing the strength may take."""


def with_shrinkage(plan: Plan, problem: Problem, runtime: Runtime) -> Plan:
    """The plan with its criterion, its strength and its default limit on the size."""
    if plan.is_default and not isinstance(plan.criterion, CrossValidation):  # A resample brings its own folds.
        plan = _with_default_criterion(plan, problem)
    if not isinstance(scheme := plan.criterion, CrossValidation):
        if plan.chooses_ridge:
            raise BestSubsetError(
                'ridge="cv" chooses the strength and the size by cross-validation, so it takes no other criterion and '
                'no stepwise search. Give the ridge as a number, such as the `ridge` of a fit with ridge="cv".'
            )
        return plan
    is_quick = isinstance(plan.method, Auto) and plan.per_size == 1 and problem.n_terms > _FEW_TERMS
    plan = replace(plan, has_quick_folds=is_quick and scheme.reselect, size_cap=None)
    sets_cap = plan.max_size is None and (plan.is_default or plan.chooses_ridge) and problem.n_terms > _FIRST_SIZES
    if not (sets_cap or plan.chooses_ridge):
        return plan
    strengths = [plan.ridge]
    if plan.chooses_ridge:
        unit = information_scale(plan.adapted(problem))
        strengths = [float(f"{unit * strength:.2g}") for strength in _STRENGTHS]
    runtime = runtime.with_share(_SHARE)
    cap = max(min(_FIRST_SIZES, problem.nobs // 2), 1)
    most = min(n_over_log_n(problem.nobs), problem.n_terms)
    while True:
        plan = replace(plan, ridge=strengths[0], size_cap=cap if sets_cap else None)
        errors, is_complete = _errors(plan, scheme, plan.adapted(problem), strengths, runtime)
        best, size = np.unravel_index(errors.argmin(), errors.shape)
        if not sets_cap or cap >= most or size < 0.8 * errors.shape[1] or not runtime.seconds_left():
            return replace(plan, ridge=strengths[best], ridge_was_hurried=plan.chooses_ridge and not is_complete)
        cap = min(2 * cap, most)


def _with_default_criterion(plan: Plan, problem: Problem) -> Plan:
    if isinstance(plan.method, Stepwise):
        criterion = named_for(EBIC() if problem.full_df > problem.nobs else BIC(), problem)
        return plan.defaulting_to(criterion, "a stepwise search cannot go by cross-validation")
    if plan.cov_type == "HAC" or problem.second_clusters is not None:
        raise BestSubsetError(
            "Under a ridge the default criterion is cross-validation, but random folds of a time series, or of rows in "
            "clusters of two kinds, are not independent of the training rows. Give your own, as in KFold(labels)."
        )
    loss: Loss = "squared" if isinstance(problem.family, Gaussian) else "deviance"
    scheme = KFold(max(default_folds(problem), 2), rule="min", reselect=True, loss=loss)
    return plan.defaulting_to(scheme, "a ridge is for prediction, and shrunk coefficients have no plain df")


def _errors(
    plan: Plan, scheme: CrossValidation, problem: Problem, strengths: list[float], runtime: Runtime
) -> tuple[Floats, bool]:
    """The held-out error for each strength and each size, and whether there was time for all splits."""
    request = plan.request(problem)
    problem, splits = scheme._divided(problem, runtime.seed)
    inner = replace(plan, top=1, per_size=1, within=None, max_size=request.max_size)
    job = _RidgeFolds(problem, inner, range(request.min_size, request.max_size + 1), strengths, splits, scheme.loss)
    done = in_batches(job, count := splits.folds * splits.repeats, runtime, "Choosing the ridge")
    return LossTable(done, len(done)).errors().reshape(len(strengths), -1), len(done) == count


@dataclass(frozen=True, eq=False)
class _RidgeFolds:
    """The job of searching each training set at all strengths, and scoring the model of each size."""

    problem: Problem
    plan: Plan
    sizes: range
    strengths: list[float]
    splits: Splits
    loss: Loss

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[SplitLosses]:
        for number in batch:
            [training], [held_out] = self.splits.masks(range(number, number + 1))
            empty = not (training.any() and held_out.any())
            if empty or Losses.of(self.problem, self.loss).lacks_class(training, held_out):
                nothing = np.zeros(len(self.strengths) * len(self.sizes))
                yield SplitLosses(nothing, nothing, 0.0, 0, lacks_class=not empty)
                continue
            part = Subproblem.of(self.problem.on_rows(np.flatnonzero(training)), self.plan)
            request = part.plan.request(part.problem)
            paths, outcomes = RidgePaths(part.problem, request, nested_runtime(runtime, runtime.seed, None)), []
            for ridge in self.strengths:
                found = [part.restored(kept[0].terms) for kept in paths.findings(ridge).by_size.values()]
                # A size that the training set cannot reach gets the largest model below it.
                models = [max((m for m in found if len(m) <= size), key=len, default=found[0]) for size in self.sizes]
                scorer = Scorer(replace(self.problem, ridge=ridge), models, self.loss)
                outcomes.append(scorer.of_split(training, held_out))
            held, overall, *_ = zip(*outcomes, strict=True)
            yield outcomes[0]._replace(held_out=np.concatenate(held), overall=np.concatenate(overall))
