from collections.abc import Callable
from typing import Any

from ...typing import Floats
from ..store import Store

class WeightedSums:
    total: float
    missed: float
    work: float
    dispersion: float
    count: int
    by_term: Floats
    by_df: Floats
    first: Floats
    second: Floats
    within: Floats
    def __init__(
        self,
        store: Store,
        tree: Any,
        factor: Floats,
        centre: Floats,
        residual_df: float,
        dependent: float,
        most_listed: int,
    ) -> None: ...
    def run(self, threshold: float, go_on: Callable[[float], bool]) -> bool: ...
    def heaviest(self) -> tuple[Any, Floats]: ...
