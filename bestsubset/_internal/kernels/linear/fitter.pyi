from typing import Any

from ...typing import Ints
from ..fitter import Fitter

class LinearFitter(Fitter):
    def __init__(self, reduction: Any, starts: Ints, intercept: bool, dependent: float, perfect: float) -> None: ...
