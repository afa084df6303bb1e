import numpy as np
from numpy.typing import NDArray

from ...typing import Floats
from ..likelihood.fitter import LikelihoodFitter
from ..search import Search
from ..store import Store

class RidgeBranch(Search):
    def __init__(
        self, store: Store, fitter: LikelihoodFitter, coarse: NDArray[np.int16], roots: Floats, quadratic: bool
    ) -> None: ...
