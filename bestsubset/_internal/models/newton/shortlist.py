"""The few terms outside a likelihood model for which its information matrix is worth computing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...search.heuristics.candidates import Candidates, strongest
from ...typing import Floats, Terms

_LEAST_LENGTH = 32
_CHEAP_PRODUCTS = 1e6
"""Rows times columns squared: an information matrix of this cost may cover more terms."""
_FEW_TERMS = 80
"""With at most this many terms, every shortlist holds them all."""
_TWINS = 3
_LEAST_CORRELATION = 0.4


class Shortlist(NamedTuple):
    terms: list[int]
    essential: list[int]
    """An earlier shortlist that holds these terms is good enough, and need not be replaced."""


class Shortlists:
    """Terms of great gradient, out of a pool that scans of all terms fill; and the twins of the model's members.

    A twin is strongly correlated with a member. So its gradient is small even if it should replace that member.
    """

    def __init__(self, candidates: Candidates, per_column: int, parameters: float = 0) -> None:
        """A shortlist has at least about so many parameters, of which a column has `per_column`."""
        self._candidates = candidates
        columns = max(parameters, math.sqrt(_CHEAP_PRODUCTS / candidates.n_rows)) / per_column
        length = max(_LEAST_LENGTH, int(columns * candidates.n_terms / max(candidates.n_columns, 1)))
        self.cover_all = candidates.n_terms <= max(length, _FEW_TERMS)
        self.length = candidates.n_terms if self.cover_all else length
        self.pooled = np.full(candidates.n_terms, self.cover_all)
        self._twins: dict[int, list[int]] = {}

    def widen(self, models: Sequence[Terms], scores: Floats, barred: list[list[int]], twins: bool) -> list[Terms]:
        """`scores` has a stack of vectors for each model. Returns the models whose best terms were not in the pool."""
        candidates, widened = self._candidates, []
        squares = candidates.products(scores.reshape(-1, scores.shape[-1])) ** 2
        all_gains = candidates.by_term(squares.reshape(*scores.shape[:2], -1).sum(axis=1))
        for model, gains, out in zip(models, all_gains, barred, strict=True):
            best = strongest(gains / candidates.widths, 3 * self.length, [*model, *out])
            widened += [] if self.pooled[best[: self.length // 2]].all() else [model]
            self.pooled[[*best, *model]] = True
        if twins:
            self._find_twins(sorted({term for model in models for term in model}.difference(self._twins)))
        return widened

    def at(self, model: Terms, score: Floats, barred: list[int]) -> Shortlist:
        candidates = self._candidates
        open_terms = self.pooled.copy()
        open_terms[[*model, *barred]] = False
        terms = np.flatnonzero(open_terms).astype(np.int32)
        if len(terms) <= self.length:
            return Shortlist(terms.tolist(), terms.tolist())
        columns = candidates.columns_of(terms)
        gains = np.sum([candidates.products_with(vector, columns) ** 2 for vector in score], axis=0)
        if not candidates.all_single:
            gains = np.add.reduceat(gains, candidates.starts_of(terms)[:-1])
            gains /= candidates.widths[terms]
        places = strongest(gains, self.length)
        notable = set(terms[gains > gains[places[-1]] / 4].tolist())
        families = [self._twins[term] for term in model if not notable.isdisjoint(self._twins.get(term, ()))]
        twins = [twin for family in families for twin in family if open_terms[twin]]
        best = terms[places].tolist()
        return Shortlist(sorted({*best, *twins}), best[: self.length // 2] + twins)

    def _find_twins(self, terms: list[int]) -> None:
        candidates = self._candidates
        terms = [term for term in terms if candidates.widths[term] == 1]
        for first in range(0, len(terms), 32):
            some = terms[first : first + 32]
            shared = candidates.by_term(candidates.products(candidates.read(some)) ** 2)
            for term, squares in zip(some, shared, strict=True):
                closest = strongest(squares, _TWINS, [term])
                self._twins[term] = [twin for twin in closest if squares[twin] > _LEAST_CORRELATION**2]
                self.pooled[self._twins[term]] = True
