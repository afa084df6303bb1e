import numpy as np
from numpy.typing import NDArray

from ...typing import Floats, Rows

def best_additions(
    pulls: NDArray[np.float32],
    spreads: NDArray[np.float32],
    old_pulls: NDArray[np.float32],
    old_spreads: NDArray[np.float32],
    parents: Rows,
    lengths: Floats,
    alongs: Floats,
    members: Rows,
    count: int,
) -> tuple[Rows, NDArray[np.float32]]: ...
