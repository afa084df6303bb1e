"""Least squares on the dummies of some factors, without writing the dummies out.

The factor with most levels is fitted by its means. What it leaves of the other factors' dummies has the cross-products
S = D2'W D2 - C'C / w, where C counts the rows that each pair of levels shares and w is the weight of each level of the
first. S is factorised if it is small, as it is for years beside firms. Otherwise conjugate gradients solve with it.

Libraries for this, such as pyhdfe, give residuals alone. Leverages, predictions and folds need the effects themselves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from ..columns import DEPENDENT, lengths_of
from ..errors import BestSubsetError
from ..storage import stored
from ..typing import Floats, Ints, Rows

MOST_FACTORISED = 2500
"""The most levels, beside those of the largest factor, for which the rank and the leverages are exact."""
_CELLS = 2**20
"""The most numbers in a block of rows."""
_MOST_DENSE = 2**15
"""Dummies with at most this many cells are a dense matrix, since SciPy's sparse bookkeeping would cost far more than
the arithmetic. Cross-validation of a small panel pays that cost thousands of times."""
_PROBES = 100
"""The number of random responses from which leverages are estimated, where S is not factorised."""
_LEAST_PIVOT = 1e-6
"""A smaller pivot of the unweighted S is rounding: a true one is at least about 1 over the number of levels."""


@stored("LevelEffects")
@dataclass(frozen=True, eq=False)
class LevelEffects:
    """The fitted effects of some columns. Effects are not unique, but their sum is in any row that they determine."""

    table: Floats
    """A row for each level of each factor in turn. The last column is a change of effects that alters no fitted row."""
    sizes: Rows
    is_seen: NDArray[np.bool_]

    def unseen(self, codes: Ints) -> NDArray[np.bool_]:
        """For each code, whether no fitted row had that level."""
        return ~np.append(self.is_seen, False)[_places(codes, self.sizes)]

    def summed(self, codes: Ints) -> Floats:
        """For each row, the sum of the rows of `table` for its levels. An unseen level adds nothing."""
        return np.asarray(_dummies(codes, self.sizes) @ self.table)

    def at(self, codes: Ints) -> Floats:
        """The fitted value of each column in these rows. NaN where the fitted rows do not determine it."""
        sums = self.summed(codes)
        sums[self.unseen(codes).any(axis=1) | _is_arbitrary(sums[:, -1])] = np.nan
        return sums[:, :-1]

    def left_of(self, data: Floats, codes: Ints, weights: Floats | None) -> Floats:
        """What the effects leave of held-out rows. Levels that were not seen get effects fitted to these rows.

        A row comes out as zero if it links levels that the fitted rows leave unconnected.
        """
        left, unseen = np.pad(data, ((0, 0), (0, 1))) - self.summed(codes), self.unseen(codes)
        if unseen.any():
            left = Absorption(np.where(unseen, codes, -1)[:, unseen.any(axis=0)], weights).residuals(left)
        left[_is_arbitrary(left[:, -1])] = 0
        return left[:, :-1]


class Absorption:
    """`codes` has a column for each factor. Some levels may have no row, and a row with the code -1 has no level."""

    def __init__(self, codes: Ints, weights: Floats | None) -> None:
        self.codes, self.weights = codes, np.ones(len(codes)) if weights is None else weights
        self._is_weighted = weights is not None
        self._sizes = codes.max(axis=0, initial=0).astype(np.intp) + 1
        self._dummies = _dummies(codes, self._sizes)
        self._sums = self._dummies.T if weights is None else _dummies(codes, self._sizes, weights).T
        self._totals = self._sums @ np.ones(len(codes))
        owners = np.repeat(np.arange(codes.shape[1]), self._sizes)
        self._largest = int(np.bincount(owners, self._totals > 0).argmax())
        self._first = np.flatnonzero(owners == self._largest)
        self._others = np.flatnonzero((owners != self._largest) & (self._totals > 0))
        self._inverse_totals = _reciprocal(self._totals[self._first])
        self.is_exact = len(self._others) <= MOST_FACTORISED
        """Whether the leverages are exact, and with more than two factors the rank too."""

    @cached_property
    def rank(self) -> int:
        """The df that the effects take. If not exact, it may be too large, which errs towards larger errors."""
        if self.is_exact:
            return int(np.count_nonzero(self._inverse_totals)) + self._root.shape[1]
        from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

        # Each group of levels that two factors connect costs the later factor one df.
        places, n_levels, lost = _places(self.codes, self._sizes), len(self._totals), 0
        order = np.argsort([-len(np.unique(each)) for each in places.T], kind="stable")
        for number, factor in enumerate(order[1:], 1):
            pairs = ((self.weights, (places[:, factor], places[:, earlier])) for earlier in order[:number])
            groups = (connected_components(sparse.coo_matrix(each, (n_levels,) * 2), False)[1] for each in pairs)
            lost += max(len(np.unique(group[places[:, factor]])) for group in groups)
        return int(np.count_nonzero(self._totals)) - lost

    def work(self, n_columns: int) -> float:
        """Roughly the nanoseconds that it takes to start afresh and fit so many columns."""
        if self.is_exact:
            return 5e6 + len(self._others) ** 3 / 10 + self.codes.size * (50.0 + 5 * n_columns)
        return 300.0 * self.codes.size * n_columns

    def residuals(self, data: Floats) -> Floats:
        """What the effects leave of each column."""
        left = self._dummies @ self._solve(data)
        np.subtract(data, left, out=left)
        # The rounding of the first pass is in proportion to what was taken out. A second pass removes it.
        again = np.flatnonzero((lengths_of(left) < 1e-2 * lengths_of(data)) | (not self._is_well_conditioned))
        if len(again):
            left[:, again] -= self._dummies @ self._solve(left[:, again])
        return np.asarray(left)

    def within(self, X: Floats) -> Floats:
        """As `residuals`, with exact zeros for a column that the effects span."""
        left = self.residuals(X)
        lengths, whole = lengths_of(left), lengths_of(X)
        for column in np.flatnonzero(lengths <= DEPENDENT * whole):
            if lengths[column] <= max(
                DEPENDENT * lengths_of(X[:, [column]] - X[:, column].mean()), 1e-14 * whole[column]
            ):
                left[:, column] = 0
        return left

    def effects(self, data: Floats) -> LevelEffects:
        # Random effects, less those that are fitted to their sums, leave a random solution of D a = 0.
        random = np.random.default_rng(0).standard_normal(len(self._totals)) * (self._totals > 0)
        data = np.column_stack([data, self._dummies @ random])
        table = self._solve(data)
        table += self._solve(data - self._dummies @ table)
        table[:, -1] -= random
        return LevelEffects(table, self._sizes, self._totals > 0)

    @cached_property
    def leverage(self) -> Floats:
        """The diagonal of the dummies' hat matrix."""
        if self.is_exact:
            return np.minimum(self.weights * self.variances(self.codes), 1)
        # The ratio keeps each estimate between the largest factor's share and 1 (Kline, Saggio and Solvsten, 2020).
        fitted, left = np.zeros((2, len(self.codes)))
        for noise, effects in self._probes():
            by_others = self._beside_first(self._dummies, effects)
            fitted += np.square(by_others).sum(axis=1)
            left += np.square(noise - self._dummies @ effects).sum(axis=1)
        first = self.weights * self._inverse_totals[self.codes[:, self._largest]]
        return np.asarray(first + (1 - first) * fitted * _reciprocal(fitted + left))

    def variances(self, codes: Ints) -> Floats:
        """The variance of the sum of the fitted effects in rows with these seen levels, for errors of variance 1."""
        first = codes[:, self._largest]
        variances = self._inverse_totals[first]
        if not self.is_exact:
            dummies = _dummies(codes, self._sizes)
            spread = sum(np.square(self._beside_first(dummies, each)).sum(axis=1) for _, each in self._probes())
            return np.asarray(variances + spread / _PROBES)
        if self._root.size:
            # Rows of one level stand together, so that a block needs the means of few levels.
            order = np.argsort(first, kind="stable")
            for rows in np.array_split(order, 1 + len(order) * len(self._others) // _CELLS):
                basis = self._other_basis(codes[rows])
                variances[rows] += np.einsum("ij,ij->i", basis, basis)
        return variances

    def for_deletion(self, groups: Rows, columns: Floats) -> Floats:
        """Weighted columns that the effects leave, changed so that leaving out a group refits the effects too.

        Leaving out group g moves estimates by Q_g'(I - H_g - Q_g Q_g')^-1 e_g, with H_g its block of the effects' hat
        matrix. A basis of the smaller factors joins Q, in front. The largest factor's block has one eigenvalue for each
        level in g, that level's share of its weight, so (I - H_g)^-1/2 is a shift of the means in those cells. If the
        smaller factors have too many levels, their effects stay at their estimates.
        """
        roots, n_others = np.sqrt(self.weights)[:, None], len(self._others)
        if self.is_exact and 0 < n_others <= max(64, 4 * _CELLS // len(columns)):
            columns = np.hstack([self._other_basis(self.codes) * roots, columns])
        first = self.codes[:, self._largest]
        pairs, cells = np.unique(groups * len(self._first) + first, return_inverse=True)
        totals = np.bincount(cells, self.weights)
        left = 1 - totals * self._inverse_totals[pairs % len(self._first)]
        if (left < 1e-9).all():  # Each level lies within a group, where the columns have the mean zero already.
            return columns
        shifts = np.where(left < 1e-9, 0, np.maximum(left, 1e-9) ** -0.5 - 1) / totals
        members = sparse.csr_matrix((roots[:, 0], (np.arange(len(cells)), cells)))
        return np.asarray(columns + members @ (shifts[:, None] * (members.T @ columns)))

    # Solving

    def _solve(self, data: Floats) -> Floats:
        """Effects that fit each column, with a row for each level."""
        sums = self._sums @ data
        effects = np.zeros_like(sums)
        effects[self._first] = sums[self._first] * self._inverse_totals[:, None]
        if len(self._others):
            right = sums[self._others] - self._means.T @ sums[self._first]
            others = self._root @ (self._root.T @ right) if self.is_exact else self._iterate(right, data)
            effects[self._first] -= self._means @ others
            effects[self._others] = others
        return effects

    @cached_property
    def _products(self) -> tuple[Any, Any]:
        """C, and D2'W D2."""
        if sparse.issparse(self._dummies):
            products = (self._sums.tocsr()[self._others] @ self._dummies).T.tocsr()
        else:
            products = self._dummies.T @ self._sums[self._others].T
        return products[self._first], products[self._others]

    @cached_property
    def _means(self) -> Any:
        """The means of the other factors' dummies in each level of the largest factor."""
        if not sparse.issparse(shared := self._products[0]):
            return self._inverse_totals[:, None] * shared
        means = sparse.diags(self._inverse_totals) @ shared
        return means.toarray() if means.shape[0] * means.shape[1] <= 4 * means.nnz else means.tocsr()

    def _schur_complement(self) -> Floats:
        shared, own = self._products
        taken = (shared if sparse.issparse(self._means) else _dense(shared)).T @ self._means
        return _dense(own) - _dense(taken)

    @cached_property
    def _root(self) -> Floats:
        """A matrix R of full column rank, with R R' a generalised inverse of S."""
        if not len(self._others):
            return np.zeros((0, 0))
        # The rank does not depend on the weights, and whole counts leave no doubt about it.
        counts = (Absorption(self.codes, None) if self._is_weighted else self)._schur_complement()
        factor, order, rank, _ = lapack.dpstrf(counts, tol=_LEAST_PIVOT)
        rank *= bool(counts.diagonal().max() > _LEAST_PIVOT)
        root, free = np.zeros((len(counts), rank)), order[:rank] - 1
        if not rank:
            return root
        factor, failed = np.triu(factor[:rank, :rank]), 0
        if self._is_weighted:
            factor, failed = lapack.dpotrf(self._schur_complement()[np.ix_(free, free)])
        if failed:
            raise BestSubsetError("The weights are too unequal for the absorbed effects to be fitted.")
        root[free] = lapack.dtrtri(factor)[0]
        return root

    @cached_property
    def _is_well_conditioned(self) -> bool:
        return self.is_exact and (np.square(self._root).sum(axis=1) * self._totals[self._others]).max(initial=0) < 1e3

    def _iterate(self, right: Floats, data: Floats) -> Floats:
        """Conjugate gradients for all columns at once, preconditioned by the levels' weights."""
        (shared, own), scales = self._products, 1 / self._totals[self._others, None]
        # S is singular, so the rounding of a right side cannot be fitted. The tolerance stays well above that rounding.
        enough = 1e-24 * np.einsum("i,ij,ij->j", self.weights, data, data)
        solution, left, direction = np.zeros_like(right), right.copy(), right * scales
        size = np.einsum("ij,ij->j", left, direction)
        for _ in range(10 * len(right) + 100):
            if not (is_open := size > enough).any():
                return solution
            image = own @ direction - shared.T @ (self._means @ direction)
            step = is_open * size * _reciprocal(np.einsum("ij,ij->j", direction, image))
            solution += step * direction
            left -= step * image
            before, size = size, np.einsum("ij,ij->j", left, left * scales)
            direction = left * scales + is_open * size * _reciprocal(before) * direction
        raise BestSubsetError("The absorbed effects cannot be fitted: few rows connect their levels. Absorb fewer.")

    def _other_basis(self, codes: Ints) -> Floats:
        """Times the roots of the weights, an orthonormal basis of what the smaller factors add to the largest."""
        levels, places = np.unique(codes[:, self._largest], return_inverse=True)
        own = _dummies(codes, self._sizes)[:, self._others] @ self._root
        return np.asarray(own - (self._means[levels] @ self._root)[places])

    def _probes(self) -> Iterator[tuple[Floats, Floats]]:
        """Responses of pure noise and their effects, ten at a time."""
        rng = np.random.default_rng(0)
        for _ in range(_PROBES // 10):
            noise = rng.choice([-1.0, 1.0], (len(self.codes), 10)) / np.sqrt(self.weights)[:, None]
            yield noise, self._solve(noise)

    def _beside_first(self, dummies: Any, effects: Floats) -> Floats:
        """The part of the fitted values that the largest factor alone would not give."""
        part = effects.copy()
        part[self._first] = -(self._means @ effects[self._others])
        return np.asarray(dummies @ part)


def _places(codes: Ints, sizes: Rows) -> Rows:
    """The place of each code among the levels of all factors, or -1."""
    return np.where((codes >= 0) & (codes < sizes), codes + (sizes.cumsum() - sizes), -1)


def _dummies(codes: Ints, sizes: Rows, weights: Floats | None = None) -> Any:
    places = _places(codes, sizes)
    values = (places >= 0) * (1.0 if weights is None else weights[:, None])
    if len(codes) * sizes.sum() <= _MOST_DENSE:
        dummies = np.zeros((len(codes), sizes.sum() + 1))  # The last column takes the codes of -1.
        np.put_along_axis(dummies, places, values, axis=1)
        return dummies[:, :-1]
    ends = np.arange(len(codes) + 1) * codes.shape[1]
    return sparse.csr_matrix((values.ravel(), places.clip(min=0).ravel(), ends), (len(codes), sizes.sum()))


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def _is_arbitrary(null_sums: Floats) -> NDArray[np.bool_]:
    """Whether each row's value moves under a change of effects that alters no fitted row."""
    return np.abs(null_sums) > 1e-6


def _reciprocal(values: Floats) -> Floats:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
