"""The models against which a checking build of the kernels verifies every bound and prune."""

from __future__ import annotations

import math

from ...kernels.bound_check import IS_CHECKING_BUILD
from ...kernels.search import whole_tree
from ...kernels.store import Store
from ..collect import kept_models, new_store
from ..limits import count_subsets
from ..request import Found, Request
from .engine import EVERYTHING, Engine

_SHARE_ENUMERATED = 1e-4
"""The true optima are found if the subsets are at most this share of what `method="enumerate"` would accept."""


def known_models(engine: Engine, request: Request, started: Store) -> list[Found]:
    """The true optima, where an enumeration is quick, and the incumbents of the warm start. None in other builds."""
    if not IS_CHECKING_BUILD:
        return []
    stores = [started]
    if count_subsets(engine.problem, request) <= _SHARE_ENUMERATED * engine.most_enumerated:
        stores.append(new_store(engine.problem, request))
        search, pending = engine.search(stores[-1]), [whole_tree(stores[-1], EVERYTHING)]
        while pending:
            pending += search.run(pending.pop(), EVERYTHING, 0, math.inf)
    if any(store.failures for store in stores):  # the bounds assume that every fit reaches its maximum
        return []
    # The limits apply to the values that a store ranks. Under PRESS only the base class gives those, and not deviances.
    known = {terms: found for store in stores for terms, found in kept_models(*Store.contents(store)).items()}
    return list(known.values())
