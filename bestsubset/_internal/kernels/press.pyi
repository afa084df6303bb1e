from collections.abc import Sequence

from ..typing import Floats, Ints
from .store import Store

class Press:
    def __init__(
        self, columns: Floats, starts: Ints, frequencies: Floats, room: Floats, gram: Floats | None = None
    ) -> None: ...
    def sums(self, terms: Sequence[int]) -> tuple[float, float]: ...

class PressStore(Store):
    press: Press
