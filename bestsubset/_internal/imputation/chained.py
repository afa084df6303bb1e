"""Chained equations with predictive mean matching (van Buuren, 2018), on numbers alone.

Each incomplete variable in turn is regressed on the response and the other variables. A gap then takes the value of a
donor: one of the observed rows whose predictions are nearest to its own. A factor is regressed through its dummies,
and matched on all their predictions. So every imputed value has been observed, and a draw is just a row number.

Each step fits its regression to a bootstrap sample of the observed rows, and takes its donors from that sample. This
carries the uncertainty of the regression into the draws, as Rubin's rules require. A draw of the coefficients alone
would fail where many rows have the same prediction: all their gaps would go to the same few donors.

The chains run side by side, as the first axis of each array.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..typing import Floats, Masks, Rows

_SWEEPS = 8
_DONORS = 5
_MOST_PREDICTORS = 50
_ROWS_PER_PREDICTOR = 3
_MOST_DIRECTIONS = 6
"""A factor with many levels is matched on the leading principal components of its predictions."""
_RIDGE = 1e-5
_CELLS = 2**20
"""The most numbers in the chains that run side by side."""


class Incomplete(NamedTuple):
    """A variable with gaps."""

    coding: Floats
    """Its columns in the regressions. What the rows with a gap hold is not read."""
    gaps: Masks


def draw_donors(
    variables: Sequence[Incomplete],
    response: Floats,
    complete: Floats,
    clusters: Rows | None,
    count: int,
    rng: np.random.Generator,
) -> list[Rows]:
    """For each variable, an array with `count` rows: the donor of each of its gaps in each imputation.

    The columns of `response` are in every regression. Those of `complete` are too, unless they are too many.
    """
    known = [_standardised(part, np.ones(len(part), dtype=bool)) for part in (response, complete)]
    table = np.hstack([*known, *(_standardised(each.coding, ~each.gaps) for each in variables)])
    ends = table.shape[1] - np.cumsum([0] + [each.coding.shape[1] for each in reversed(variables)])[::-1]
    groups = None if clusters is None else _Clusters(clusters)
    equations = [
        _Equation(table, slice(start, stop), each.gaps, response.shape[1], groups)
        for each, start, stop in zip(variables, ends[:-1], ends[1:], strict=True)
    ]
    # A lone variable's regression reads no imputed values, except those of its own cluster.
    sweeps = 1 if len(variables) == 1 and clusters is None else _SWEEPS
    donors = [np.empty((count, len(equation.gaps)), dtype=np.intp) for equation in equations]
    step = max(_CELLS // table.size, 1)
    for first in range(0, count, step):
        chains = np.repeat(table[None], min(step, count - first), axis=0)
        for sweep in range(sweeps + 1):
            for equation, drawn in zip(equations, donors, strict=True):
                drawn[first : first + step] = rows = equation.draw(chains, rng, at_random=sweep == 0)
                chains[:, equation.gaps, equation.own] = table[rows, equation.own]
    return donors


class _Clusters:
    def __init__(self, clusters: Rows) -> None:
        _, self.codes, self.sizes = np.unique(clusters, return_inverse=True, return_counts=True)
        self._order = np.argsort(self.codes, kind="stable")

    def sums(self, chains: Floats) -> Floats:
        return np.add.reduceat(chains[:, self._order], self.sizes.cumsum() - self.sizes, axis=1)

    def means_of_the_others(self, chains: Floats) -> Floats:
        """For each row, the means of the other rows of its cluster."""
        return (self.sums(chains)[:, self.codes] - chains) / np.maximum(self.sizes - 1, 1)[self.codes, None]


class _Equation:
    """The regression of one variable. Its units are rows, or clusters if the variable is constant within each."""

    def __init__(self, table: Floats, own: slice, gaps: Masks, n_response: int, clusters: _Clusters | None) -> None:
        self.own, self.gaps, self._clusters = own, np.flatnonzero(gaps), clusters
        observed = np.flatnonzero(~gaps)
        self._row_of = np.where(gaps, -1, np.arange(len(gaps)))
        """For each unit, a row in which its value was observed, or -1."""
        self._unit_of_gap, self._by_cluster = self.gaps, False
        if clusters is not None:
            row_of = np.full(len(clusters.sizes), -1)
            row_of[clusters.codes[observed]] = observed
            if (table[observed, own] == table[row_of[clusters.codes[observed]], own]).all():
                self._row_of, self._unit_of_gap, self._by_cluster = row_of, clusters.codes[self.gaps], True
        self._observed, self._missing = np.flatnonzero(self._row_of >= 0), np.flatnonzero(self._row_of < 0)
        most = min(len(self._observed) // _ROWS_PER_PREDICTOR, _MOST_PREDICTORS)
        most //= 1 if clusters is None or self._by_cluster else 2  # Each predictor then brings its cluster's mean.
        self._columns = np.r_[:n_response, _best_predictors(table, observed, own, n_response, most), own]

    def draw(self, chains: Floats, rng: np.random.Generator, at_random: bool) -> Rows:
        """In each chain, a donor for each gap."""
        sample = self._observed[rng.integers(len(self._observed), size=(len(chains), len(self._observed)))]
        if at_random or not len(self._missing):
            places = rng.integers(sample.shape[1], size=(len(chains), len(self._missing)))
        else:
            predicted = _predictions(self._by_unit(chains), self.own.stop - self.own.start, sample)
            places = _neighbours(predicted[_each(chains), sample], predicted[:, self._missing], rng)
        rows = np.repeat(self._row_of[None], len(chains), axis=0)
        rows[:, self._missing] = self._row_of[sample[_each(chains), places]]
        return rows[:, self._unit_of_gap]

    def _by_unit(self, chains: Floats) -> Floats:
        """The predictors, followed by the variable's own columns."""
        columns: Floats = np.take(chains, self._columns, axis=2)
        if self._clusters is None:
            return columns
        if self._by_cluster:
            return self._clusters.sums(columns) / self._clusters.sizes[:, None]
        return np.concatenate([self._clusters.means_of_the_others(columns), columns], axis=2)


def _each(chains: np.ndarray) -> Rows:
    """The index that pairs each chain with its own row of another index."""
    return np.arange(len(chains))[:, None]


def _standardised(columns: Floats, observed: Masks) -> Floats:
    """With zeros in the gaps."""
    seen = columns[observed]
    spreads = np.where(np.ptp(seen, axis=0) > 0, seen.std(axis=0), np.inf)
    return np.where(observed[:, None], (columns - seen.mean(axis=0)) / spreads, 0)


def _best_predictors(table: Floats, observed: Rows, own: slice, n_response: int, most: int) -> Rows:
    """The other columns, or those of them that are most correlated with the variable, given the response."""
    others = np.r_[n_response : own.start, own.stop : table.shape[1]]
    if len(others) <= most:
        return others
    seen = table[observed] - table[observed].mean(axis=0)
    seen -= seen[:, :n_response] @ np.linalg.lstsq(seen[:, :n_response], seen, rcond=None)[0]
    seen /= np.linalg.norm(seen, axis=0) + 1e-6
    return others[np.argsort(-np.abs(seen[:, own].T @ seen).max(axis=0)[others], kind="stable")[:most]]


def _predictions(columns: Floats, width: int, sample: Rows) -> Floats:
    """For all units, the last `width` columns as least squares on the sample predicts them, up to a constant."""
    drawn, size = columns[_each(columns), sample], sample.shape[1]
    sums = np.ones((1, size)) @ drawn
    products = drawn.swapaxes(1, 2) @ drawn - sums.swapaxes(1, 2) @ sums / size
    square = products[:, :-width, :-width] + _RIDGE * size * np.eye(columns.shape[2] - width)
    slopes = np.linalg.solve(square, products[:, :-width, -width:])
    if width > _MOST_DIRECTIONS:
        slopes = slopes @ np.linalg.eigh(slopes.swapaxes(1, 2) @ square @ slopes)[1][..., -_MOST_DIRECTIONS:]
    return columns[..., :-width] @ slopes


def _neighbours(donors: Floats, wanted: Floats, rng: np.random.Generator) -> Rows:
    """For each wanted prediction, the place of one of the nearest donors."""
    # A little noise breaks ties at random, and differently for each gap.
    donors, wanted = (each + 1e-9 * rng.random(each.shape) for each in (donors, wanted))
    size = donors.shape[1]
    count = min(_DONORS, 1 + size // 8)
    ranks = rng.integers(count, size=wanted.shape[:2])
    if donors.shape[2] > 1:
        nearest = [KDTree(pool).query(each, range(1, count + 1))[1] for pool, each in zip(donors, wanted, strict=True)]
        return np.take_along_axis(np.array(nearest), ranks[..., None], axis=2)[..., 0]
    # On a line, the nearest donors are a run of the sorted ones. It moves right while that brings it nearer.
    order, points = donors[..., 0].argsort(axis=1), wanted[..., 0]
    line = donors[_each(order), order, 0]
    middles = (line[:, :-count] + line[:, count:]) / 2
    starts = np.array([each.searchsorted(point) for each, point in zip(middles, points, strict=True)])
    return order[_each(order), starts + ranks]
