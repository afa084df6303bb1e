from .fitter import LinearFitter

class Projection:
    total: float
    def __init__(self, fitter: LinearFitter, max_df: int) -> None: ...
