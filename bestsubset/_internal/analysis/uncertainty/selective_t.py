"""Selective t and F tests, which allow for sigma being estimated (after Fithian, Sun and Taylor, 2014).

Let z be a coefficient over its standard error, and r^2 the full model's residual sum of squares, both in units of the
estimated sigma. To test the value m, hold (z - m)^2 + r^2 fixed, and the rest of the full model's fit. The response
then lies on a circle, where the usual t statistic has its usual distribution whatever sigma is. That distribution is
truncated to the arcs on which the same model wins. Each rival wins where a quadratic in z is negative.

Every m has another circle, so the rivals cannot be found by a few searches. All admissible models are listed instead.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc

from ...columns import DEPENDENT
from ...problem import Problem
from ...scale import Shape
from ...search.request import Found, Request
from ...typing import Floats
from .selection_event import FLAT, Line

MOST_RIVALS = 2**16
_DISTANCES = 0.25 * 1.5 ** np.arange(36)
"""An interval's limits are sought at these distances, in standard errors. One beyond the last counts as infinite."""


@dataclass(frozen=True, eq=False)
class Rivalry:
    """How every admissible model fares as the response moves along one line, by a shift s from the observed value.

    A rival's margin over its cutoff is square * s^2 + 2 * linear * s + constant + pull * (the change in r^2).
    """

    observed: float
    df_resid: int
    square: Floats
    linear: Floats
    constant: Floats
    pull: Floats

    def share_above(self, tested: float, df: int = 1) -> tuple[float, float]:
        """The chances of a statistic above and below the observed one, given the choice. A factor's has `df` > 1."""
        distance = self.observed - tested
        radius = math.sqrt(distance**2 + self.df_resid)
        # The two ends of the circle have the product -r^2, which gives the nearer one without cancellation.
        far = -distance - math.copysign(radius, distance)
        first, last = sorted([far, -self.df_resid / far])
        low, high = self._won(distance, -distance if df > 1 else first, last)

        def tail(shifts: Floats) -> Floats:
            """The chance that the statistic is further from zero than at these shifts."""
            return betainc(self.df_resid / 2, df / 2, ((last - shifts) * (shifts - first) / radius**2).clip(0, 1))

        crosses = (low < -distance) & (high > -distance)
        masses = np.where(crosses, 2 - tail(low) - tail(high), np.abs(tail(low) - tail(high)))
        above, below = masses[low >= 0].sum(), masses[low < 0].sum()
        if not above + below:  # Only so remote a tail is left that its nearer end has all the mass.
            return (0.0, 1.0) if distance > 0 else (1.0, 0.0)
        return above / (above + below), below / (above + below)

    def _won(self, distance: float, first: float, last: float) -> tuple[Floats, Floats]:
        """The intervals of shifts on which the chosen model wins, cut at zero."""
        # On the circle, r^2 changes by -s (2 distance + s).
        a, b, c = self.square - self.pull, self.linear - self.pull * distance, self.constant
        real = b * b > a * c
        a, b, c = a[real], b[real], c[real]
        q = -b - np.copysign(np.sqrt(b * b - a * c), b)
        with np.errstate(divide="ignore"):
            near, far = c / q, np.where(a == 0, np.copysign(np.inf, q), q / a)
        # With a < 0 the roots lie on both sides of zero, and the rival wins outside them.
        outside = a < 0
        last = min(last, np.where(q > 0, near, far)[outside].min(initial=np.inf))
        first = max(first, np.where(q > 0, far, near)[outside].max(initial=-np.inf))
        starts, ends = np.minimum(near, far), np.maximum(near, far)
        matters = ~outside & (starts < last) & (ends > first)
        starts, ends = np.append(starts[matters], 0), np.append(ends[matters], 0)
        order = starts.argsort()
        low, high = np.maximum.accumulate(np.append(first, ends[order])), np.append(starts[order], last)
        return low[low < high], high[low < high]

    def pvalue(self, df: int) -> float:
        above, below = self.share_above(0, df)
        return above if df > 1 else min(2 * min(above, below), 1)

    def limits(self, alpha: float) -> tuple[float, float]:
        """The outermost values that the test does not reject. It may reject some between them."""
        return self._limit(alpha, 0), self._limit(alpha, 1)

    def _limit(self, alpha: float, side: int) -> float:
        def excess(tested: float) -> float:
            return self.share_above(tested)[side] - alpha / 2

        inwards = self.observed + (1 if side else -1) * np.concatenate([_DISTANCES[::-1], -_DISTANCES])
        place = next((place for place, tested in enumerate(inwards) if excess(tested) >= 0), None)
        if not place:
            return math.copysign(math.inf, inwards[0] - self.observed) if place == 0 else float(inwards[-1])
        return float(brentq(excess, inwards[place - 1], inwards[place], xtol=1e-9))


def rivalries(
    problem: Problem, request: Request, chosen: Found, sigma: float, df_resid: int, lines: Sequence[Line]
) -> list[Rivalry]:
    """The lines are in the rows of the problem's reduction, with a row of zeros below."""
    matrix, objective = np.pad(problem.reduction.matrix, ((0, 1), (0, 0))), request.objective
    data = np.vstack([matrix[:, :-1].T, *(line.direction for line in lines), matrix[:, -1] / sigma])
    moving, deviance = list(range(problem.n_columns, len(data))), chosen.deviance / sigma**2
    squares, linears, constants, pulls = [], [], [], []
    for df, models in _columns_by_df(problem, request).items():
        saving = (objective.penalty[chosen.df] - objective.penalty[df]) / objective.scale.factor
        if objective.scale.shape == Shape.LOG:
            cutoff, pull = deviance * math.exp(saving), -math.expm1(saving)
        else:  # Cp's penalty is in proportion to r^2.
            cutoff, pull = deviance + saving / sigma**2, -saving / sigma**2 / df_resid
        step = max(1, 2**20 // ((df + len(moving)) * len(matrix)))
        for some in (models[at : at + step] for at in range(0, len(models), step)):
            factors = np.asarray(np.linalg.qr(data[[[*each, *moving] for each in some]].swapaxes(1, 2), "r"))
            is_independent = (np.abs(factors.diagonal(0, 1, 2)[:, :df]) >= DEPENDENT).all(axis=1)
            residuals = factors[is_independent, df:, df:]
            lengths = np.square(residuals).sum(axis=1)
            is_moved = lengths[:, :-1] > FLAT**2
            squares.append(lengths[:, :-1] * is_moved)
            linears.append(np.einsum("mrl,mr->ml", residuals[:, :, :-1], residuals[:, :, -1]) * is_moved)
            # A rival that ties at the observed response may seem to win there by rounding.
            constants.append((lengths[:, -1] - cutoff).clip(min=0))
            pulls.append(np.full(len(residuals), pull))
    square, linear, constant, pull_of = map(np.concatenate, (squares, linears, constants, pulls))
    return [
        Rivalry(line.observed, df_resid, square[:, place].copy(), linear[:, place].copy(), constant, pull_of)
        for place, line in enumerate(lines)
    ]


def _columns_by_df(problem: Problem, request: Request) -> dict[int, list[list[int]]]:
    rules, by_df = request.constraints, defaultdict(list)
    free = sorted(set(range(problem.n_terms)).difference(rules.forced))
    for size in range(request.min_size, request.max_size + 1):
        for more in itertools.combinations(free, size - len(rules.forced)):
            if rules.admits(model := sorted((*rules.forced, *more))) and problem.overlaps.admits(model):
                columns = model if problem.n_columns == problem.n_terms else problem.fitted_columns(model).tolist()
                if len(columns) <= request.max_df and request.objective.penalty[len(columns)] < math.inf:
                    by_df[len(columns)].append(columns)
    return by_df


def count_rivals(problem: Problem, request: Request) -> int:
    """The subsets that `rivalries` goes through."""
    forced = len(request.constraints.forced)
    return sum(
        math.comb(problem.n_terms - forced, size - forced) for size in range(request.min_size, request.max_size + 1)
    )
