"""Which models an average covers, and their estimates weighted by exp(-criterion / 2)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import BestSubsetError, BestSubsetWarning, counted, real_number
from ...models.base.covariance import NONROBUST, covariance_of
from ...models.base.fit import Fit
from ...problem import Estimate, Problem
from ...runtime import Runtime
from ...search.exact.methods import Exhaustive
from ...search.request import Found
from ...storage import stored
from ...typing import Floats, Rows, Terms
from ..outcome import Outcome
from .linear_sums import Sums
from .model_sample import LISTED, ModelSample
from .model_space import ModelSpace, fit_cost
from .weighing import Weighing, weigh

_MOST_REFITS, _MOST_ROWS_REFITTED = 1000, 10**7
_MOST_POOLED = 100
_MOST_DRAWS_FITTED, _WORK_OF_DRAWS = 3000, 2e9
"""At most so many sampled models are fitted. Fewer are if that takes more work than this, but at least a tenth."""


@stored("Average")
@dataclass(frozen=True, eq=False)
class Average:
    models: tuple[Terms, ...]
    """The models that are listed, with the heaviest first."""
    weights: Floats
    """The weights of `models`. Their sum is below 1 if other models count too."""
    over_all: bool
    """Whether the estimates were summed over all models that matter, not only `models`."""
    importance: Floats
    """For each term, the total weight of the models that have it."""
    terms: Terms
    """The terms that are in any model."""
    columns: Rows
    """The columns of `terms`."""
    params: Floats
    """The averaged coefficients, laid out as in the model with `terms`. A model without a column counts as zero."""
    bse: Floats
    """The standard errors, from the variance within the models and that between them."""
    coefficients: Floats
    """A row like `params` for each of `models`. It is empty after compiled sums, which give `between` instead."""
    remarks: tuple[str, ...] = ()
    notices: tuple[BestSubsetWarning, ...] = ()
    covered: float | None = None
    """A lower bound on the share of all weight that was summed. Results stored in format 1 have None."""
    between: Floats | None = None
    """The covariance of the models' coefficients, where it came with the sums."""
    within: Floats | None = None
    """The mean of the models' own covariances, where it came with the sums and the errors are not robust."""
    df: float | None = None
    """The mean df of the models."""
    listed_share: float = 1.0
    """What `weights` are multiplied by to give shares among all admissible models."""
    heaviest: tuple[Terms, ...] = ()
    """After sampling, the heaviest models met. `models` and `weights` are then the draws and their frequencies."""
    heaviest_weights: Floats | None = None
    simulation_error: float = 0.0
    """The largest standard error that sampling leaves in an importance."""


def average(outcome: Outcome, runtime: Runtime, within: float | None, cumulative: float | None) -> Average:
    criterion = outcome.plan.criterion
    if not criterion._gives_weights:
        raise BestSubsetError(
            f"average() weights models by exp(-criterion / 2), which has no meaning for {criterion._column}. "
            'Use an information criterion, as in choose("BIC").average().'
        )
    within = math.inf if within is None else real_number("within", within, 0)
    cumulative = 1.0 if cumulative is None else real_number("cumulative", cumulative, 0, 1)
    space = ModelSpace.of(outcome)
    weighing = weigh(outcome, space, runtime, cumulative)
    if within < math.inf or cumulative < 1:
        found = _of_the_heaviest(outcome, space, weighing, within, cumulative, runtime)
    elif weighing.sample is not None:
        found = _from_sample(outcome, weighing, weighing.sample)
    else:
        sums = weighing.sums
        found = _from_sums(outcome, sums) if sums else _from_fits(outcome, weighing.models, weighing.shares)
        count, covered = (sums.n_models, weighing.covered) if sums else (len(weighing.models), weighing.proven_share)
        which = "all admissible models" if covered == 1 else f"{counted(count, 'model')}, with {_share(covered)}"
        found = replace(found, covered=covered, remarks=(f"The average is over {which}.",))
    if (largest := space.request.max_size) < outcome.selection.request.max_size:
        limit = f"Models of more than {largest:,} terms do not count, since they could fit the rows by chance."
        found = replace(found, remarks=(*found.remarks, limit))
    return found


def _of_the_heaviest(
    outcome: Outcome, space: ModelSpace, weighing: Weighing, within: float, cumulative: float, runtime: Runtime
) -> Average:
    """The average over the models near the best, or the fewest whose weights reach a share."""
    notices: tuple[BestSubsetWarning, ...] = ()
    if within < math.inf:
        near, notices = _near_the_best(outcome, space, weighing, within, runtime)
        logs = np.array([space.log_weight(found) for found in near])
        # A sum that was cut short may have missed some of these.
        log_total = np.fmax(weighing.log_total, np.logaddexp.reduce(logs))
        weighing = replace(weighing, models=[found.terms for found in near], shares=np.exp(logs - log_total))
    count = int(weighing.shares.cumsum().searchsorted(cumulative)) + 1 if cumulative < 1 else None
    weighing = replace(weighing, models=weighing.models[:count], shares=weighing.shares[:count])
    found = _from_fits(outcome, weighing.models, weighing.shares)
    share, is_known = _share(weighing.proven_share), not math.isnan(weighing.log_total)
    if weighing.sample is not None and is_known:
        share = f"about {100 * weighing.shares.sum():.2g}% of the weight of all admissible models, by sampling"
    return replace(
        found,
        covered=weighing.proven_share,
        listed_share=float(weighing.shares.sum()) if is_known else math.nan,
        remarks=(f"The average is over {_described(len(weighing.models), within, cumulative)}, with {share}.",),
        notices=notices,
    )


def _near_the_best(
    outcome: Outcome, space: ModelSpace, weighing: Weighing, within: float, runtime: Runtime
) -> tuple[Sequence[Found], tuple[BestSubsetWarning, ...]]:
    if weighing.sample is None or outcome.findings.exact:
        request = replace(space.request, within=within, prove="choice")
        method = outcome.plan.method if outcome.findings.exact else Exhaustive()
        findings = method._search(space.problem, request, runtime)
        return findings.top, findings.notices
    met = weighing.sample.heaviest
    near = [found for found in met if 2 * (space.log_weight(met[0]) - space.log_weight(found)) <= within]
    if len(near) == LISTED:
        raise BestSubsetError(
            f"within={within:g} takes more than {LISTED:,} models, which only an exact search can list. "
            "Lower it, or leave it out to average over all."
        )
    return near, ()


def _from_sample(outcome: Outcome, weighing: Weighing, sample: ModelSample) -> Average:
    cost = fit_cost(outcome.problem, outcome.problem.df_of(sample.draws[-1]))
    most = int(np.clip(_WORK_OF_DRAWS / cost, _MOST_DRAWS_FITTED // 10, _MOST_DRAWS_FITTED))
    weights = f"that of a model's weight is {100 * sample.weight_error:.2g}% of it"
    if math.isnan(sample.weight_error):
        weights = "every single model's weight is too small to estimate"
    remark = (
        f"The average is over all admissible models, by {len(sample.draws):,} draws from a Markov chain. The "
        f"simulation's standard error of an importance is at most {sample.error:.2g}, and {weights}."
    )
    return replace(
        _from_fits(outcome, *sample.thinned(most)),
        importance=sample.importance,
        covered=math.nan,
        heaviest=tuple(weighing.models),
        heaviest_weights=weighing.shares,
        simulation_error=sample.error,
        remarks=(remark,),
    )


def _from_sums(outcome: Outcome, sums: Sums) -> Average:
    problem, columns = outcome.problem, np.arange(outcome.problem.n_columns)
    variances = sums.within.diagonal() * _robust_ratios(outcome, sums.models, sums.weights, columns)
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


def _from_fits(outcome: Outcome, models: Sequence[Terms], shares: Floats) -> Average:
    problem, weights = outcome.problem, shares / shares.sum()
    terms = tuple(sorted({term for model in models for term in model}))
    columns = problem.columns_of(terms)
    coefficients = np.zeros((len(models), problem.layout.size(len(columns))))
    variances, importance, df = np.zeros(coefficients.shape[1]), np.zeros(problem.n_terms), 0.0
    for row, model, weight, estimate in zip(coefficients, models, weights, _estimates(problem, models), strict=True):
        places = problem.places_of(model, columns)
        row[places] = estimate.params
        variances[places] += weight * estimate.variances if weight else 0
        importance[list(model)] += weight
        df += weight * (len(places) - problem.layout.n_leading)
    params = weights @ coefficients
    variances *= _robust_ratios(outcome, models, weights, columns)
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


def _estimates(problem: Problem, models: Sequence[Terms]) -> list[Estimate]:
    """With imputations, the heaviest models are pooled. Each of the others is fitted to one imputation, in turn.

    The variance between the imputations then counts as variance between those models.
    """
    if problem.imputations is None:
        return problem.estimate(models)
    count, light = len(problem.imputations), models[_MOST_POOLED:]
    by_turn = [
        each.estimate(light[turn::count]) for turn, each in zip(range(len(light)), problem.completed(), strict=False)
    ]
    rest = [by_turn[place % count][place // count] for place in range(len(light))]
    return problem.estimate(models[:_MOST_POOLED]) + rest


def heaviest_refits(outcome: Outcome, models: Sequence[Terms], columns: Rows) -> Iterator[tuple[Rows, Fit, Floats]]:
    """The places of the parameters, the fit and the covariance of the first models. Each takes a pass over the rows."""
    problem = outcome.problem
    most = min(_MOST_ROWS_REFITTED // problem.n_rows, _MOST_REFITS) // len(problem.imputations or [problem])
    for model in models[: max(most, 20)]:
        fit, covariance = outcome.fit_of(model)
        yield problem.places_of(model, columns), fit, covariance.matrix


def _robust_ratios(outcome: Outcome, models: Sequence[Terms], weights: Floats, columns: Rows) -> Floats | float:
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
    """The share in words. It is rounded down, because it is a lower bound."""
    share = f"at least {math.floor(1000 * covered) / 10:g}%" if covered >= 0.001 else "an unknown share"
    return f"{share} of the weight of all admissible models"
