"""Which models an average covers, and their estimates weighted by exp(-criterion / 2)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import BestSubsetError, BestSubsetWarning, counted, real_number
from ...models.base.covariance import NONROBUST, covariance_of
from ...models.base.fit import Fit
from ...models.linear.engine import LinearEngine
from ...runtime import Runtime
from ...search.exact.engine import Engine
from ...search.limits import count_subsets
from ...storage import stored
from ...typing import Floats, Rows, Terms
from ..outcome import Outcome
from .linear_sums import Sums, sum_over_models
from .model_weights import ENOUGH, STRETCH, SummationTree, WeightSum, nearly_enough

if TYPE_CHECKING:
    pass

_AIM, _CLOSE_AIM, _EXACT_AIM = 1e-3, 1e-6, 1e-12
"""The share of the weight that may be missed: by default, for a confidence set, and after an enumeration."""
_LISTED, _MOST_LISTED = 2**12, 2**18

# What is affordable: a few seconds each. They are counts, so that the answer does not depend on the machine.
_MOST_WORK = 3e9
_MOST_FITS = 50_000
_FEW_FITS = 1100
_MOST_REFITS, _MOST_ROWS_REFITTED = 1000, 10**7


@stored("Average")
@dataclass(frozen=True, eq=False)
class Average:
    models: tuple[Terms, ...]
    """The heaviest first."""
    weights: Floats
    """Of `models`. Their sum is below 1 if other models count too."""
    over_all: bool
    """Whether the estimates were summed over all models that matter, not only `models`."""
    importance: Floats
    """For each term, the total weight of the models that have it."""
    terms: Terms
    """Those in any model."""
    columns: Rows
    """The columns of `terms`."""
    params: Floats
    """As in the model with `terms`. A model without a column counts as zero."""
    bse: Floats
    """From the variance within the models and that between them."""
    coefficients: Floats
    """A row like `params` for each of `models`. It has no rows where `between` makes them needless."""
    remarks: tuple[str, ...] = ()
    notices: tuple[BestSubsetWarning, ...] = ()
    covered: float | None = None
    """A lower bound on the share of all weight that was summed. None in format 1."""
    between: Floats | None = None
    """The covariance of the models' coefficients, where it came with the sums."""
    within: Floats | None = None
    """Likewise the mean of the models' own covariances, unless those are robust."""
    df: float | None = None
    """The mean df of the models."""


class _Pool(NamedTuple):
    """The models that were weighed."""

    models: Sequence[Terms]
    """The heaviest first."""
    shares: Floats
    """Of the weight that was summed."""
    covered: float
    """The share of all weight that was summed, at the least."""
    sums: Sums | None = None


def average(outcome: Outcome, runtime: Runtime, within: float | None, cumulative: float | None) -> Average:
    criterion = outcome.plan.criterion
    if not criterion._gives_weights:
        raise BestSubsetError(
            f"average() weights models by exp(-criterion / 2), which has no meaning for {criterion._column}. "
            'Use an information criterion, as in choose("BIC").average().'
        )
    within = math.inf if within is None else real_number("within", within, 0)
    cumulative = 1.0 if cumulative is None else real_number("cumulative", cumulative, 0, 1)
    if not (outcome.findings.exact and criterion._is_objective):
        return _after_a_heuristic(outcome, within, cumulative)
    tree = SummationTree.of(outcome.searched, outcome.selection.request, outcome.findings)
    pool, log_total = _weighed(outcome, tree, cumulative, runtime)
    notices: tuple[BestSubsetWarning, ...] = ()
    if pool.covered < ENOUGH and (within == math.inf or cumulative < 1):
        notices = (_shortfall(pool),)
    if within < math.inf:
        near = replace(outcome.plan, within=within, per_size=1, prove="choice").search(outcome.searched, runtime)
        scores = np.array([tree.store.score(found.deviance, found.df) for found in near.top])
        log_weights = (tree.reference - scores) / 2
        # A sum that was cut short may have missed some of these.
        shares = np.exp(log_weights - max(log_total, np.logaddexp.reduce(log_weights)))
        pool = _Pool([found.terms for found in near.top], shares, pool.covered)
        notices += near.notices
    pool = _cut(pool, cumulative)
    if pool.sums is not None:
        found, count, covered = _from_sums(outcome, pool.sums), pool.sums.n_models, pool.covered
    else:
        found, count, covered = _from_fits(outcome, pool), len(pool.models), _share_of_all(pool)
    which = _described(count, within, cumulative)
    remark = f"The average is over {which}, with {_share(covered)} of the weight of all admissible models."
    if covered == 1:
        remark = "The average is over all admissible models."
    return replace(found, covered=covered, remarks=(remark,), notices=notices)


def _after_a_heuristic(outcome: Outcome, within: float, cumulative: float) -> Average:
    values = outcome.selection.values
    least = min(values.values())
    # Infinite values tie, as those of perfect fits do. The smallest model then wins, as in the search.
    pool, _ = _pooled({model: 0 if value == least else (least - value) / 2 for model, value in values.items()})
    near = sum(values[model] <= least + within for model in pool.models) if math.isfinite(least) else 1
    pool = _cut(_Pool(pool.models[:near], pool.shares[:near], math.nan), cumulative)
    message = (
        f"The average is over the {counted(len(pool.models), 'model')} that a heuristic search kept, which may be a "
        "small part of the weight. Keeping more of the top models helps, and after an exact search the share is known."
    )
    return replace(_from_fits(outcome, pool), covered=math.nan, notices=(BestSubsetWarning(message),))


def _weighed(outcome: Outcome, tree: SummationTree, cumulative: float, runtime: Runtime) -> tuple[_Pool, float]:
    """As many models as matter or can be afforded, and the log of their weight as a multiple of the best one's."""
    problem, findings = outcome.searched, outcome.findings
    aim, effort = _AIM if cumulative == 1 else _CLOSE_AIM, 1.0
    if findings.method == "enumerate" and findings.top_proven:
        aim, effort, runtime = _EXACT_AIM, math.inf, replace(runtime, time_limit=None)
    engine, listed = Engine.of(problem), _LISTED
    # The compiled sums take in the coefficients too, which a stand-in does not have.
    while (
        isinstance(engine, LinearEngine)
        and problem is outcome.problem
        and (sums := sum_over_models(tree, aim, effort * _MOST_WORK, listed, runtime))
    ):
        if cumulative == 1 or sums.weights.sum() >= cumulative or len(sums.models) < listed:
            return _Pool(sums.models, sums.weights, _covered(sums.missed), sums), math.log(sums.total)
        if listed >= _MOST_LISTED:
            raise BestSubsetError(
                f"cumulative={cumulative:g} takes too many models: the {listed:,} heaviest have "
                f"{sums.weights.sum():.1%} of the weight. Lower it, or leave it out to average over all."
            )
        listed *= 8
    most_fits = effort * min(max(engine.most_enumerated / 600, 100), _MOST_FITS)
    summed = WeightSum(tree, findings)
    summed.count(0 if count_subsets(problem, tree.request) <= min(most_fits, _FEW_FITS) else aim, most_fits, runtime)
    if nearly_enough(summed.missed):
        summed.count(1 - ENOUGH, STRETCH * most_fits, runtime)
    pool, log_total = _pooled(summed.log_weights)
    return pool._replace(covered=_covered(summed.missed)), log_total


def _pooled(log_weights: Mapping[Terms, float]) -> tuple[_Pool, float]:
    models = sorted(log_weights, key=lambda model: (-log_weights[model], len(model), model))
    logs = np.array([log_weights[model] for model in models], dtype=float)
    log_total = float(np.logaddexp.reduce(logs))
    shares = np.exp(logs - log_total)
    # Of many models, those that together do not show in the sums are not fitted again.
    needed = max(np.count_nonzero(shares[::-1].cumsum() > _EXACT_AIM), np.count_nonzero(shares[:_LISTED]))
    return _Pool(models[:needed], shares[:needed], math.nan), log_total


def _cut(pool: _Pool, cumulative: float) -> _Pool:
    """The fewest models whose weights reach this share."""
    if cumulative == 1:
        return pool
    count = int(pool.shares.cumsum().searchsorted(cumulative)) + 1
    return _Pool(pool.models[:count], pool.shares[:count], pool.covered)


def _covered(missed: float) -> float:
    # The margin is for rounding in the bound.
    return 1 / (1 + missed * (1 + 1e-6))


def _share_of_all(pool: _Pool) -> float:
    """What the models listed weigh at the least."""
    listed = float(pool.shares.sum())
    return pool.covered * (1.0 if listed > 1 - 2 * _EXACT_AIM else listed * (1 - 1e-9))


def _from_sums(outcome: Outcome, sums: Sums) -> Average:
    problem, columns = outcome.problem, np.arange(outcome.problem.n_columns)
    variances = sums.within.diagonal() * _inflation(outcome, sums.models, sums.weights, columns)
    return Average(
        models=tuple(sums.models),
        weights=sums.weights,
        over_all=True,
        importance=sums.importance,
        terms=tuple(range(problem.n_terms)),
        columns=columns,
        params=sums.params,
        bse=np.sqrt((variances + sums.between.diagonal()).clip(min=0)),
        coefficients=np.empty((0, len(sums.params))),
        between=sums.between,
        within=sums.within if outcome.cov_type == NONROBUST else None,
        df=sums.df,
    )


def _from_fits(outcome: Outcome, pool: _Pool) -> Average:
    problem, models, weights = outcome.problem, pool.models, pool.shares / pool.shares.sum()
    terms = tuple(sorted({term for model in models for term in model}))
    columns = problem.columns_of(terms)
    coefficients = np.zeros((len(models), problem.layout.size(len(columns))))
    variances, importance, df = np.zeros(coefficients.shape[1]), np.zeros(problem.n_terms), 0.0
    for row, model, weight, estimate in zip(coefficients, models, weights, problem.estimate(models), strict=True):
        places = problem.places_of(model, columns)
        row[places] = estimate.params
        variances[places] += weight * estimate.variances
        importance[list(model)] += weight
        df += weight * (len(places) - problem.layout.n_leading)
    params = weights @ coefficients
    variances *= _inflation(outcome, models, weights, columns)
    return Average(
        models=tuple(models),
        weights=weights,
        over_all=False,
        importance=importance.clip(max=1),
        terms=terms,
        columns=columns,
        params=params,
        bse=np.sqrt(variances + weights @ (coefficients - params) ** 2),
        coefficients=coefficients,
        df=df,
    )


def heaviest_refits(outcome: Outcome, models: Sequence[Terms], columns: Rows) -> Iterator[tuple[Rows, Fit, Floats]]:
    """The places of the parameters, the fit and the covariance of the first models. Each takes a pass over the rows."""
    problem = outcome.problem
    for model in models[: min(max(_MOST_ROWS_REFITTED // problem.n_rows, 20), _MOST_REFITS)]:
        fit, covariance = outcome.fit_of(model)
        yield problem.places_of(model, columns), fit, covariance.matrix


def _inflation(outcome: Outcome, models: Sequence[Terms], weights: Floats, columns: Rows) -> Floats | float:
    """For each parameter, its robust variance over its classical one within the heaviest models."""
    if outcome.cov_type == NONROBUST:
        return 1.0
    robust, classical = np.zeros((2, outcome.problem.layout.size(len(columns))))
    for weight, (places, fit, covariance) in zip(weights, heaviest_refits(outcome, models, columns), strict=False):
        robust[places] += weight * covariance.diagonal()
        classical[places] += weight * covariance_of(fit).matrix.diagonal()
    if not (seen := classical > 0).any():
        return 1.0
    return np.divide(robust, classical, out=np.full(len(seen), np.mean(robust[seen] / classical[seen])), where=seen)


def _described(count: int, within: float, cumulative: float) -> str:
    words = counted(count, "model")
    if within < math.inf:
        words += f" within {within:g} of the best"
    return words if cumulative == 1 else f"the {100 * cumulative:g}% confidence set of {words}"


def _share(covered: float) -> str:
    """Rounded down, as a lower bound must be."""
    return f"at least {math.floor(1000 * covered) / 10:g}%" if covered >= 0.001 else "an unknown share"


def _shortfall(pool: _Pool) -> BestSubsetWarning:
    covered = pool.covered if pool.sums is not None else _share_of_all(pool)
    return BestSubsetWarning(
        f"The weight is spread over more models than can be summed. Those summed have {_share(covered)} of it, so the "
        "average may favour the best models too much. Fewer candidates, a limit on the size or a stricter criterion "
        "would help."
    )
