from ...typing import Floats, Ints
from .fitter import LikelihoodFitter
from .likelihood import Likelihood

class StackedLikelihood(Likelihood): ...

class StackedFitter(LikelihoodFitter):
    def __init__(self, X: Floats, starts: Ints, likelihood: StackedLikelihood, dependent: float) -> None: ...
