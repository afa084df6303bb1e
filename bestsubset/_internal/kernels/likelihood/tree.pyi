from ..branch import Branch
from ..store import Store
from .fitter import LikelihoodFitter

class LikelihoodBranch(Branch):
    bounds: int
    anchorings: int
    probes: int
    def __init__(self, store: Store, fitter: LikelihoodFitter) -> None: ...
