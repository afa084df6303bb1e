"""Reads the folds that a user gives: a label for each row, a mask, (train, test) pairs, or a scikit-learn splitter."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..design.design import Design
from ..errors import BestSubsetError
from ..problem import Problem
from ..storage import stored
from ..typing import Masks, Rows
from .splits import LabelledFolds, ListedSplits

_MOST_ROWS = 10**9


def is_splitter(folds: object) -> bool:
    return not isinstance(folds, str | bytes | type) and callable(getattr(folds, "split", None))


def share_or_mask(test: Any) -> float | Masks:
    """The share or the mask that `HoldOut` is given."""
    if isinstance(test, numbers.Real) and 0 < float(test) < 1:
        return float(test)
    mask = np.array(list(test) if _is_ordered(test) else (), dtype=object)
    if mask.ndim != 1 or not len(mask) or not all(isinstance(each, bool | np.bool_) for each in mask):
        raise BestSubsetError(
            "test must be a share between 0 and 1, or a mask with True for each held-out row and False for each other, "
            f"got {test!r:.80}."
        )
    return mask.astype(bool)


def labels_or_pairs(folds: Any) -> Rows | Pairs:
    """A number for each label, and -1 for a gap. Or the pairs."""
    usable = _is_ordered(folds)
    if usable and (not hasattr(folds, "ndim") or folds.ndim == 3):
        folds = list(folds)
        if folds and all(_is_ordered(pair) and len(pair) == 2 and all(map(_is_ordered, pair)) for pair in folds):
            return Pairs.of(folds)
        usable = all(pd.api.types.is_scalar(label) for label in folds)
    if not usable or getattr(folds, "ndim", 1) != 1:
        raise BestSubsetError(
            "folds must be a count, one label for each row, a list of (train, test) pairs, or a scikit-learn splitter, "
            f"got {folds!r:.80}."
        )
    return pd.factorize(pd.Series(folds))[0].astype(np.intp)


def _is_ordered(values: Any) -> bool:
    return pd.api.types.is_list_like(values) and not isinstance(values, Mapping | Set)


@stored("Pairs")
@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    masks: Masks
    """Shape (splits, 2, rows): the training rows, and the held-out ones."""
    by_position: bool = False
    """Whether they were given as positions, so that rows beyond the last one named may exist."""

    @classmethod
    def of(cls, pairs: list[Any]) -> Pairs:
        sides = [np.asarray(side) for pair in pairs for side in pair]
        for number, side in enumerate(sides):
            is_positions = side.dtype.kind in "iu" and len(np.unique(side[side >= 0])) == side.size
            if not side.size or side.ndim != 1 or not (is_positions or side.dtype == bool):
                raise BestSubsetError(
                    f"folds: the {('train', 'test')[number % 2]} part of pair {number // 2 + 1} must be a mask, or the "
                    f"positions of some rows, from 0 and each once. It is {side.tolist()!r:.60}."
                )
        reach = max(len(side) if side.dtype == bool else int(side.max()) + 1 for side in sides)
        lengths = {len(side) for side in sides if side.dtype == bool}
        if reach > _MOST_ROWS or lengths - {reach}:
            raise BestSubsetError(f"folds: the pairs reach position {reach - 1:,}, beyond a mask's end or the data's.")
        masks = np.array([_mask(side, reach) for side in sides]).reshape(len(pairs), 2, -1)
        if (both := masks.all(axis=1)).any():
            number, row = np.argwhere(both)[0]
            raise BestSubsetError(f"folds: pair {number + 1} has row {row} both for training and for testing.")
        return cls(masks, by_position=not lengths)

    def in_use(self, design: Design) -> Pairs:
        """Positions count the rows of the data, or those in use if that is where they end."""
        reach, in_use = self.masks.shape[2], len(design.X)
        in_all = in_use + design.rows_missing + design.rows_weightless
        if reach > in_all or not (self.by_position or reach in (in_use, in_all)):
            cause = f"pairs reach position {reach - 1:,}" if self.by_position else f"masks have {reach:,} entries"
            raise BestSubsetError(f"folds: the {cause}, but the data have {in_all:,} rows.")
        if reach < in_use < in_all and not np.array_equal(design.kept_rows[:reach], np.arange(reach)):
            raise BestSubsetError(
                f"folds: the pairs end at position {reach - 1:,}, so it is unclear whether they count all {in_all:,} "
                f"rows or the {in_use:,} in use. Give masks, or drop the incomplete rows first."
            )
        masks = np.pad(self.masks, ((0, 0), (0, 0), (0, in_all - reach)))
        return Pairs(masks[:, :, design.kept_rows] if reach > in_use else masks[:, :, :in_use])

    def __repr__(self) -> str:
        return f"<{len(self.masks):,} pairs>"


def labels_in_use(argument: str, codes: np.ndarray, index: pd.Index | None, design: Design) -> np.ndarray:
    """Labels go by position. A Series whose index says otherwise is refused."""
    in_use = len(design.X)
    in_all = in_use + design.rows_missing + design.rows_weightless
    if len(codes) not in (in_use, in_all):
        also = f", or for each of the {in_use:,} in use" if in_use < in_all else ""
        raise BestSubsetError(f"{argument} has {len(codes):,} labels. Give one for each of the {in_all:,} rows{also}.")
    kept, rows = slice(None) if len(codes) == in_use else design.kept_rows, design.response.index
    if index is not None and not index[kept].equals(rows):
        # A default index says nothing, unless the other one is its shuffle.
        default = index.equals(pd.RangeIndex(len(index))) or rows.equals(pd.Index(design.kept_rows))
        if not default or set(rows) <= set(index):
            raise BestSubsetError(
                f"The index of {argument} differs from that of the data. Put the labels in the data's order, "
                f"or give {argument}.to_numpy() to pair them by position."
            )
    return codes[kept]


def labelled_folds(codes: Rows, n_rows: int) -> LabelledFolds:
    if len(codes) != n_rows:
        raise BestSubsetError(f"folds has {len(codes):,} labels for {n_rows:,} rows. Give one label for each row.")
    if (codes < 0).any():
        raise BestSubsetError(
            f"folds: the label of row {np.argmax(codes < 0)} of those in use is missing. Give each row a fold."
        )
    distinct, labels = np.unique(codes, return_inverse=True)
    if len(distinct) < 2:
        raise BestSubsetError("folds: all the rows in use have the same label. Give at least two different labels.")
    return LabelledFolds(labels, len(distinct))


def splitter_splits(splitter: Any, problem: Problem, seed: int) -> ListedSplits:
    """What the splitter yields for the rows in use."""
    if getattr(splitter, "random_state", 0) is None and getattr(splitter, "shuffle", True):
        splitter = copy.copy(splitter)
        splitter.random_state = seed % 2**32
    classes = problem.family.classes_of(problem.y)
    # Splitters that have no use for groups warn of them.
    groups = (problem.clusters,) if problem.clusters is not None and "Group" in type(splitter).__name__ else ()
    try:
        pairs = [
            (_mask(train, problem.n_rows), _mask(test, problem.n_rows))
            for train, test in splitter.split(problem.X, classes, *groups)
        ]
    except (ValueError, TypeError, IndexError) as error:
        raise BestSubsetError(
            f"folds: {type(splitter).__name__} cannot split the {problem.n_rows:,} rows in use: {error} "
            "(To keep groups together, give the groups as fold labels, or as the model's cluster.)"
        ) from error
    if len(pairs) < 2 or not all(train.any() and test.any() and not (train & test).any() for train, test in pairs):
        raise BestSubsetError(
            f"folds: {type(splitter).__name__} must give at least two splits, each with some rows for training and "
            "other rows held out."
        )
    return listed_splits(np.array(pairs))


def listed_splits(pairs: Masks) -> ListedSplits:
    repeats = rounds_of_partition(pairs[:, 1]) or 1
    return ListedSplits(pairs[:, 0], pairs[:, 1], len(pairs) // repeats, repeats)


def rounds_of_partition(held: Masks) -> int:
    """How many equal runs of splits each hold out every row once, or 0 if the splits are not like that."""
    rounds = int(held[:, 0].sum())
    if rounds == 0 or len(held) % rounds:
        return 0
    return rounds if (held.reshape(rounds, -1, held.shape[1]).sum(axis=1) == 1).all() else 0


def _mask(rows: Any, n_rows: int) -> Masks:
    mask = np.zeros(n_rows, dtype=bool)
    mask[rows] = True
    return mask
