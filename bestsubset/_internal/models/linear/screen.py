"""Which of all the terms could improve a least-squares model, told from their coordinates in the models' span."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...kernels.heuristics.swap_ratios import swap_ratios
from ...search.heuristics.candidates import Candidates, Singles, strongest
from ...typing import Floats, Rows, Terms

_ROUNDING = 5e-5
"""Several times the error of a product with the coarse columns."""
_NEAR_MISS = 0.9
"""A term that gains this share of what a swap loses is let in too: a neighbouring model may want it."""
_BLOCK = 4096
_BATCH = 32


class ProjectedFit(NamedTuple):
    """A model within the span, in units of its residual's length."""

    basis: Singles
    """Orthonormal rows."""
    inverse: Floats
    """The inverse of the triangular factor of the model's columns."""
    fitted: Floats
    """The coordinates of the fitted values in `basis`."""
    pulls: Singles
    """Every column's product with the residual."""


class Screen:
    """Keeps an orthonormal basis of the terms that it covers, and the products of that basis with every column.

    One scan for each vector of the basis serves all the models that are made of those terms.
    """

    def __init__(self, candidates: Candidates, response: Floats) -> None:
        self._candidates, self._response = candidates, response
        self._covered: dict[int, Floats] = {}
        """The coordinates of each term's columns, in the basis as it was when the term came."""
        self._basis = np.empty((0, candidates.n_rows))
        self._coordinates = np.empty((0, candidates.n_columns), dtype=np.float32)
        self._inside = np.zeros(candidates.n_columns, dtype=np.float32)
        """Each column's squared length within the span, which no model's own span exceeds."""
        self._response_inside = np.empty(0)
        self._length_outside = 0.0
        self._leeway = self._inside

    def cover(self, terms: Iterable[int]) -> None:
        fresh = sorted(set(terms).difference(self._covered))
        if not fresh and len(self._coordinates):
            return
        columns, old = self._candidates.read(fresh), len(self._basis)
        if self._candidates.source.ridge:  # The span gains the rows in which these columns have their ridge.
            before = np.zeros((len(columns), len(self._response) - self._candidates.n_rows))
            columns = np.hstack([columns, before, self._candidates.ridge_rows(fresh, columns)])
            self._basis = np.pad(self._basis, [(0, 0), (0, len(columns))])
            self._response = np.pad(self._response, (0, len(columns)))
        self._basis = _extended(self._basis, columns)
        count, starts, placed = len(self._basis), self._candidates.starts_of(fresh), columns @ self._basis.T
        self._covered.update({term: placed[starts[i] : starts[i + 1]] for i, term in enumerate(fresh)})
        self._response_inside = self._basis @ self._response
        outside = self._response - self._response_inside @ self._basis
        if count >= len(self._coordinates):
            kept, rows = self._coordinates[:old], min(2 * count + 32, len(self._response) + 1)
            self._coordinates = np.empty((rows, self._candidates.n_columns), dtype=np.float32)
            self._coordinates[:old] = kept
        products = self._coordinates[old : count + 1]
        vectors, n_rows = np.vstack([self._basis[old:], outside]), self._candidates.n_rows
        self._candidates.products(vectors[:, :n_rows], products)
        if self._candidates.source.ridge:  # A term that is not covered meets the vectors in the rows of the data alone.
            lengths = np.linalg.norm(vectors[:, :n_rows], axis=1) / np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)
            products *= lengths[:, None].astype(np.float32)
        self._inside += np.einsum("ij,ij->j", products[:-1], products[:-1])
        self._length_outside = float(np.linalg.norm(outside))
        self._leeway = 1 - np.sqrt(self._candidates.by_term(self._inside))

    def additions(self, fit: ProjectedFit, barred: Rows, count: int) -> list[int]:
        """The terms that would lower the residual sum of squares most, per df."""
        basis, _, _, pulls = fit
        candidates = self._candidates
        floor = candidates.by_term(pulls**2) / candidates.widths
        ceiling = floor / np.maximum(1 - candidates.by_term(self._inside), _ROUNDING)
        best = strongest(floor, count, barred)
        if not best:
            return []
        ceiling[barred] = -1
        terms = np.flatnonzero(ceiling >= floor[best[-1]])
        gains = [floor[part] / self._spreads(basis, part)[0] for part in _parts(terms)]
        return terms[strongest(np.concatenate(gains), count)].tolist()

    def swaps(self, model: Terms, fit: ProjectedFit, fixed: Terms, barred: Rows, count: int) -> list[int]:
        """The terms that might gain more than the member which they replace would lose, the likeliest first."""
        candidates = self._candidates
        basis, inverse, fitted, pulls = fit
        directions = _freed_directions(candidates, model, fixed, inverse, fitted)
        if not len(directions):
            return []
        losses = np.abs(directions @ fitted)
        # With pull u and squared length e inside the model, a term replaces a loss b only if |u| > b (1 - sqrt e).
        reach = np.sqrt(candidates.by_term(pulls**2)) + _ROUNDING
        possible = reach > np.float32(losses.min()) * self._leeway
        possible[barred] = False
        terms = np.flatnonzero(possible)
        if not len(terms):
            return []
        freed, ratios = directions.astype(np.float32), []
        for part in _parts(terms):
            spreads, inside = self._spreads(basis, part)
            starts, pull = candidates.starts_of(part), pulls[candidates.columns_of(part)]
            ratios.append(swap_ratios(freed @ inside, (directions @ fitted).astype(np.float32), pull, spreads, starts))
        return terms[strongest(np.concatenate(ratios) - _NEAR_MISS, count)].tolist()

    def fits(self, models: Sequence[Terms]) -> Iterator[ProjectedFit]:
        """The models must be covered."""
        for first in range(0, len(models), _BATCH):
            solved = [self._solved(model) for model in models[first : first + _BATCH]]
            residuals = np.array([residual for *_, residual in solved], dtype=np.float32)
            all_pulls = residuals @ self._coordinates[: len(self._basis) + 1]
            for (basis, inverse, fitted, _), pulls in zip(solved, all_pulls, strict=True):
                yield ProjectedFit(basis.astype(np.float32), inverse, fitted, pulls)

    def _solved(self, model: Terms) -> tuple[Floats, Floats, Floats, Floats]:
        """Three fields of `ProjectedFit`, and the unit residual's coordinates, with the one outside the span last."""
        columns, row = np.zeros((int(self._candidates.starts_of(model)[-1]), len(self._basis))), 0
        for term in model:
            placed = self._covered[term]
            columns[row : row + len(placed), : placed.shape[1]] = placed
            row += len(placed)
        basis, inverse = _orthonormal(columns)
        fitted = basis @ self._response_inside
        residual = np.append(self._response_inside - fitted @ basis, self._length_outside)
        length = max(float(np.linalg.norm(residual)), 1e-300)
        return basis, inverse, fitted / length, residual / length

    def _spreads(self, basis: Singles, terms: Rows) -> tuple[Singles, Singles]:
        """A lower bound on what the model leaves of any unit column of each term, and the columns within the model."""
        candidates = self._candidates
        inside = np.matmul(basis, self._coordinates[: len(self._basis)].take(candidates.columns_of(terms), axis=1))
        lengths = np.einsum("ij,ij->j", inside, inside)
        if not candidates.all_single:
            lengths = np.add.reduceat(lengths, candidates.starts_of(terms)[:-1])
        return np.maximum(1 - _ROUNDING - lengths, _ROUNDING), inside


def _freed_directions(candidates: Candidates, model: Terms, fixed: Terms, inverse: Floats, fitted: Floats) -> Floats:
    """For each member that may leave, the unit vector along which the fit then moves, in the model's basis."""
    directions = inverse
    if not candidates.all_single:
        starts = candidates.starts_of(model)
        blocks = [np.linalg.qr(inverse[starts[i] : starts[i + 1]].T)[0] for i in range(len(model))]
        directions = np.array([block @ (fitted @ block) for block in blocks]).reshape(len(model), len(fitted))
    if fixed:
        directions = directions[[term not in fixed for term in model]]
    return directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)


def _orthonormal(rows: Floats) -> tuple[Floats, Floats]:
    """Orthonormal rows with the same span, which are `inverse.T @ rows`, and that triangular inverse."""
    if not len(rows):
        return rows, np.empty((0, 0))
    triangle, failed = lapack.dpotrf(rows @ rows.T)
    if not failed and triangle.diagonal().min() > 0.05:  # much quicker than QR, but it squares the condition number
        inverse = lapack.dtrtri(triangle)[0]
        return inverse.T @ rows, inverse
    basis, triangle = np.linalg.qr(rows.T)
    return basis.T, lapack.dtrtri(triangle)[0]


def _extended(basis: Floats, columns: Floats) -> Floats:
    """The orthonormal rows, and further ones that span the columns too."""
    count = len(basis)
    rows = np.vstack([basis, columns - (columns @ basis.T) @ basis])
    for place in range(count, len(rows)):
        column = rows[place] - (rows[len(basis) : count] @ rows[place]) @ rows[len(basis) : count]
        length = np.sqrt(column @ column)
        if length < 0.01:  # what is left of so much cancellation is not orthogonal yet
            column -= (rows[:count] @ column) @ rows[:count]
            length = np.sqrt(column @ column)
        if length > 1e-11 and count < basis.shape[1]:
            rows[count] = column / length
            count += 1
    return rows[:count]


def _parts(terms: Rows) -> list[Rows]:
    return [terms[first : first + _BLOCK] for first in range(0, len(terms), _BLOCK)]
