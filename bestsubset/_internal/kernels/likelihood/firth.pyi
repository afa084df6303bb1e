from .newton import Newton

class Firth:
    def __init__(self, newton: Newton, capacity: int, by_rows: bool, n_profiled: int) -> None: ...
