from collections.abc import Sequence
from typing import NamedTuple

from ..typing import Terms
from .fitter import Fitter
from .store import Store

class Task(NamedTuple):
    """A subtree."""

    state: bytes
    """FREE, IN or OUT for each term."""
    lowest: int
    lower_bounds: tuple[float, ...]
    """A lower bound on the deviance for each level from `lowest` on."""
    share: float
    """Its share of the whole search, for the progress bar."""
    gap: float
    """How far its models might score below the limits that the store had when the task was made."""

def whole_tree(store: Store, goal: int) -> Task: ...

class Search:
    finished: float
    nodes: int
    work: float
    def __init__(self, store: Store, fitter: Fitter) -> None: ...
    def run(self, task: Task, goal: int, proved: int, time_allowed: float) -> list[Task]: ...
    def check_against(self, models: Sequence[tuple[Terms, int, float]]) -> None: ...
    def interrupt(self) -> None: ...
