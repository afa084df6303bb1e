"""The variables of a model, and the terms that are made of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .expression import Expression

Variable = str | Expression
"""A column by its name, or code."""
Term = tuple[Variable, ...]
"""The variables that are multiplied."""


@dataclass(frozen=True, eq=False)
class GivenArray:
    """A variable that came as an array, such as a response or weights."""

    label: str
    values: Any


Source = str | Expression | GivenArray


def label_of(source: Source) -> str:
    return source if isinstance(source, str) else source.label


def term_label(term: Term) -> str:
    return label_of(term[0]) if len(term) == 1 else ":".join(map(label_of, term))


def columns_read(source: Source) -> tuple[str, ...]:
    if isinstance(source, GivenArray):
        return ()
    return (source,) if isinstance(source, str) else source.variables
