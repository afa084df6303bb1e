class Likelihood:
    n_rows: int
    concave: bool
    adapts: bool
    dual_size: int
    perfect: float
    error: BaseException | None
    def __init__(self, n_rows: int, perfect: float) -> None: ...
