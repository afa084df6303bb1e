from collections.abc import Sequence

from ..typing import Terms
from .store import Store

IS_CHECKING_BUILD: bool

class BoundChecker:
    def __init__(self, store: Store, models: Sequence[tuple[Terms, int, float]]) -> None: ...
    def is_kept(self, terms: Terms) -> bool: ...
    def raise_fault(self) -> None: ...
