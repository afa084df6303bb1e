"""The plots of a selection. Importing these modules does not import matplotlib."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...analysis.outcome import Outcome
from ...errors import one_of
from .canvas import Canvas
from .criteria import all_kept, cp, criteria, criterion, loss
from .effects import effects
from .grid import subsets
from .paths import coefficients
from .q import q_intervals
from .terms import forest

KINDS: dict[str, Callable[[Outcome, Canvas], Any]] = {
    "criterion": criterion,
    "criteria": criteria,
    "cp": cp,
    "loss": loss,
    "runners-up": all_kept,
    "subsets": subsets,
    "coefficients": coefficients,
    "effects": effects,
    "forest": forest,
    "q": q_intervals,
}


def plot(outcome: Outcome, kind: str, ax: Any) -> Any:
    return KINDS[one_of("kind", kind, KINDS)](outcome, Canvas(ax))
