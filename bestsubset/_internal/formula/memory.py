"""Refuse what cannot fit in memory, before the system ends the process for trying."""

from __future__ import annotations

from ..errors import BestSubsetError
from ..runtime.machine import available_bytes

_ALWAYS_FITS = 2**26
_BYTES_PER_LABEL = 300


def require_room(rows: int, columns: int, advice: str = "Use fewer rows or columns.") -> None:
    needed = columns * (8 * rows + _BYTES_PER_LABEL)
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise BestSubsetError(
            f"The design matrix would have {rows:,} rows and {columns:,} columns. That needs {needed / 1e9:,.1f} GB "
            f"of memory, and {available / 1e9:,.1f} GB are available. {advice}"
        )
