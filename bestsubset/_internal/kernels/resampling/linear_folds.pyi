from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...typing import Floats

class LinearFoldSolver:
    def __init__(self, data: Floats, models: Sequence[Sequence[int]], tolerance: float) -> None: ...
    def coefficients(self, training: NDArray[np.uint8]) -> Floats: ...
