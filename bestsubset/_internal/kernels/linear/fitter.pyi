from ...problem.reduction import Reduction
from ...typing import Ints
from ..fitter import Fitter

class LinearFitter(Fitter):
    def __init__(
        self, reduction: Reduction, starts: Ints, intercept: bool, dependent: float, perfect: float
    ) -> None: ...
