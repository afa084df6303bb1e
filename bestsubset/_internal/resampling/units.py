"""What resampling draws: whole clusters, or else single observations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import BestSubsetError
from ..problem import Problem
from ..problem.weighting import Weighting
from ..typing import Rows

_MOST_CELLS = 2e8


@dataclass(frozen=True, eq=False)
class Units:
    original: Problem
    origins: Rows
    """For each row of `problem`, the original row."""
    codes: Rows
    """For each row of `problem`, its unit."""
    count: int
    table: Problem | None = None
    """The problem as it was given, if its weights are read as the counts of a table."""

    @classmethod
    def of(cls, problem: Problem) -> Units:
        problem.family.check_resampling()
        if problem.imputations is not None:
            problem.imputations.check_resampling()
        if problem.second_clusters is not None:
            raise BestSubsetError(
                "With clusters of two kinds, no set of rows is independent of the rest, so none can be drawn or held "
                "out at random. Declare one kind of cluster, or use WaldBIC and average()."
            )
        if problem.clusters is None:
            counted = with_counts_as_frequencies(problem)
            origins = observations(counted)
            return cls(counted, origins, np.arange(len(origins)), len(origins), None if counted is problem else problem)
        distinct, codes = np.unique(problem.clusters, return_inverse=True)
        return cls(problem, np.arange(problem.n_rows), codes, len(distinct))

    @cached_property
    def problem(self) -> Problem:
        """The problem whose rows are drawn. A row that stands for several observations is written out."""
        return written_out(self.original, self.origins)

    @property
    def are_clusters(self) -> bool:
        return self.original.clusters is not None

    @property
    def noun(self) -> str:
        return "cluster" if self.are_clusters else "row"

    def rows_of(self, drawn: Rows) -> Rows:
        """The rows of these units, ascending, each as often as its unit was drawn."""
        return np.repeat(np.arange(len(self.codes)), np.bincount(drawn, minlength=self.count)[self.codes])

    def as_given(self, part: Problem, rows: Rows) -> Problem:
        """`part`, which has these rows from `rows_of`, in the form of the data, so that a criterion reads both alike.

        The observations of a table return to their cells, which are the n of a penalty that the user names. A cluster
        that was drawn twice becomes two, as independent as any.
        """
        if self.table is not None:
            counts = np.bincount(self.origins[rows], minlength=self.table.n_rows)
            return replace(self.table, weights=counts.astype(float)).on_rows(np.flatnonzero(counts))
        if not self.are_clusters or not (copies := np.arange(len(rows)) - rows.searchsorted(rows)).any():
            return part
        codes = np.unique(self.codes[rows] + self.count * copies, return_inverse=True)[1]
        return replace(part, clusters=codes.astype(np.int32))


def with_counts_as_frequencies(problem: Problem) -> Problem:
    """A cell of a contingency table is many observations, which must not all be drawn or held out together."""
    if problem.weighting is Weighting.COUNTS and problem.clusters is None:
        return replace(problem, frequencies=problem.weights, weighting=Weighting.PRIOR)
    return problem


def observations(problem: Problem) -> Rows:
    """Each row as often as its frequency says. Rows with fractional frequencies cannot be divided, and stay whole."""
    frequencies, rows = problem.frequencies, np.arange(problem.n_rows)
    if frequencies is None or (frequencies != np.rint(frequencies)).any():
        return rows
    if problem.nobs * (problem.n_columns + 4) > _MOST_CELLS:
        raise BestSubsetError(
            f"Resampling draws single observations, and the {problem.nobs:,} that the rows stand for are too many "
            "to write out. Information criteria and averages need no resampling, and folds given by a label for each "
            "row take whole rows."
        )
    return np.repeat(rows, frequencies.astype(np.intp))


def written_out(problem: Problem, origins: Rows) -> Problem:
    """The problem on its `observations`."""
    if problem.frequencies is None or len(origins) == problem.n_rows:
        return problem
    prior = problem.prior_weights
    return replace(problem, weights=None if (prior == 1).all() else prior, frequencies=None).on_rows(origins)
