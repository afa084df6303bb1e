from ..likelihood.fitter import LikelihoodFitter

class WorkingSet:
    def __init__(self, fitter: LikelihoodFitter, quadratic: bool, capacity: int) -> None: ...
