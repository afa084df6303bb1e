"""How often each term and each model is chosen when the rows are resampled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import BestSubsetError, BestSubsetWarning, whole_number
from ...problem import Problem
from ...resampling.batches import in_batches
from ...resampling.nested import fresh_seed, nested_runtime
from ...resampling.splits import random_keys
from ...resampling.units import Units
from ...runtime import Runtime
from ...selection.plan import Plan
from ...typing import Floats, Rows, Terms
from .selections import Choice, choose_on, choose_on_draw, for_choice_alone, time_notices

_STREAM = 103


@dataclass(frozen=True, eq=False)
class Bootstrap:
    repeats: int
    models: tuple[Terms, ...]
    """Those that were chosen, the most frequent first."""
    frequencies: Floats
    """The share of the resamples that chose each model."""
    inclusion: Floats
    """For each term, the share of the resamples whose model has it."""
    sizes: Rows
    """The size of each resample's model."""
    remarks: tuple[str, ...]
    notices: tuple[BestSubsetWarning, ...]


def bootstrap(problem: Problem, plan: Plan, runtime: Runtime, repeats: int) -> Bootstrap:
    """Repeat the selection on rows, or on whole clusters, drawn with replacement."""
    repeats = whole_number("repeats", repeats, 1)
    job = _Resamples(Units.of(problem), for_choice_alone(plan), runtime.time_limit)
    choices = in_batches(job, repeats, replace(runtime, time_limit=None), "Bootstrap")
    counts = Counter(choice.terms for choice in choices)
    models = sorted(counts, key=lambda model: (-counts[model], len(model), model))
    inclusion = np.zeros(problem.n_terms)
    for model, count in counts.items():
        inclusion[list(model)] += count
    refused = sum(choice.refused for choice in choices)
    remark = f"{refused:,} resamples allowed no selection, such as for lack of a class, and were drawn again."
    return Bootstrap(
        repeats=repeats,
        models=tuple(models),
        frequencies=np.array([counts[model] for model in models]) / repeats,
        inclusion=inclusion / repeats,
        sizes=np.array([len(choice.terms) for choice in choices]),
        remarks=(remark,) * (refused > 0) + ("Whole clusters were drawn.",) * (problem.clusters is not None),
        notices=time_notices(sum(choice.stopped for choice in choices), repeats),
    )


@dataclass(frozen=True, eq=False)
class _Resamples:
    units: Units
    plan: Plan
    time_limit: float | None

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[Choice]:
        units, problem, step = self.units, self.units.problem, self.units.problem.least_squares.draws_at_a_time
        for numbers in (batch[at : at + step] for at in range(0, len(batch), step)):
            keys = random_keys(runtime.seed, _STREAM, numbers, units.count + 1)
            seeds = (keys[:, 0] * 2**53).astype(np.int64).tolist()
            draws = np.sort((keys[:, 1:] * units.count).astype(np.intp), axis=1)
            samples = [units.rows_of(drawn) for drawn in draws] if units.are_clusters else draws
            parts = map(problem.on_rows, samples) if units.are_clusters else problem.on_draws(draws)
            for seed, rows, part in zip(seeds, samples, parts, strict=True):
                try:
                    yield choose_on(units, self.plan, rows, part, nested_runtime(runtime, seed, self.time_limit))
                except BestSubsetError:
                    yield self._drawn_again(np.random.default_rng(seed), runtime)

    def _drawn_again(self, rng: np.random.Generator, runtime: Runtime) -> Choice:
        n = self.units.count
        _, choice = choose_on_draw(
            self.units,
            self.plan,
            draw=lambda: self.units.rows_of(rng.integers(n, size=n)),
            runtime=lambda: nested_runtime(runtime, fresh_seed(rng), self.time_limit),
        )
        return choice._replace(refused=choice.refused + 1)
