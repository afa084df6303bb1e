"""Terms whose spans overlap, such as two factors that share the level "no garage".

A model is admissible if each of its terms adds something to the others, and its df is its rank. A term of one column
that takes part in a dependence adds nothing, and every fitter refuses such a model. So the columns of an admissible
model can be dependent only among its wide terms, those of several columns, and only they are examined here.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from ..columns import DEPENDENT, columns_of, dependent_sets, merged
from ..typing import Floats, Ints, Terms
from .least_squares import LeastSquares

Columns = tuple[int, ...]

_MOST_WORK = 2e9
"""The most rows times squared columns that are spent on finding the groups, if no reduction has been made."""
_FEW_TERMS = 8
"""In a group of at most this many terms, every subset is tried."""
_MOST_REMEMBERED = 100_000


class Overlaps:
    """Which columns of a model are redundant. Nothing is computed until it is asked for."""

    def __init__(self, source: LeastSquares, starts: Ints) -> None:
        self._source, self._starts, self._widths = source, starts, np.diff(starts)
        self._wide: Terms = tuple(np.flatnonzero(self._widths > 1).tolist())
        self._n_columns = int(self._widths[self._widths > 1].sum())
        self._groups: list[Terms] | None = None if len(self._wide) > 1 and not source.ridge else []
        """None until the groups are found. There are no groups under a ridge, which leaves no column redundant."""
        self._redundant: dict[Terms, Columns] = {}
        self._admitted: dict[Terms, bool] = {}

    @property
    def are_known(self) -> bool:
        """Whether the groups were found. They cannot be where the wide terms have more columns than there are rows."""
        source = self._source
        if self._groups is None and self._n_columns <= min(source.df_null, source.n_rows - source.centre):
            is_cheap = source.n_rows * self._n_columns**2 <= _MOST_WORK and not source.is_abandoned
            if source.is_reduced or is_cheap:
                self._groups = self._find_groups()
        return self._groups is not None

    @property
    def groups(self) -> list[Terms]:
        """Sets of terms that overlap among themselves alone. Where they are not known, all wide terms form one."""
        return (self._groups or []) if self.are_known else [self._wide]

    @property
    def terms(self) -> list[int]:
        """The terms of all groups."""
        return sorted(itertools.chain.from_iterable(self.groups))

    def redundant(self, terms: Sequence[int]) -> Columns:
        """The columns that add nothing to those before them, with the terms taken in this order."""
        return tuple(sorted(column for part in self._parts(terms) for column in self._redundant_in(part)))

    def admits(self, terms: Sequence[int]) -> bool:
        """Whether each wide term adds something to the other wide terms."""
        return all(map(self._admits, self._parts(sorted(terms))))

    def least_widths(self) -> Ints:
        """For each term, a lower bound on the number of columns that it adds to an admissible model."""
        widths = self._widths.copy()
        for group in self.groups:
            widths[list(group)] = np.maximum(widths[list(group)] - self._deficiency(group), 1) if self.are_known else 1
        return widths

    def beyond(self, fixed: Terms, term: int) -> list[int]:
        """The columns that a term adds to these terms."""
        redundant = self._redundant_in((*fixed, term)) if fixed else ()
        return [column for column in columns_of(self._starts, [term]) if column not in redundant]

    def are_independent(self, columns: Sequence[int]) -> bool:
        return not _redundant_places(self._block(columns), 1)

    def dependent_terms(self, columns: Sequence[int]) -> list[Terms]:
        """The terms of each set of these columns that are dependent among themselves."""
        owners = np.searchsorted(self._starts, columns, side="right") - 1
        return [tuple(np.unique(owners[places]).tolist()) for places in dependent_sets(self._block(columns))]

    def _find_groups(self) -> list[Terms]:
        if self._source.is_reduced and self._source.reduction.independent:
            return []
        groups: list[set[int]] = []
        for terms in self.dependent_terms(columns_of(self._starts, self._wide)):
            groups = merged(groups, set(terms))
        found = sorted(tuple(sorted(group)) for group in groups)
        if found and sum(map(self._deficiency, found)) < self._deficiency(self._wide):
            return [self._wide]  # Some term takes so small a part in a dependence that it passed for rounding.
        return [group for group in found if len(group) > _FEW_TERMS or self._can_overlap(group)]

    def _can_overlap(self, group: Terms) -> bool:
        """Whether some admissible model has redundant columns. None has where factors are only nested."""
        parts = (part for size in range(2, len(group) + 1) for part in itertools.combinations(group, size))
        return any(self._redundant_in(part) and self._admits(part) for part in parts)

    def _parts(self, terms: Sequence[int]) -> list[Terms]:
        """These terms, divided by group. A group that has fewer than two of them is left out."""
        if self._groups == [] or len(wide := [term for term in terms if self._widths[term] > 1]) < 2:
            return []
        if not self.are_known:
            return [tuple(wide)]
        parts = (tuple(term for term in wide if term in group) for group in self.groups)
        return [part for part in parts if len(part) > 1]

    def _admits(self, part: Terms) -> bool:
        if not self._redundant_in(part):
            return True
        if (admitted := self._admitted.get(part)) is None:
            lost, others = self._deficiency(part), itertools.combinations(part, len(part) - 1)
            gains = (
                self._widths[t] - lost + self._deficiency(rest) for t, rest in zip(part[::-1], others, strict=True)
            )
            admitted = self._admitted[part] = all(gain > 0 for gain in gains)
        return admitted

    def _deficiency(self, part: Terms) -> int:
        return len(self._redundant_in(part))

    def _redundant_in(self, part: Terms) -> Columns:
        if (redundant := self._redundant.get(part)) is None:
            if len(self._redundant) > _MOST_REMEMBERED:
                self._redundant, self._admitted = {}, {}
            columns = columns_of(self._starts, part)
            places = _redundant_places(self._block(columns), len(columns))
            redundant = self._redundant[part] = tuple(columns[place] for place in places)
        return redundant

    def _block(self, columns: Sequence[int]) -> Floats:
        """A matrix with the cross-products of these columns."""
        if self._source.is_reduced:
            return self._source.reduction.matrix[:, columns]
        self._source.read(np.array(columns, dtype=np.intp), block := np.empty((len(columns), self._source.n_rows)))
        return block.T


def _redundant_places(block: Floats, enough: int) -> list[int]:
    """The places of the first `enough` columns that lie in the span of earlier ones. Columns have unit length."""
    places: list[int] = []
    first, count = 0, block.shape[1]
    while first < count and len(places) < enough:
        if not len(block):
            return [*places, *range(first, count)]
        triangle = lapack.dgeqrf(block, 64 * count)[0][: block.shape[1]]
        sound = int(np.append(np.abs(triangle.diagonal()) < DEPENDENT, True).argmax())
        if first + sound < count:
            places.append(first + sound)
        # The reflection of a redundant column is made of rounding, so the later columns are factorised again.
        block, first = np.triu(triangle)[sound:, sound + 1 :], first + sound + 1
    return places
