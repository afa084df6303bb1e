"""What a report is made of: headings, paragraphs, tables and figures, whose words are plain strings.

No block holds markup. Each writer escapes every string, so a column name or a level stays text in each format.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..storage import stored

LONGEST_LABEL = 32
"""On a page, a cell with more characters wraps."""
NARROWEST_PROSE = 24
LONGEST_UPRIGHT = 3
"""If a heading above marks is longer, all of them are turned on their side."""

_HIDDEN = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")
"""These reverse the text that follows them, or are not allowed in XML."""


def visible(text: str) -> str:
    """Spell out control characters, which would break a table's rows or drive a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _HIDDEN
        else char
        for char in text
    )


def text_width(text: str) -> int:
    """In a terminal, where a Chinese character takes two places and a combining accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text if not unicodedata.combining(char))


@stored("Heading")
@dataclass(frozen=True)
class Heading:
    words: str
    minor: bool = False
    """Whether it heads a part of a section."""


@stored("Paragraph")
@dataclass(frozen=True)
class Paragraph:
    words: str
    role: Literal["plain", "note", "formula", "verdict", "caution"] = "plain"
    """A note explains the table above it. A verdict and a caution stand out."""


@stored("Bullets")
@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@stored("Table")
@dataclass(frozen=True)
class Table:
    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    align: str
    """A letter for each column: "l", "r", "x" for marks, and for the last one also "p", prose that may wrap."""
    chosen: int | None = None
    """The row to highlight."""
    rule: int | None = None
    """The row above which a line is drawn."""

    @property
    def turned(self) -> bool:
        """Whether the headings above the marks run vertically."""
        pairs = zip(self.header or (), self.align, strict=False)
        return any(side == "x" and len(heading) > LONGEST_UPRIGHT for heading, side in pairs)

    def widths(self) -> list[int]:
        """The characters that each column needs if nothing wraps."""
        header = list(self.header or [""] * len(self.align))
        if self.turned:
            header = ["X" if side == "x" else heading for heading, side in zip(header, self.align, strict=True)]
        return [max(text_width(visible(cell)) for cell in column) for column in zip(header, *self.rows, strict=True)]

    def least_widths(self) -> list[int]:
        """The characters that each column needs if labels and prose wrap, with the gap to the next column."""
        most = {"l": LONGEST_LABEL, "p": NARROWEST_PROSE}
        pairs = zip(self.widths(), self.align, strict=True)
        return [min(width, most.get(side, width)) + (1 if side == "x" else 2) for width, side in pairs]

    def pieces(self, room: int) -> list[Table]:
        """Tables of at most `room` characters across, each with the first column. The marks stay together."""
        widths, groups = self.least_widths(), [[0]]
        for column in range(1, len(widths)):
            starts_marks = self.align[column] == "x" and self.align[column - 1] != "x"
            needed = sum(widths[column:]) if starts_marks else widths[column]
            if len(groups[-1]) > 1 and sum(widths[other] for other in groups[-1]) + needed > room:
                groups.append([0])
            groups[-1].append(column)
        return [self] if len(groups) == 1 else [self._columns(group) for group in groups]

    def _columns(self, places: list[int]) -> Table:
        return replace(
            self,
            header=self.header and [self.header[place] for place in places],
            rows=[[row[place] for place in places] for row in self.rows],
            align="".join(self.align[place] for place in places),
        )


@dataclass(frozen=True)
class Figure:
    """One plot, or several small ones under one caption. They are drawn only when a file is written."""

    name: str
    """Letters and hyphens: it becomes part of a file's name."""
    caption: str
    panels: Sequence[Callable[[Any], Any]]
    """Each takes a `Canvas` and returns a matplotlib Figure."""


Block = Heading | Paragraph | Bullets | Table | Figure


@dataclass(frozen=True)
class Picture:
    """A panel of a figure, drawn."""

    file_name: str
    content: bytes
    inches: float
    """Its width on paper."""


Painter = Callable[[Figure], list[Picture]]
