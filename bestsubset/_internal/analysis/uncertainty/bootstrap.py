"""How often each term and each model is chosen when the rows are resampled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import BestSubsetError, BestSubsetWarning, whole_number
from ...problem import Problem
from ...resampling.batches import in_batches
from ...resampling.counts import Counts
from ...resampling.cross_validation import CrossValidation
from ...resampling.nested import fresh_seed, nested_runtime
from ...resampling.splits import random_keys
from ...resampling.units import Units
from ...runtime import Runtime
from ...selection.plan import Plan
from ...typing import Floats, Rows, Terms
from ..outcome import Outcome, param_labels
from .selections import (
    Choice,
    choose_on,
    choose_on_counts,
    choose_on_draw,
    counts_to_draw,
    first_usable,
    for_choice_alone,
    time_notices,
)

_STREAM = 103
_MOST_COLUMNS = 1000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    repeats: int
    models: tuple[Terms, ...]
    """The models that were chosen, the most frequent first."""
    frequencies: Floats
    """The share of the resamples that chose each model."""
    inclusion: Floats
    """For each term, the share of the resamples whose model has it."""
    sizes: Rows
    """The size of each resample's model."""
    columns: Rows
    """The columns that `params` covers. If there are very many, it covers only those that were ever chosen."""
    params: Floats
    """A row for each resample. A term left out has 0, and a coefficient that the resample cannot estimate has NaN."""
    remarks: tuple[str, ...]
    notices: tuple[BestSubsetWarning, ...]


class _Resample(NamedTuple):
    terms: Terms
    columns: Rows
    params: Floats
    stopped: bool
    refused: int

    @classmethod
    def of(cls, choice: Choice) -> _Resample:
        return cls(choice.terms, choice.columns, choice.params(), choice.stopped, choice.refused)


def bootstrap(problem: Problem, plan: Plan, runtime: Runtime, repeats: int) -> Bootstrap:
    """Repeat the selection on observations, or on whole clusters, drawn with replacement."""
    repeats = whole_number("repeats", repeats, 1)
    units, plan = Units.of(problem), for_choice_alone(plan)
    # Cross-validation holds out whole rows of trials or events, so under it they are drawn whole too.
    table = None if isinstance(plan.criterion, CrossValidation) else counts_to_draw(units, plan)
    job = _Resamples(units, plan, runtime.time_limit, table)
    choices = in_batches(job, repeats, replace(runtime, time_limit=None), "Bootstrap")
    counts = Counter(choice.terms for choice in choices)
    models = sorted(counts, key=lambda model: (-counts[model], len(model), model))
    inclusion = np.zeros(problem.n_terms)
    for model, count in counts.items():
        inclusion[list(model)] += count
    columns = problem.columns_of(np.flatnonzero((inclusion > 0) | (problem.n_columns <= _MOST_COLUMNS)).tolist())
    refused = sum(choice.refused for choice in choices)
    remark = f"{refused:,} resamples allowed no selection, such as for lack of a class, and were drawn again."
    remarks = ["Whole clusters were drawn."] * (problem.clusters is not None)
    if units.table is not None:
        remarks.append("The weights were taken as counts, and single observations were drawn.")
    if table is not None:
        remarks.append(f"Single {'trials' if table.are_trials else 'events'} were drawn, and counted in their rows.")
    remarks += ["Each resample was imputed on its own."] * (problem.imputations is not None)
    return Bootstrap(
        repeats=repeats,
        models=tuple(models),
        frequencies=np.array([counts[model] for model in models]) / repeats,
        inclusion=inclusion / repeats,
        sizes=np.array([len(choice.terms) for choice in choices]),
        columns=columns,
        params=np.array([_spread(problem, choice, columns) for choice in choices]),
        remarks=(remark,) * (refused > 0) + tuple(remarks),
        notices=time_notices(sum(choice.stopped for choice in choices), repeats),
    )


def _spread(problem: Problem, resample: _Resample, columns: Rows) -> Floats:
    layout = problem.layout
    params = np.zeros(layout.size(len(columns)))
    if len(resample.columns) < len(own := problem.columns_of(resample.terms)):
        params[layout.places(columns.searchsorted(own))] = np.nan
    params[layout.places(columns.searchsorted(resample.columns))] = resample.params
    return params


def stability(outcome: Outcome, found: Bootstrap) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The labelled estimates, and the table of Heinze, Wallisch and Dunkler (2018)."""
    problem, layout = outcome.problem, outcome.problem.layout
    params = pd.DataFrame(found.params, columns=param_labels(outcome.design, problem, found.columns))
    inclusion = layout.spread(np.repeat(found.inclusion, problem.widths)[found.columns])
    full, errors = _full_model(outcome, found.columns)
    # Interpolation between infinite estimates would give NaN.
    table = params.clip(-1e300, 1e300).quantile([0.5, 0.025, 0.975]).T
    table = table.mask(table.abs() > 1e280, table * np.inf).set_axis(["median", "lower", "upper"], axis=1)
    table.insert(0, "inclusion", np.append(np.ones(layout.n_leading), inclusion))
    with np.errstate(invalid="ignore"):
        table["rmsd_ratio"] = ((params - full) ** 2).mean() ** 0.5 / errors
        table["conditional_bias"] = params.where(params != 0).mean() / full - 1
    return params, table


def _full_model(outcome: Outcome, columns: Rows) -> tuple[Floats, Floats]:
    """The estimates and standard errors of these columns in the model with all terms. NaN if it has no fit."""
    problem = outcome.problem
    found, every = np.full((2, problem.layout.size(len(columns))), np.nan), tuple(range(problem.n_terms))
    if len(columns) == problem.n_columns and problem.df_resid(problem.full_df) > 0:
        with suppress(BestSubsetError):
            fit, covariance = outcome.fit_of(every)
            errors = np.sqrt(np.diag(covariance.matrix))
            found[:, problem.places_of(every)] = np.where(fit.infinite, np.nan, [fit.params, errors])
    return found[0], found[1]


@dataclass(frozen=True, eq=False)
class _Resamples:
    units: Units
    plan: Plan
    time_limit: float | None
    counts: Counts | None

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[_Resample]:
        if self.counts is None:
            return self._of_units(batch, runtime)
        return (self._of_counts(self.counts, runtime.rng(_STREAM, number), runtime) for number in batch)

    def _of_counts(self, counts: Counts, rng: np.random.Generator, runtime: Runtime) -> _Resample:
        def attempt() -> Choice:
            own = nested_runtime(runtime, fresh_seed(rng), self.time_limit)
            return choose_on_counts(self.units, self.plan, counts, counts.drawn(rng), own)

        choice, refused = first_usable(attempt)
        return _Resample.of(choice._replace(refused=refused))

    def _of_units(self, batch: range, runtime: Runtime) -> Iterator[_Resample]:
        units, problem, step = self.units, self.units.problem, self.units.problem.least_squares.draws_at_a_time
        for numbers in (batch[at : at + step] for at in range(0, len(batch), step)):
            keys = random_keys(runtime.seed, _STREAM, numbers, units.count + 1)
            seeds = (keys[:, 0] * 2**53).astype(np.int64).tolist()
            draws = np.sort((keys[:, 1:] * units.count).astype(np.intp), axis=1)
            samples = [units.rows_of(drawn) for drawn in draws] if units.are_clusters else draws
            parts = map(problem.on_rows, samples) if units.are_clusters else problem.on_draws(draws)
            for seed, rows, part in zip(seeds, samples, parts, strict=True):
                try:
                    own = nested_runtime(runtime, seed, self.time_limit)
                    yield _Resample.of(choose_on(units, self.plan, rows, part, own))
                except BestSubsetError:
                    yield _Resample.of(self._drawn_again(np.random.default_rng(seed), runtime))

    def _drawn_again(self, rng: np.random.Generator, runtime: Runtime) -> Choice:
        n = self.units.count
        _, choice = choose_on_draw(
            self.units,
            self.plan,
            draw=lambda: self.units.rows_of(rng.integers(n, size=n)),
            runtime=lambda: nested_runtime(runtime, fresh_seed(rng), self.time_limit),
        )
        return choice._replace(refused=choice.refused + 1)
