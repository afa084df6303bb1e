"""Draws of the single trials or events that the rows of a table count. They are never written out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import BestSubsetError
from ..models.base.responses import are_whole
from ..problem import Problem
from ..typing import Floats, Rows

_MOST_COUNTED = 10**9
"""NumPy draws without replacement only from fewer than this."""


@dataclass(frozen=True, eq=False)
class Counts:
    problem: Problem
    counts: Rows
    """A column for each row of the problem. It holds the successes and the failures, or else the events."""

    @classmethod
    def of(cls, problem: Problem) -> Counts | None:
        """The counts of a binomial or a Poisson problem. None if its responses are not made of whole numbers."""
        y, weights = problem.y, problem.row_weights
        counts = np.array([y, 1 - y] if problem.family.mean_range == (0, 1) else [y]) * weights
        if problem.frequencies is not None and (problem.frequencies != 1).any():
            return None
        if not (are_whole(counts) and 3 <= counts.sum() < _MOST_COUNTED):
            return None
        return cls(problem, np.rint(counts).astype(np.intp))

    @property
    def are_trials(self) -> bool:
        return len(self.counts) == 2

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def drawn(self, rng: np.random.Generator) -> Rows:
        """The counts of a resample: as many observations, drawn with replacement."""
        return rng.multinomial(self.total, self.counts.ravel() / self.total).reshape(self.counts.shape)

    def undrawn(self, drawn: Rows) -> Floats:
        """How many of each cell's observations a resample with these counts is expected to lack."""
        return self.counts * (1 - 1 / np.maximum(self.counts, 1)) ** drawn

    def fold(self, number: int, folds: int, rng: np.random.Generator) -> Rows:
        """The counts of one fold, with its share of each class. Equal generators give folds that do not overlap."""
        left = self.counts
        for rest in range(folds, folds - number - 1, -1):
            dealt = np.array([rng.multivariate_hypergeometric(each, each.sum() // rest) for each in left])
            left = left - dealt
        return dealt

    def table(self, counts: Rows) -> tuple[Rows, Problem]:
        """The rows that these counts fill, and the problem on them. A row without events is still a row."""
        if not self.are_trials:
            return np.arange(self.problem.n_rows), replace(self.problem, y=counts[0] / self.problem.row_weights)
        if not counts.any(axis=1).all():
            raise BestSubsetError("The trials drawn have only one value of the response.")
        rows = np.flatnonzero(counts.any(axis=0))
        return rows, self.with_trials(rows, counts[:, rows])

    def with_trials(self, rows: Rows, counts: Floats | Rows) -> Problem:
        """The problem on these rows, which may repeat, with other numbers of successes and failures."""
        trials = counts.sum(axis=0, dtype=float)
        return replace(self.problem.on_rows(rows), y=counts[0] / trials, weights=trials)
