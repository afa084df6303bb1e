from ..search import Task
from ..store import Store
from .fitter import LikelihoodFitter
from .fitting import FittingBranch
from .secant import SecantBound

class LikelihoodBranch(FittingBranch):
    secant: SecantBound | None
    bounds: int
    anchorings: int
    probes: int
    def __init__(self, store: Store, fitter: LikelihoodFitter, secant: bool | None = None) -> None: ...
    def secant_holds(self, task: Task) -> bool: ...
