from ...typing import Ints

class BlockBound:
    def __init__(self, widths: Ints, listed_side: int = 0) -> None: ...
