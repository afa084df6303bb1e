"""Silence for the warnings that statsmodels gives during the fits of a search."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np


class _ThisThread:
    """Takes the place of a warning filter's regular expression, and matches every message of one thread."""

    pattern = "(?!)"

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the warnings of this thread alone. `catch_warnings` would silence all, and is not safe among threads."""
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", _ThisThread(), Warning, None, 0))
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)
