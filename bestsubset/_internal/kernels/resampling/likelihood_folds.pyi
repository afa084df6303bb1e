from collections.abc import Sequence

from ...typing import Floats
from ..fitter import Fitter

class LikelihoodFoldSolver:
    def __init__(self, models: Sequence[Sequence[int]], n_columns: int) -> None: ...
    def fill(self, fitter: Fitter, out: Floats) -> None: ...
