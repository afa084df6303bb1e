import numpy as np
from numpy.typing import NDArray

from ...typing import Floats, Ints
from ..fitter import Fitter
from .columns import StandardisedColumns
from .likelihood import Likelihood
from .newton import FitStatus, Newton

class LikelihoodFitter(Fitter):
    likelihood: Likelihood
    newton: Newton
    status: FitStatus
    nobs: int
    fits: int
    firth_weight: float
    marks_infinite: bool
    penalised: bool
    def __init__(
        self,
        X: Floats,
        starts: Ints,
        intercept: int,
        likelihood: Likelihood,
        dependent: float,
        free_scale: bool,
        columns: StandardisedColumns | None = None,
    ) -> None: ...
    def shrink(self, ridge: float, lengths: Floats) -> None: ...
    def covariance(self) -> Floats: ...
    def unbounded(self) -> tuple[Floats, NDArray[np.bool_]]: ...
    def rows(self) -> tuple[Floats, Floats]: ...
    def deviance_at(self, params: Floats) -> float: ...
