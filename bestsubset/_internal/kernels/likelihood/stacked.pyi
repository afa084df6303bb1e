from ...typing import Floats, Ints
from .columns import StandardisedColumns
from .fitter import LikelihoodFitter
from .likelihood import Likelihood

class StackedLikelihood(Likelihood):
    def by_case(self, score: Floats, weight: Floats) -> tuple[Floats, Floats]: ...

class StackedColumns(StandardisedColumns):
    def __init__(self, X: Floats, likelihood: StackedLikelihood) -> None: ...

class StackedFitter(LikelihoodFitter):
    def __init__(self, X: Floats, starts: Ints, likelihood: StackedLikelihood, dependent: float) -> None: ...
