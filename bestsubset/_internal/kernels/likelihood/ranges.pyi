from ..blocks.bound import BlockBound
from .cox import CoxLikelihood
from .glm import RowLikelihood

class Ranges:
    def __init__(self, blocks: BlockBound, length: int, capacity: int) -> None: ...

class RowRanges(Ranges):
    def __init__(self, blocks: BlockBound, likelihood: RowLikelihood, capacity: int) -> None: ...

class RiskSetRanges(Ranges):
    def __init__(self, blocks: BlockBound, likelihood: CoxLikelihood, capacity: int) -> None: ...
