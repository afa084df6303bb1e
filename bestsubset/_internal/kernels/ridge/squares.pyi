from ...typing import Floats
from ..likelihood.likelihood import Likelihood

class SumOfSquares(Likelihood):
    def __init__(self, y: Floats, weights: Floats | None, perfect: float) -> None: ...
