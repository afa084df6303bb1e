from ...typing import Floats
from .likelihood import Likelihood

class StandardisedColumns:
    def __init__(self, X: Floats, likelihood: Likelihood, intercept: bool, per_column: int = 1) -> None: ...
