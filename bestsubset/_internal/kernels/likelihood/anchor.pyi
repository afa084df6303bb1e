from collections.abc import Sequence

from .fitter import LikelihoodFitter

class Anchor:
    def __init__(self, fitter: LikelihoodFitter, capacity: int) -> None: ...
    def bounds_of(self, terms: Sequence[int], subset: Sequence[int]) -> tuple[float, ...]: ...
