from ...typing import Floats, Ints
from ..fitter import Fitter

class UpdatingFitter(Fitter):
    def __init__(self, exact: Fitter, matrix: Floats, starts: Ints) -> None: ...
