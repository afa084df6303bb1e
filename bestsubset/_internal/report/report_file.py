"""The report as a file, with whatever else was asked for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..analysis.outcome import Outcome
from ..errors import BestSubsetError, unknown_name
from .blocks import Block, Figure, Heading
from .document import Displayed
from .saving import check_target, save
from .summary import document
from .validation import own_validation

ADDITIONS = ("average", "selective_inference", "split_inference", "bootstrap", "validate", "side_by_side")
"""The members of the results that a report can call."""


def write_report(outcome: Outcome, results: object, path: Any, *, include: Any, alpha: float, convention: str) -> None:
    """`results` has the members that `include` may name."""
    target = check_target(path)
    wanted = list(include) if isinstance(include, list | tuple | set | frozenset) else [include] * (include is not None)
    for item in wanted:
        if isinstance(item, str) and item not in ADDITIONS:
            raise unknown_name("include", item, ADDITIONS)
        if not isinstance(item, str | Displayed):
            raise BestSubsetError(
                f"include takes names, such as 'average', or what those members return, got {type(item).__name__}."
            )
    sections = [_section(results, item, convention) if isinstance(item, str) else item for item in wanted]
    additions = [block for section in sections for block in section_blocks(section)]
    blocks = document(
        outcome, alpha, convention, figures=True, additions=additions, validation=own_validation(outcome, sections)
    )
    save(target, f"Best subsets for {outcome.design.response.label}", blocks)


def _section(results: object, name: str, convention: str) -> Displayed:
    return getattr(results, name)(**({"convention": convention} if name == "side_by_side" else {}))


def section_blocks(found: Displayed) -> Iterable[Block]:
    """What an object prints, below a heading and above its plot."""
    blocks = list(found._blocks())
    # The table of models side by side prints no heading, since it is made to be pasted into a paper.
    heading = first if isinstance(first := blocks[0], Heading) else Heading("Models side by side")
    yield from blocks if heading is first else [heading, *blocks]
    if (draw := getattr(found, "_draw", None)) is not None:
        yield Figure("uncertainty", f"{heading.words}.", [draw])
