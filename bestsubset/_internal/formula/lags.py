"""Code that runs along the rows, in data that come in units such as firms or patients."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable

from ..errors import BestSubsetError, BestSubsetWarning
from .expression import Expression
from .functions import FUNCTIONS
from .tokens import quoted

IN_SEQUENCE = re.compile(r"\b(lag|lead|shift|diff|pct_change|rolling|expanding|ewm|interpolate|cum\w+|[fb]fill) *\(")
"""Calls whose value in a row depends on the rows before or after it."""


def crossing_notices(codes: Iterable[Expression], unit: str | None) -> list[BestSubsetWarning]:
    """Refuse a `lag` or `lead` that does not say whether it stays within units, and warn of other such code.

    The unit is not guessed: clusters may be states while the series are those of counties.
    """
    notices, unit = [], "unit" if unit is None else quoted(unit)
    for code in codes:
        calls = [node for node in ast.walk(ast.parse(code.source, mode="eval")) if isinstance(node, ast.Call)]
        shifts = [(call, name) for call in calls if (name := _own_shift(code, call))]
        # As in R, the keyword may be cut short to b=.
        for name in (name for call, name in shifts if all(each.arg not in ("b", "by") for each in call.keywords)):
            raise BestSubsetError(
                f"formula: the rows come in groups, and {code.label} would take values from one group to the next. "
                f"Name the units, as in {name}(x, by={unit}). If all rows are one series, write by=NULL."
            )
        if len(IN_SEQUENCE.findall(code.source)) > len(shifts) and "groupby" not in code.source:
            notices.append(
                BestSubsetWarning(
                    f"formula: the rows come in groups, and {code.label} runs from one group into the next. To stay "
                    f"within each, use lag(x, by={unit}) or x.groupby({unit})."
                )
            )
    return notices


def _own_shift(code: Expression, call: ast.Call) -> str | None:
    name = call.func.id if isinstance(call.func, ast.Name) else ""
    return name if name in ("lag", "lead") and (code.objects or {}).get(name) is FUNCTIONS[name] else None
