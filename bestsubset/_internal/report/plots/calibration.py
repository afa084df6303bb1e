"""Predictions against what was observed."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .canvas import INK, LITERAL, MUTED, PALETTE, Canvas, figure_of, inches, label, shortened

LONGEST_CLASS = 20


def calibration(groups: pd.DataFrame, name: str, is_held_out: bool, canvas: Canvas) -> Any:
    """A point for each group of rows. `name` says what is predicted."""
    ax, values = canvas.axes(), groups[["predicted", "observed"]].to_numpy()
    ends = [values.min(), values.max()]
    ax.plot(ends, ends, color=MUTED, linewidth=0.8)
    for words, colour, points in by_class(groups):
        look = {"marker": "o", "markersize": 4, "linewidth": 1}
        ax.plot(points["predicted"], points["observed"], color=colour, label=words, **look)
    title = "Calibration, held-out rows" if is_held_out else "Apparent calibration"
    label(ax, f"Predicted {name}", f"Observed {'share' if name == 'probability' else name}", title)
    if "class" in groups:
        class_key(ax)
    return figure_of(ax)


def by_class(table: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    """The name, the colour and the rows of each class. A table without a column `class` is one."""
    if "class" not in table:
        return [("", INK, table)]
    groups = list(table.groupby("class", sort=False, observed=True))[: len(PALETTE)]
    # A legend leaves out a label that starts with an underscore.
    names = [f" {name}" for name in shortened([str(name) for name, _ in groups])]
    names = [name if len(name) <= LONGEST_CLASS else f"{name[:10]}…{name[-9:]}" for name in names]
    return [(name, colour, rows) for name, colour, (_, rows) in zip(names, PALETTE, groups, strict=False)]


def class_key(ax: Any) -> None:
    """The key gets a strip of its own on the right, where it hides no curve."""
    key = ax.legend(loc="center right", frameon=False, handlelength=1, handletextpad=0, borderaxespad=0)
    for text in key.get_texts():
        text.set(**{**LITERAL, "fontsize": 7})
    strip, (left, right) = 0.12 + 0.3 * inches([text.get_text() for text in key.get_texts()]), ax.get_xlim()
    ticks = ax.get_xticks()
    if len(inside := ticks[(ticks >= left) & (ticks <= right)]) < len(ticks):
        ax.set_xticks(inside[:: 1 + len(inside) // 5])
    ax.set_xlim(left, left + (right - left) / (1 - strip))
