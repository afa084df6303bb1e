from ..branch import Branch
from ..store import Store
from .fitter import LinearFitter

class LinearBranch(Branch):
    def __init__(self, store: Store, fitter: LinearFitter, always_blocks: bool = ...) -> None: ...
