"""The sizes that the data and the constraints leave open."""

from __future__ import annotations

import math

import numpy as np

from ..errors import BestSubsetError, BestSubsetWarning
from ..problem import Problem
from ..runtime import Runtime
from .constraints import Constraints
from .request import Found, Request
from .tables import is_saturated_table, is_table

_MOST_COLUMNS_FOR_RANK = 400
"""With more columns than this, a factorisation of them all costs more than a heuristic search."""


def has_room_for_all(problem: Problem) -> bool:
    """Whether the model with all terms leaves a residual degree of freedom."""
    return problem.n_columns + problem.intercept + problem.absorbed_df < problem.nobs


def can_fit_all(problem: Problem) -> bool:
    """Whether a backward search can start from all terms. A table of counts needs no residual df for that."""
    return has_room_for_all(problem) or is_table(problem)


def n_over_log_n(n: float) -> int:
    """The usual limit on the size of a model that is chosen from many terms with n observations."""
    return max(int(n / math.log(max(n, 3))), 1)


def rank_is_affordable(problem: Problem, runtime: Runtime | None = None) -> bool:
    """Whether `problem.reduction` may be asked for. The first to ask in a call gives the runtime, to time it."""
    if problem.n_columns > _MOST_COLUMNS_FOR_RANK or not has_room_for_all(problem):
        return False
    return not problem.least_squares.is_abandoned if runtime is None else problem.least_squares.reduces_in_time(runtime)


def size_limits(
    problem: Problem, constraints: Constraints, min_size: int, max_size: int | None, needs_residuals: bool = False
) -> tuple[int, int, int]:
    """The least and the greatest size, and the greatest df. Robust errors need residuals, even in a table of counts."""
    forced = list(constraints.forced)
    forced_df = problem.df_of(forced) if forced else 0
    may_saturate = not needs_residuals and is_saturated_table(problem)
    room = problem.n_rows - problem.centred if may_saturate else _columns_allowed_by_rows(problem)
    room *= problem.layout.per_column
    if room < 0:
        raise BestSubsetError(f"Only {problem.n_rows} row is left, and a model needs one more row than coefficients.")
    if forced_df > room:
        raise BestSubsetError(
            f"force_in takes {forced_df} df, but these data allow at most {room} independent ones. Force fewer terms."
        )
    if max_size is not None and max_size < len(forced):
        raise BestSubsetError(
            f"max_size={max_size} is less than the {len(forced)} terms that force_in and its hierarchy require."
        )
    fewest = len(forced) + len(constraints.filling)
    if max_size is not None and max_size < fewest:
        raise BestSubsetError(f"max_size={max_size} is less than the {fewest} terms that at_least requires.")
    widest = constraints.widest_model(problem.term_df)
    narrowest = np.sort(np.delete(problem.least_term_df, forced) if forced else problem.least_term_df)
    largest = min(len(widest), len(forced) + int(np.searchsorted(narrowest.cumsum(), room - forced_df, side="right")))
    if fewest > largest:
        raise BestSubsetError(f"at_least requires {fewest} terms, but these data allow at most {largest}.")
    if min_size > largest:
        raise BestSubsetError(f"min_size={min_size}, but no admissible model has more than {largest} terms.")
    if max_size is not None:
        largest = min(largest, max_size)
    return max(min_size, fewest), largest, min(room, int(widest[:largest].sum()))


def count_subsets(problem: Problem, request: Request) -> float:
    """How many subsets the limits on size and the exclusive groups leave, or somewhat more. It stops at 1e300."""
    constraints = request.constraints
    free = set(range(problem.n_terms)).difference(constraints.forced)
    groups = []
    for group in constraints.exclusive:
        groups.append(len(free.intersection(group)))
        free.difference_update(group)
    least, most = (size - len(constraints.forced) for size in (request.min_size, request.max_size))
    counts = [1.0]
    for size in range(min(most, len(free))):
        counts.append(min(counts[-1] * (len(free) - size) / (size + 1), 1e300))
    for members in groups:
        counts = [min(a + members * b, 1e300) for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return min(math.fsum(counts[least : most + 1]), 1e300)


def _columns_allowed_by_rows(problem: Problem) -> int:
    """One residual degree of freedom must remain. A repeated row adds none where the columns could fit every row."""
    constant = problem.centred
    rank = problem.reduction.rank if rank_is_affordable(problem) else problem.n_columns
    if rank < problem.n_columns or not rank_is_affordable(problem):
        distinct = _distinct_rows(problem, problem.n_columns + 2)
        if problem.n_columns + constant > distinct > 2:
            return min(rank, distinct - constant - 1)
    return min(rank, problem.least_squares.df_null - 1)


def _distinct_rows(problem: Problem, enough: int) -> int:
    """Their number less the df of absorbed effects, or `enough` if that is less."""
    y, spent = problem.y.reshape(problem.n_rows, -1), problem.absorbed_df
    if problem.absorbed is not None:
        if len(np.unique(y)) >= enough + spent:
            return enough
        y = np.column_stack([y, problem.absorbed])
    # A few columns usually tell the rows apart, which spares a pass over a wide X.
    for columns in (8, problem.n_columns):
        seen: set[bytes] = set()
        for row, response in zip(problem.X[:, :columns], y, strict=True):
            seen.add((row + 0.0).tobytes() + response.tobytes())
            if len(seen) >= min(enough + spent, problem.n_rows):
                return len(seen) - spent
    return len(seen) - spent


def used_up_rows(problem: Problem, request: Request, chosen: Found) -> tuple[BestSubsetWarning, ...]:
    """A warning if the search has left the chosen model so few rows that chance alone could explain its fit.

    Where the error variance is estimated, a criterion falls without bound as the residuals run out.
    """
    free = chosen.df - problem.df_of(request.constraints.forced)
    wanted = len(chosen.terms) <= request.min_size or problem.precision.is_perfect(chosen.deviance)
    if not problem.family.has_dispersion or free < 3 or wanted:
        return ()
    used = chosen.df + problem.layout.n_leading
    enough = used + max(3, used // 4 + 1)
    if (rows := _distinct_rows(problem, enough)) >= enough:
        return ()
    kind, advice = (
        ("distinct rows", "") if rows + problem.absorbed_df < problem.nobs else ("rows", ", or choose by AICc")
    )
    kind += " beyond the absorbed effects" * (problem.absorbed is not None)
    words = (
        f"The chosen model has {used:,} coefficients for {rows:,} {kind}, so it would fit well whatever the data. "
        f"Limit it with max_size={max(rows // 3, 1)}{advice}."
    )
    return (BestSubsetWarning(words),)
