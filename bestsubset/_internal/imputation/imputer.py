"""From a design with gaps to its completed columns, by way of the raw variables."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..design.coding import TermCoding
from ..design.design import Design
from ..design.encoder import TermEncoder
from ..design.submodel import frame_of
from ..errors import BestSubsetError
from ..formula.table import take
from ..formula.values import Numeric, read
from ..formula.variables import columns_read, label_of
from ..storage import stored
from ..typing import Floats, Ints, Masks, Rows
from .chained import Incomplete, draw_donors

_MOST_DUMMIES = 30


class Surroundings(NamedTuple):
    """What the imputation models know of some rows, beside the candidates."""

    response: Floats
    """Columns that carry what the response tells of a row's predictors."""
    others: Floats
    """The weights, the offset and the strata, as columns."""
    clusters: Ints | None

    @classmethod
    def of(
        cls, response: Floats, weights: Floats | None, offset: Floats | None, strata: Ints | None, clusters: Ints | None
    ) -> Surroundings:
        others = [np.empty((len(response), 0))] + ([] if offset is None else [offset])
        if weights is not None:
            # How much the response tells of a row, and the mix of rows in a survey, both depend on the weight.
            logs = np.log(np.maximum(weights, 1e-6 * weights.mean()))
            others += [logs, (logs - logs.mean())[:, None] * response]
        if strata is not None:
            others.append(_dummies(strata))
        return cls(response, np.column_stack(others), clusters)

    def with_effects(self, absorbed: Ints, within: Floats) -> Surroundings:
        """The largest absorbed factor acts as clusters, whose means predict. `within` is what all leave of y."""
        *smaller, largest = sorted(absorbed.T, key=lambda codes: len(np.unique(codes)))
        others = np.column_stack([self.others, *map(_dummies, smaller)])
        return Surroundings(np.column_stack([self.response, within]), others, largest)


def _dummies(codes: Ints | Rows) -> Floats:
    """The dummies of the commonest levels."""
    commonest = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[:_MOST_DUMMIES]
    return (codes[:, None] == commonest).astype(float)


class _Piece(NamedTuple):
    """The columns of one product of variables. Most terms are one piece, but a group has one for each member."""

    coding: TermCoding
    columns: Rows
    names: frozenset[str]
    """The columns of the data that it is computed from."""
    incomplete: frozenset[str]
    """Those columns of the data whose imputed values enter the piece."""


@stored("Imputer")
@dataclass(frozen=True, eq=False)
class Imputer:
    design: Design

    @cached_property
    def _pieces(self) -> list[_Piece]:
        return list(_pieces_of(self.design))

    @cached_property
    def _encoder(self) -> TermEncoder:
        """An encoder that has a term for each piece."""
        return replace(self.design.encoder, recipes=[piece.coding for piece in self._pieces], renamed={})

    @cached_property
    def _data(self) -> pd.DataFrame:
        return frame_of(self.design, tuple(range(len(self.design.terms))))

    @cached_property
    def gaps(self) -> Masks:
        """The cells of the design's matrix that are imputed."""
        cells = np.zeros(self.design.X.shape, dtype=bool)
        for piece in self._pieces:
            for name in piece.incomplete:
                cells[:, piece.columns] |= self.design.gaps[name][:, None]
        return cells

    @cached_property
    def _codings(self) -> dict[str, Floats]:
        """How each variable of an incomplete piece enters the regressions: as the candidates have it, if they do."""
        names = sorted({name for piece in self._pieces if piece.incomplete for name in piece.names})
        own: dict[str, list[int]] = {name: [] for name in names}
        for piece in self._pieces:
            (name, *others) = piece.names or ("",)
            if name in own and not others and bool(piece.incomplete) == (name in self.design.gaps):
                own[name] += piece.columns.tolist()
        return {name: self.design.X[:, own[name]] if own[name] else self._as_read(name) for name in names}

    def _as_read(self, name: str) -> Floats:
        values = read(self._data[name], name)
        if isinstance(values, Numeric):
            return np.nan_to_num(values.values, posinf=0, neginf=0)
        return _dummies(values.codes)

    def donors(self, rows: Rows, around: Surroundings, count: int, rng: np.random.Generator) -> dict[str, Rows]:
        """For each incomplete variable, the row of the design that gives each of these rows its value.

        The arrays have a row for each of `count` imputations. They are drawn from these rows alone, which may repeat.
        """
        gaps = {name: self.design.gaps[name][rows] for name in self._codings if name in self.design.gaps}
        donors = {name: np.repeat(rows[None], count, axis=0) for name in gaps}
        for name in (name for name in gaps if gaps[name].all()):
            donors[name][:] = np.argmin(self.design.gaps[name])  # With no value here, the variable is constant.
        codings, drawn = self._codings, [name for name in gaps if gaps[name].any() and not gaps[name].all()]
        complete = [self.design.X[np.ix_(rows, np.flatnonzero(~self.gaps.any(axis=0)))], around.others]
        complete += [codings[name][rows] for name in codings if name in gaps and not gaps[name].any()]
        # In a product with a complete variable, the relation of an incomplete one to the response depends on that.
        for coding in (codings[name][rows] for name in codings if name not in gaps):
            products = (coding - coding.mean(axis=0))[:, :, None] * around.response[:, None, :]
            complete += [coding, products.reshape(len(rows), -1)]
        if drawn:
            variables = [Incomplete(codings[name][rows], gaps[name]) for name in drawn]
            clusters = None if around.clusters is None else _copies_apart(around.clusters, rows)
            found = draw_donors(variables, around.response, np.hstack(complete), clusters, count, rng)
            for name, places in zip(drawn, found, strict=True):
                donors[name][:, gaps[name]] = rows[places]
        return donors

    def columns(self, rows: Rows, donors: Mapping[str, Rows], wanted: Rows) -> Floats:
        """The wanted columns of these rows in each imputation. Transforms and products are computed afresh."""
        count, X = len(next(iter(donors.values()))), self.design.X
        values, place = np.empty((count, len(rows), len(wanted))), np.full(X.shape[1], -1)
        place[wanted] = np.arange(len(wanted))
        for number, piece in enumerate(self._pieces):
            if not (is_wanted := place[piece.columns] >= 0).any():
                continue
            sources = {name: donors.get(name, np.broadcast_to(rows, values.shape[:2])) for name in piece.names}
            if len(sources) == 1:
                (source,) = sources.values()
                own = X[source[..., None], piece.columns]
            else:
                own = self._computed(number, sources).reshape(count, len(rows), len(piece.columns))
            values[..., place[piece.columns[is_wanted]]] = own[..., is_wanted]
        return values

    def _computed(self, number: int, sources: Mapping[str, Rows]) -> Floats:
        table = {name: take(self._data[name], rows.ravel()) for name, rows in sources.items()}
        advice = "Compute it as a column of the data, so that it is imputed as it stands."
        label = ":".join(label_of(part.variable) for part in self._pieces[number].coding.parts)
        try:
            values = replace(self._encoder, witnesses={}).columns(table, (number,)).to_numpy()
        except BestSubsetError as error:
            raise BestSubsetError(f"{label} cannot be computed from the imputed values. {advice}") from error
        if not np.isfinite(values).all():
            raise BestSubsetError(f"{label} is undefined for some of the imputed values. {advice}")
        return values

    def new_columns(self, new: Any, n_rows: int) -> Floats:
        """All the design's columns for new rows, with NaN wherever those rows do not give one."""
        X = np.full((n_rows, len(self.design.columns)), np.nan)
        for number, piece in enumerate(self._pieces):
            try:
                X[:, piece.columns] = self._encoder.columns(new, (number,))
            except BestSubsetError:
                continue  # New rows need not have the variables that were not chosen.
        return X


def _copies_apart(clusters: Ints, rows: Rows) -> Rows:
    """A cluster that was drawn twice becomes two. Otherwise each row would be predicted from its own copy."""
    copies = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    return copies * (int(clusters.max()) + 1) + clusters


def _pieces_of(design: Design) -> Iterator[_Piece]:
    for recipe, start in zip(map(TermCoding.of, design.encoder.recipes), design.starts.tolist(), strict=False):
        ends = np.cumsum([0, *(TermCoding((product,)).width for product in recipe.products)]).tolist()
        kept = np.arange(ends[-1]) if recipe.kept is None else np.array(recipe.kept)
        for product, (first, last) in zip(recipe.products, itertools.pairwise(ends), strict=True):
            if len(own := np.flatnonzero((first <= kept) & (kept < last))):
                names = frozenset(name for part in product for name in columns_read(part.variable))
                is_imputed = design.unimputed.isdisjoint(label_of(part.variable) for part in product)
                coding = TermCoding((product,), tuple((kept[own] - first).tolist()))
                yield _Piece(coding, start + own, names, names.intersection(design.gaps if is_imputed else ()))
