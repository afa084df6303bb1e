import enum
from collections.abc import Callable, Iterable
from typing import TypeAlias

from ..scale import Precision, Scale
from ..typing import Floats, Ints, Terms
from .fitter import Fitter
from .rules import Rules

_Model: TypeAlias = tuple[Terms, int, float]

class Goal(enum.IntFlag):
    TOP = 1
    HULL = 2
    SIZES = 4

class Store:
    perfect: float
    min_size: int
    max_size: int
    max_df: int
    max_excess: int
    failures: int
    def __init__(
        self,
        rules: Rules,
        widths: Ints,
        scale: Scale,
        penalty: Floats,
        likelihood: Scale,
        precision: Precision,
        top: int,
        per_size: Ints,
    ) -> None: ...
    @property
    def overflowed(self) -> bool: ...
    @property
    def n_near(self) -> int: ...
    def keep_within(self, distance: float, most: int) -> None: ...
    def count_ranks(self, rank_of: Callable[[Terms], int]) -> None: ...
    def add(self, terms: Iterable[int], deviance: float) -> None: ...
    def add_fitted(self, fitter: Fitter, models: Iterable[Terms]) -> None: ...
    def score(self, deviance: float, df: int) -> float: ...
    def contents(self, with_near: bool = True) -> tuple[list[_Model], list[list[_Model]], list[_Model]]: ...
