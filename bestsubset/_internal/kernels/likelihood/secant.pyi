from .fitter import LikelihoodFitter

class SecantBound:
    rehearsals: int
    proofs: int
    failures: int
    passes: int
    grams: int
    n_waived: int
    def __init__(self, fitter: LikelihoodFitter, always: bool) -> None: ...
