from ..branch import Branch
from ..store import Store
from .fitter import LikelihoodFitter

class FittingBranch(Branch):
    def __init__(self, store: Store, fitter: LikelihoodFitter) -> None: ...
