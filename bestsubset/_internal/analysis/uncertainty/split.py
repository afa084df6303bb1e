"""Valid inference after selection: choose on some rows, estimate on the others."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from ...columns import adds_to_earlier
from ...errors import BestSubsetError, BestSubsetWarning, real_number
from ...models.base.covariance import covariance_of
from ...models.base.fit import Fit
from ...models.base.fold_fits import estimable
from ...problem import Estimate, Problem
from ...resampling.nested import fresh_seed
from ...resampling.units import Units
from ...runtime import Runtime
from ...storage import stored
from ...typing import Floats, Rows, Terms
from ..outcome import Outcome
from .selections import choose_on_draw, for_choice_alone, require_variation, time_notices

_STREAM = 104


@stored("Split")
@dataclass(frozen=True, eq=False)
class Split:
    selection_rows: Rows
    inference_rows: Rows
    terms: Terms
    """The model that the selection rows chose."""
    columns: Rows
    """The model's columns that the inference rows can estimate."""
    problem: Problem
    """The inference rows and `columns`, each column a term."""
    estimate: Estimate
    remarks: tuple[str, ...]
    notices: tuple[BestSubsetWarning, ...]
    df: Floats | int | None = None
    """The df of the t tests under robust or pooled errors. With None, any t tests have the residual df."""


def split(outcome: Outcome, runtime: Runtime, fraction: float) -> Split:
    """Select on a random `fraction` of the rows or clusters, and fit the chosen model on the rest."""
    units = Units.of(outcome.problem)
    problem, n = units.problem, units.count
    n_selecting = round(n * real_number("fraction", fraction, 0, 1))
    if not 2 <= n_selecting <= n - 2:
        raise BestSubsetError(
            f"fraction={fraction!r} divides the {n:,} {units.noun}s into {n_selecting:,} and {n - n_selecting:,}. "
            "Each part needs at least 2."
        )
    rng = runtime.rng(_STREAM)

    def draw() -> Rows:
        order = rng.permutation(n)
        require_variation(problem, units.rows_of(order[n_selecting:]))
        return units.rows_of(order[:n_selecting])

    def fresh_runtime() -> Runtime:
        return replace(runtime, seed=fresh_seed(rng), started=time.monotonic(), cancelled=threading.Event())

    selection_rows, choice = choose_on_draw(units, for_choice_alone(outcome.plan), draw, fresh_runtime)
    inference_rows = np.setdiff1d(np.arange(problem.n_rows), selection_rows)
    wanted = problem.fitted_columns(choice.terms)
    if problem.layout.size(len(wanted)) >= len(inference_rows):
        raise BestSubsetError(
            f"The chosen model has {problem.layout.size(len(wanted)):,} coefficients, and only {len(inference_rows):,} "
            "rows are left to estimate them. Lower fraction, or set max_size."
        )
    rest = problem.on_columns(wanted).on_rows(inference_rows)
    if rest.family.has_likelihood:
        kept = estimable(rest.family.fitter(rest), range(rest.n_terms))
    else:  # There is no deviance that would show a redundant column.
        kept = np.flatnonzero(adds_to_earlier(rest.X, rest.centred)).tolist()
    rest = rest.on_terms(kept)
    remarks = ["Whole clusters went to each part."] * units.are_clusters
    [estimate], df = rest.estimate([tuple(range(rest.n_terms))]), None
    if outcome.has_robust_errors:
        covariance = covariance_of(Fit.of(rest), outcome.cov_type)
        estimate, df = replace(estimate, variances=covariance.matrix.diagonal()), covariance.each_df
        remarks.append(covariance.description)
    remarks += ["Each part was imputed on its own."] * (problem.imputations is not None)
    if choice.refused:
        remarks.append("A split that allowed no selection or no fit, such as for lack of a class, was drawn again.")
    if len(kept) < len(wanted):
        remarks.append(
            f"{len(wanted) - len(kept)} of the chosen columns are redundant on the inference rows, as when a "
            "level is absent there, and were left out. The other coefficients of their terms may change meaning."
        )
    # Half of the rows separate the classes more easily than all of them do, so this fit gets warnings of its own.
    labels = [outcome.design.columns[column] for column in wanted[kept]]
    faults = rest.family.diagnose(rest, tuple(range(rest.n_terms)), labels)
    notices = [type(each)(f"On the inference rows: {each}") for each in faults]
    return Split(
        selection_rows=units.origins[selection_rows],
        inference_rows=units.origins[inference_rows],
        terms=choice.terms,
        columns=wanted[kept],
        problem=rest,
        estimate=estimate,
        remarks=tuple(remarks),
        notices=(*time_notices(choice.stopped, 1), *notices),
        df=df,
    )
