"""Where terms overlap, searches work on copies of the problem that lack some columns. The last few copies are kept."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from ..problem import Problem
from ..problem.overlaps import Columns

Made = TypeVar("Made")

_MOST_BYTES = 1e8
"""About so much memory may go to the copies of one cache."""


def cached_without(problem: Problem, make: Callable[[Problem], Made], most: int) -> Callable[[Columns], Made]:
    """From some columns to what `make` gives for the problem without them. At most `most` answers are kept."""
    return lru_cache(min(int(_MOST_BYTES / problem.X.nbytes) + 1, most))(lambda columns: make(problem.without(columns)))
