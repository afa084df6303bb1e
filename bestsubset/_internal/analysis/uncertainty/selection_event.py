"""Where along a line of responses the chosen model is still chosen.

The response moves in a direction that the chosen model fits: y(t) = y + (t - observed) u, with |u| = 1, in units of
sigma. The chosen model's residual sum of squares stays as it is, and so does the cutoff below which that of a rival
wins. A rival's margin over its cutoff is a quadratic in t with a leading coefficient of at most 1, so it wins on one
interval at most.

A probe is an exact search at one t for the models of least margin, whose intervals are then computed. If all others
have a margin of at least m there, call sqrt(m) the probe's reach. Between two probes whose reaches meet no other model
can win, since its margin would have to curve too sharply. Probes go only where there is probability to account for.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import BestSubsetError
from ...problem import Problem
from ...runtime import Runtime
from ...scale import Scale, Shape
from ...search.exact.methods import Exhaustive
from ...search.request import Found, Objective, Request
from ...storage import stored
from ...typing import Floats, Terms
from .truncated import Unimodal

# These carry the accuracy.
_UNPROVEN = 1e-7
"""The share of the probability on each side of the observed value that may lie where no probe has looked."""
FLAT = 1e-8
"""A rival that leaves less of the direction unexplained spans it, and never overtakes the chosen model."""
_ROUNDING = 1e-9
"""The rounding error of a deviance, as a share of its size."""

# These only tune the speed.
_FIRST_LISTED = 16
_MOST_LISTED = 50_000
_LEAST_REACH = 0.7
_MOST_PROBES = 2000


@stored("Contest")
@dataclass(frozen=True, eq=False)
class Contest:
    """A least-squares problem without its rows, in units of sigma, and what it takes to beat its chosen model."""

    problem: Problem
    request: Request
    """The objective of this request is a model's margin."""

    @classmethod
    def of(cls, problem: Problem, request: Request, chosen: Found, sigma: float) -> Contest:
        reduction, objective = problem.reduction, request.objective
        saving = (objective.penalty[chosen.df] - objective.penalty) / objective.scale.factor
        with np.errstate(over="ignore"):
            is_log = objective.scale.shape == Shape.LOG
            cutoffs = chosen.deviance * np.exp(saving) if is_log else chosen.deviance + saving
        # A greater cutoff belongs to a df that no admissible model has, or that model would have won.
        cutoffs = np.minimum(cutoffs, reduction.null_deviance) / sigma**2
        # A spare row of zeros lets the search reduce this to a triangle again.
        matrix = np.vstack([reduction.matrix, np.zeros(problem.n_columns + 1)])
        small = Problem(matrix[:, :-1], problem.starts, matrix[:, -1] / sigma, problem.family, intercept=False)
        margins = Objective(Scale(Shape.LINEAR, 1.0), -cutoffs)
        return cls(small, replace(request, objective=margins, per_size=1, within=None, prove="choice"))

    def closest(self, y: Floats, count: int, runtime: Runtime) -> tuple[tuple[Found, ...], float]:
        """The models of least margin for this response, and a lower bound on the margin of all others."""
        findings = Exhaustive()._search(replace(self.problem, y=y), replace(self.request, top=count), runtime)
        if not findings.top_proven:
            raise BestSubsetError(
                "selective_inference() needs the rivals of the chosen model, and a search for them reached the time "
                "limit. Fit with a longer time_limit, or use split_inference()."
            )
        if len(findings.top) < count:
            return findings.top, math.inf
        last = findings.top[-1]
        return findings.top, last.deviance * (1 - _ROUNDING) + self.request.objective.penalty[last.df]

    def winning_shifts(self, rivals: Iterable[Found], direction: Floats) -> Floats:
        """The intervals of s on which these models win for the response y + s * direction."""
        problem, by_df = self.problem, dict[int, list[Terms]]()
        for rival in rivals:
            by_df.setdefault(rival.df, []).append(rival.terms)
        data = np.vstack([problem.X.T, direction, problem.y])
        intervals = [np.empty((0, 2))]
        for df, models in by_df.items():
            step = max(1, 2**20 // ((df + 2) * problem.n_rows))
            for some in (models[at : at + step] for at in range(0, len(models), step)):
                columns = some if problem.n_columns == problem.n_terms else map(problem.fitted_columns, some)
                factors = np.asarray(np.linalg.qr(data[[[*each, -2, -1] for each in columns]].swapaxes(1, 2), "r"))
                # The residual sum of squares is (slope * s + level)^2 + rest^2.
                slope, level, rest = factors[:, df, df], factors[:, df, df + 1], factors[:, df + 1, df + 1]
                room = -self.request.objective.penalty[df] - rest**2
                wins = (room > 0) & (np.abs(slope) > FLAT)
                centre, radius = -level[wins] / slope[wins], np.sqrt(room[wins]) / np.abs(slope[wins])
                intervals.append(np.column_stack([centre - radius, centre + radius]))
        return np.concatenate(intervals)


@stored("Line")
@dataclass(eq=False)
class Line:
    """What is known so far of one line of responses."""

    direction: Floats
    """The direction in the contest's rows. It is shorter than 1 if part of it lies along the intercept."""
    observed: float
    lost: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """The intervals on which some rival wins: ascending, and apart."""
    reaches: dict[float, float] = field(default_factory=dict)
    """The reach of the probe at each t."""
    listed: int = _FIRST_LISTED
    """How many models a probe lists."""

    def pieces(self) -> Floats:
        """The intervals on which no rival is known to win, cut at the probes and at the observed value."""
        cuts = np.unique([-np.inf, *self.lost.ravel(), *self.reaches, self.observed, np.inf])
        pieces = np.column_stack([cuts[:-1], cuts[1:]])
        return pieces[~self._is_lost(pieces[:, 0], pieces[:, 1])]

    def settle(self, contest: Contest, law: Unimodal, runtime: Runtime) -> bool:
        """Probe until `pieces` is right wherever this law has its mass. Returns whether more was found to be lost."""
        before, seen = self.lost, set[Terms]()
        for _ in range(_MOST_PROBES):
            if (place := self._next_place(law)) is None:
                return not np.array_equal(before, self.lost)
            self._probe(contest, place, seen, runtime)
        raise _too_many_rivals()

    def _is_lost(self, low: Floats, high: Floats) -> np.ndarray:
        return np.asarray(((low[:, None] < self.lost[:, 1]) & (high[:, None] > self.lost[:, 0])).any(axis=1))

    def _next_place(self, law: Unimodal) -> float | None:
        if not self.reaches:
            return self.observed
        places, reaches = np.array(list(self.reaches.items())).T
        if np.isinf(reaches).any():
            return None
        pieces = self.pieces()
        meet = np.abs(places - places[:, None]) <= reaches + reaches[:, None]
        proven = (((places <= pieces[:, :1]) @ meet) & (places >= pieces[:, 1:])).any(axis=1)
        masses, above = law.log_masses(pieces), pieces[:, 0] >= self.observed
        sides = np.where(above, np.logaddexp.reduce(masses[above]), np.logaddexp.reduce(masses[~above]))
        with np.errstate(invalid="ignore"):
            shares = np.where(proven | np.isinf(masses), 0, np.exp(masses - sides))
        if shares.sum() <= _UNPROVEN:
            return None
        low, high = pieces[shares.argmax()].tolist()
        near = min(max(law.mode, low), high)
        if near not in self.reaches:
            return near
        # Expect the next reach to be a little shorter than this one; between two probes, aim at the gap.
        far, step = high if near == low else low, 1.8 * self.reaches[near]
        if far in self.reaches:
            step = min(step, (high - low + self.reaches[near] - self.reaches[far]) / 2)
        return far if step >= high - low else near + math.copysign(step, far - near)

    def _probe(self, contest: Contest, place: float, seen: set[Terms], runtime: Runtime) -> None:
        length = float(np.linalg.norm(self.direction))
        if length <= FLAT:
            self.reaches[place] = math.inf
            return
        y = contest.problem.y + (place - self.observed) * self.direction
        while True:
            rivals, margin = contest.closest(y, self.listed, runtime)
            self._lose(contest.winning_shifts((rival for rival in rivals if rival.terms not in seen), self.direction))
            seen.update(rival.terms for rival in rivals)
            reach = math.sqrt(max(margin, 0)) / length
            is_lost = self._is_lost(np.array([place]), np.array([place]))[0]
            if is_lost or reach >= _LEAST_REACH or self.listed == _MOST_LISTED:
                break
            self.listed = min(4 * self.listed, _MOST_LISTED)
        if reach > 0:
            self.reaches[place] = reach
        elif not is_lost:
            raise _too_many_rivals()

    def _lose(self, shifts: Floats) -> None:
        # A rival that ties at the observed response may seem to win there by rounding.
        low, high = shifts.T
        below = -low > high
        shifts = np.where(below[:, None], np.minimum(shifts, 0), np.maximum(shifts, 0))
        intervals = np.concatenate([self.lost, self.observed + shifts])
        intervals = intervals[intervals[:, 0] < intervals[:, 1]]
        if len(intervals):
            low, high = intervals[intervals[:, 0].argsort()].T
            high = np.maximum.accumulate(high)
            apart = low[1:] >= high[:-1]
            self.lost = np.column_stack([low[np.append(True, apart)], high[np.append(apart, True)]])


def _too_many_rivals() -> BestSubsetError:
    return BestSubsetError(
        "selective_inference() cannot list the rivals of the chosen model: too many are all but as good. "
        "Remove redundant terms, take a stricter criterion, check sigma, or use split_inference()."
    )
