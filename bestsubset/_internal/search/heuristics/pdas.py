"""The primal-dual active set method of Wen, Zhang, Quan and Wang (2020)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import whole_number
from ...storage import stored
from ...typing import Terms
from .assembly import grown, reassembled
from .base import Conclusion, Heuristic
from .explorer import Explorer, Sacrifices
from .saturation import path_until_perfect


@stored("PDAS")
@dataclass(frozen=True)
class PDAS(Heuristic):
    """The primal-dual active set search of the BeSS paper, over one size after another.

    Each size starts from the model of the last and the best term outside it. A round fits the model, rates every
    term by what its coefficient is worth, and takes the best as the next model. With ``min_size == max_size`` only
    that size is searched. By default sizes run to n / 2 for linear models and n / log n for others.

    Parameters
    ----------
    max_rounds : int
        The most rounds for one size, by default 15. The search can cycle, and it keeps the best model that it met.
    patience : int, optional
        End the path once the criterion has not improved for so many sizes. By default the path runs on.

    Examples
    --------
    >>> import bestsubset as bs
    >>> data = bs.simulate(200, 1000, 3, seed=1)
    >>> bs.BestSubset(data.y, data.X).fit(method=bs.PDAS(patience=5)).selected == data.support
    True
    """

    max_rounds: int = 15
    patience: int | None = None
    _name = "pdas"

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_rounds", whole_number("max_rounds", self.max_rounds, 1))
        if self.patience is not None:
            object.__setattr__(self, "patience", whole_number("patience", self.patience, 1))

    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        least, best_size = math.inf, explorer.request.min_size
        for model, done in self._path(explorer, explorer.request.max_size):
            size = len(model)
            if explorer.score(model) < least:
                least, best_size = explorer.score(model), size
            yield done
            if self.patience is not None and best_size + self.patience <= size < explorer.request.max_size:
                yield Conclusion(f"The path ends at {size:,} terms: the criterion was best at {best_size:,}.")
                return

    def _path(self, explorer: Explorer, max_size: int) -> Iterator[tuple[Terms, float]]:
        return path_until_perfect(
            explorer, max_size, lambda last, size: active_set(explorer, last, size, self.max_rounds)
        )


def active_set(explorer: Explorer, start: Terms, size: int, max_rounds: int) -> Terms | None:
    """The best model of this size that the rounds meet."""
    model = start if len(start) == size else grown(explorer, start, size)
    met: list[Terms] = []
    while model is not None and model not in met:
        met.append(model)
        if len(met) > max_rounds or explorer.is_perfect(model):
            break
        model = reassembled(explorer, model, size, partial(_by_sacrifice, model))
    return explorer.best_of(met)


def _by_sacrifice(model: Terms, sacrifices: Sacrifices) -> list[int]:
    terms = [*model, *sacrifices.outsiders]
    order = np.argsort(-np.concatenate([sacrifices.members, sacrifices.gains]), kind="stable")
    return [terms[place] for place in order.tolist()]
