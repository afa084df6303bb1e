import enum

from .likelihood import Likelihood

class FitStatus(enum.IntEnum):
    CONVERGED = 0
    DIVERGED = 1
    BOUNDARY = 2
    STALLED = 3
    INFEASIBLE = 4
    DEPENDENT = 5
    FAILED = 6

class Newton:
    steps: int
    def __init__(self, likelihood: Likelihood) -> None: ...
