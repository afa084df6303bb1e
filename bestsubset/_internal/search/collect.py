"""From a request to a store of models, and from the filled store to findings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import BestSubsetError
from ..kernels.store import Store
from ..problem import Problem
from ..typing import Terms
from .request import Findings, Found, Request

_Ranked = list[tuple[Terms, int, float]]
_MOST_MODELS_KEPT = 1_000_000
"""A request for more models is refused, since the store and the results hold every one in memory."""


def new_store(problem: Problem, request: Request) -> Store:
    """An empty store. Offer it models from any thread; it keeps the admissible ones that the request wants."""
    return next(new_stores(problem, request))


def new_stores(problem: Problem, request: Request) -> Iterator[Store]:
    """Any number of empty stores, for which the request is compiled only once."""
    n_terms = problem.n_terms
    per_size = [0] * (request.max_size + 1)
    available = 0
    for size in range(request.min_size, request.max_size + 1):
        count = math.comb(n_terms, size) if min(size, n_terms - size) < 24 else math.inf
        per_size[size] = int(min(request.per_size, count))
        available += int(min(count, request.top))
    top = min(request.top if request.within is None else 1, available)
    if top + sum(per_size) > _MOST_MODELS_KEPT:
        raise BestSubsetError(
            f"top={request.top} and per_size={request.per_size} would keep more than {_MOST_MODELS_KEPT:,} models. "
            "Ask for fewer."
        )
    arguments = (
        request.constraints.compiled(n_terms),
        np.ascontiguousarray(problem.term_df, dtype=np.int32),
        request.objective.scale,
        request.objective.penalty,
        problem.family.scale(problem),
        problem.precision,
        top,
        np.array(per_size, dtype=np.int32),
    )
    while True:
        store = request.objective.store(problem, *arguments)
        if problem.overlaps.groups:
            store.count_ranks(lambda model: problem.df_of(model) if problem.overlaps.admits(model) else -1)
        if request.within is not None:
            store.keep_within(request.within, _MOST_MODELS_KEPT)
        yield store


def kept_models(top: _Ranked, by_size: list[_Ranked], by_df: _Ranked) -> dict[Terms, Found]:
    """Each model of `Store.contents` once, whichever of its lists hold the model."""
    return {model[0]: Found._make(model) for ranked in (top, *by_size, by_df) for model in ranked}


def refuse_overflow(store: Store) -> None:
    if store.overflowed:
        raise BestSubsetError(
            f"within: too many models lie so near the best to be held. The search stopped at {store.n_near:,} of them. "
            "Give a smaller distance or a max_size. average() sums over models without holding them."
        )


def findings_from(store: Store, method: str, **details: Any) -> Findings:
    """`details` are further fields of `Findings`."""
    refuse_overflow(store)
    top, by_size, by_df = store.contents()
    if not top:
        raise BestSubsetError(
            "The search found no admissible model. Loosen min_size, the rules on terms or time_limit, "
            "or remove terms that are combinations of others."
        )
    return Findings(
        method=method,
        top=tuple(map(Found._make, top)),
        by_size={size: tuple(map(Found._make, models)) for size, models in enumerate(by_size) if models},
        by_df=tuple(map(Found._make, by_df)),
        **details,
    )
