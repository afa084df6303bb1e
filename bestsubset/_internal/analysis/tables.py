"""The tables of the models kept."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..columns import INTERCEPT, unused_label
from ..errors import BestSubsetError
from ..problem import with_infinities
from ..search.request import Found
from ..typing import Floats
from .outcome import Outcome, param_labels, term_labels, terms_used

try:
    # Twenty times quicker than concat, which costs more than a small search.
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # pandas 2
    create_dataframe_from_blocks = None


def subsets(outcome: Outcome) -> pd.DataFrame:
    models = outcome.best_of_each_size
    scores = {"logLikelihood": outcome.loglik(models)}
    scores[unused_label(outcome.criterion_name, scores)] = outcome.values(models)
    if (spreads := outcome.spreads(models)) is not None:
        scores["sdCV"] = spreads
    return _membership(outcome.design.terms, outcome.problem.intercept, models, scores, _sizes(outcome))


def best_models(outcome: Outcome) -> pd.DataFrame:
    models = outcome.selection.verdict.ranking
    ranks = pd.RangeIndex(1, len(models) + 1, name="rank")
    scores = {"Criterion": outcome.values(models)}
    if (probabilities := outcome.probabilities(models)) is not None:
        scores["Probability"] = probabilities
    return _membership(outcome.design.terms, False, models, scores, ranks)


def _sizes(outcome: Outcome) -> pd.Index:
    sizes = list(outcome.findings.by_size)
    if sizes[-1] - sizes[0] == len(sizes) - 1:
        return pd.RangeIndex.from_range(range(sizes[0], sizes[-1] + 1), name="size")
    return pd.Index(sizes, name="size")


@lru_cache(maxsize=4)
def _headings(labels: tuple[str, ...]) -> pd.Index:
    """A simulation asks for the same headings again and again, and building them is half the cost of a table."""
    return pd.Index(labels)


def _membership(
    terms: Sequence[str], intercept: bool, models: Sequence[Found], scores: Mapping[str, Floats], index: pd.Index
) -> pd.DataFrame:
    """A boolean for each term, then the scores."""
    flags = np.zeros((len(models), intercept + len(terms)), dtype=bool)
    flags[:, :intercept] = True
    rows = [row for row, found in enumerate(models) for _ in found.terms]
    flags[rows, [intercept + term for found in models for term in found.terms]] = True
    first = [unused_label(INTERCEPT, terms)] if intercept else []
    last = [unused_label(name, terms) for name in scores]
    columns = _headings((*first, *terms, *last)).copy(deep=True)
    return _side_by_side(flags, np.array([*scores.values()]).T, index, columns)


def _side_by_side(left: NDArray[Any], right: NDArray[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    if create_dataframe_from_blocks is None:
        return pd.concat([pd.DataFrame(left, index), pd.DataFrame(right, index)], axis=1).set_axis(columns, axis=1)
    places, split = np.arange(len(columns)), left.shape[1]
    return create_dataframe_from_blocks([(left.T, places[:split]), (right.T, places[split:])], index, columns)


def path(outcome: Outcome) -> pd.DataFrame:
    findings, problem = outcome.findings, outcome.problem
    models = findings.of_all_sizes
    sizes = [len(found.terms) for found in models]
    df = np.array([found.df for found in models])
    deviance = outcome.deviances(models)
    bounds = {size: bound(outcome, size) for size in findings.by_size}
    columns: dict[str, Any] = {
        "n_terms": sizes,
        "place": [place for kept in findings.by_size.values() for place in range(1, len(kept) + 1)],
        "df": df,
        "terms": [tuple(term_labels(outcome.design, found.terms)) for found in models],
        "deviance": outcome.presentation.shown_deviance(deviance),
        "llf": problem.family.llf(problem, deviance),
        "criterion": outcome.values(models),
        "bound": [bounds[size] for size in sizes],
        "proven": [size in findings.sizes_proven for size in sizes],
    }
    columns |= outcome.scores(models)
    if (probabilities := outcome.probabilities(models)) is not None:
        columns["probability"] = probabilities
    return pd.DataFrame(columns)


def bound(outcome: Outcome, size: int) -> float:
    """The criterion that no model of this size can beat."""
    criterion, findings = outcome.plan.criterion, outcome.findings
    if not criterion._is_objective:
        return math.nan
    best = findings.by_size[size][0]
    value = outcome.selection.verdict.values[best.terms]
    if size in findings.sizes_proven:
        return value
    gap = findings.gaps.get(size, math.inf)
    if gap == math.inf:
        return math.inf if criterion._larger_is_better else -math.inf
    return criterion._bound(outcome.searched, best, value, gap)


def step_table(outcome: Outcome) -> pd.DataFrame | None:
    if (steps := outcome.findings.steps) is None:
        return None
    index = pd.RangeIndex(1, len(steps) + 1, name="step")
    words = [(step.action, ", ".join(term_labels(outcome.design, step.terms))) for step in steps]
    scores = {"criterion": outcome.values([step.model for step in steps]), "pvalue": [step.pvalue for step in steps]}
    return pd.DataFrame(words, index, ["action", "term"], dtype=str).assign(**scores)


def fold_errors(outcome: Outcome) -> pd.DataFrame:
    errors = outcome.selection.verdict.fold_errors
    if not errors:
        raise BestSubsetError(
            f"There are no folds under {outcome.criterion_name}. Cross-validate, as with choose(KFold(10))."
        )
    table = np.array([errors[found.terms] for found in outcome.best_of_each_size])
    return pd.DataFrame(table, _sizes(outcome), pd.RangeIndex(1, table.shape[1] + 1, name="fold"))


def coef_path(outcome: Outcome) -> pd.DataFrame:
    problem, models = outcome.problem, outcome.best_of_each_size
    used = terms_used(models)
    columns = problem.columns_of(used)
    table = np.zeros((len(models), problem.layout.size(len(columns))))
    for row, found, estimate in zip(table, models, problem.estimate([found.terms for found in models]), strict=True):
        row[problem.places_of(found.terms, columns)] = with_infinities(estimate.params, estimate.variances)
    return pd.DataFrame(table, _sizes(outcome), param_labels(outcome.design, problem, columns))
