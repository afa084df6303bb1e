"""Columns of dates and durations. They are recognised so that they never become a factor with a level for each row."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from ..typing import Floats
from .cells import Cell, CellColumn
from .context import ReadContext

_TIME = r"([ T]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|UTC|[-+]\d\d:?\d\d)?)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
PLAIN_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[- ]?{_MONTH}[- ]?(\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}}){_TIME}",
    re.IGNORECASE,
)
_EITHER_ORDER = re.compile(rf"(\d\d?)[-/.](\d\d?)(?:[-/.]\d{{4}}|/\d\d){_TIME}", re.IGNORECASE)
_UNIFORM = re.compile(r"(0000-00-00|00?([-/.])00?\2(?:0000))([ T]00?:00(:00)?)?")
_DIGITS_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_NO_DATE = "0000-00-00"  # MySQL's gap
_DURATION = re.compile(r"(-?)(\d{1,7}):([0-5]\d):([0-5]\d(?:\.\d+)?)")


@np.errstate(invalid="ignore", over="ignore")
def as_times(counts: Floats, unit_seconds: int, origin: str | None) -> np.ndarray:
    """Dates, counted from the day `origin`, or without one durations. What no calendar holds becomes a gap."""
    seconds = counts * unit_seconds
    spans = np.where(np.abs(seconds) < 1e12, np.rint(seconds * 1e6), np.nan).astype("timedelta64[us]")
    return spans if origin is None else np.datetime64(origin, "us") + spans


def as_durations(column: CellColumn, texts: Mapping[Cell, str]) -> np.ndarray | None:
    """`texts` has every distinct cell but the gaps. None unless all of them are hours, minutes and seconds."""
    seconds = {}
    for cell, text in texts.items():
        if (parts := _DURATION.fullmatch(text)) is None:
            return None
        seconds[cell] = (int(parts[2]) * 3600 + int(parts[3]) * 60 + float(parts[4])) * (-1 if parts[1] else 1)
    return as_times(column.spread([seconds.get(cell) for cell in column.distinct], float), 1, None) if texts else None


def uniform_dates(column: CellColumn, gaps: Collection[str], context: ReadContext) -> np.ndarray | None:
    """The quick way, for valid dates in digits that are all written alike. None for any other column."""
    first = next((cell for cell in column.distinct if cell not in gaps), None)
    if not isinstance(first, str) or not (shape := _UNIFORM.fullmatch(first.translate(_DIGITS_AS_ZEROS))):
        return None
    texts = pd.Index(column.distinct, dtype=object)
    present, spelling = ~texts.isin(gaps), "%Y-%m-%d"
    if shape[2]:
        parts = ((cell, found) for cell in texts if (found := _EITHER_ORDER.fullmatch(str(cell))))
        spelling = shape[2].join(["%d", "%m", "%Y"] if _is_day_first(column, parts, context) else ["%m", "%d", "%Y"])
    if shape[3]:
        spelling += shape[3][0] + ("%H:%M:%S" if shape[4] else "%H:%M")
    dates = pd.to_datetime(texts, format=spelling, errors="coerce", cache=False)
    if (dates.isna() == present).any():
        return None
    return dates.to_numpy(dtype="datetime64[us]")[column.codes]


def as_dates(column: CellColumn, texts: Mapping[Cell, str], context: ReadContext) -> np.ndarray | None:
    """`texts` has every distinct cell but the gaps. None unless all of them are dates."""
    if not texts or not all(PLAIN_DATE.fullmatch(text) or _EITHER_ORDER.fullmatch(text) for text in texts.values()):
        return None
    open_order = {cell: parts for cell, text in texts.items() if (parts := _EITHER_ORDER.fullmatch(text))}
    day_first = _is_day_first(column, open_order.items(), context)
    # With the month put first, one call reads every spelling: `dayfirst` would also turn 2024-01-02 around.
    spelled = {cell: text for cell, text in texts.items() if not text.startswith(_NO_DATE)}
    spelled |= {cell: _month_first(parts, day_first) for cell, parts in open_order.items()}
    written = [spelled.get(cell) for cell in column.distinct]
    parsed = pd.to_datetime(written, format="mixed", errors="coerce", utc=True).tz_localize(None)
    dates = parsed.to_numpy(dtype="datetime64[us]", copy=True)
    for place in np.flatnonzero(parsed.isna()):
        try:
            # pandas 2 reads a list in nanoseconds, which end before the 9999-12-31 that stands for "not yet".
            dates[place] = pd.Timestamp(written[place]).to_datetime64()
        except (ValueError, OverflowError):
            raise context.error(
                f"{column.place(column.distinct[place])} is not a valid date. Correct it, or read the column as a "
                f"factor with {context.spell('factors', [column.name])}."
            ) from None
    return dates[column.codes]


def _month_first(parts: re.Match[str], day_first: bool) -> str:
    month, day = (parts[2], parts[1]) if day_first else (parts[1], parts[2])
    # pandas would swap an impossible month with the day, and say nothing.
    return f"{month}/{day}/{parts.string[parts.end(2) + 1 :]}" if int(month) <= 12 else "invalid"


def _is_day_first(column: CellColumn, dates: Iterable[tuple[Cell, re.Match[str]]], context: ReadContext) -> bool:
    if context.options.date_order is not None:
        return context.options.date_order == "dmy"
    doubtful = None
    for cell, parts in dates:
        if max(int(parts[1]), int(parts[2])) > 12:
            return int(parts[1]) > 12
        # Those who write dates with points put the day first.
        if doubtful is None and int(parts[1]) != int(parts[2]) and parts.string[parts.end(1)] != ".":
            doubtful = cell
    if doubtful is not None:
        raise context.error(
            f"{column.place(doubtful)} could have the day or the month first. Say which: "
            f"{context.spell('date_order', 'dmy')} for the day, {context.spell('date_order', 'mdy')} for the month."
        )
    return True
