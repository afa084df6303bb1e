from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...typing import Ints

_Singles: TypeAlias = NDArray[np.float32]

def swap_ratios(freed: _Singles, losses: _Singles, pulls: _Singles, spreads: _Singles, starts: Ints) -> _Singles: ...
