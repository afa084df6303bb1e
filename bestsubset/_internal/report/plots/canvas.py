"""What all plots share: where they draw, their colours, and users' names as labels."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import BestSubsetError, import_extra
from ..blocks import visible

INK, CHOSEN, MUTED, FAINT = "#1f4e79", "#d55e00", "#7f8893", "#d5dae0"
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#56a4d9", "#6a3d9a", "#8c564b", "#222222")
LABEL_POINTS = 9
LITERAL = {"parse_math": False, "usetex": False, "fontsize": LABEL_POINTS}
"""For text of the user's, in which dollar signs are no mathematics."""
LONGEST_LABEL = 36
MOST_LABELS = 50
"""So many terms at most are named along an axis."""
PANEL_INCHES = (3.7, 2.9)
_NO_LAYOUT = {"figure.autolayout": False, "figure.constrained_layout.use": False}


def matplotlib_module(name: str) -> ModuleType:
    return import_extra(name, "plot", "Plotting")


Panel = Callable[["Canvas"], Any]
"""Draws one plot, and returns its Figure."""


@dataclass(frozen=True)
class Canvas:
    """The user's axes, or else a new figure of the size that the plot asks for."""

    ax: Any = None
    shown: bool = True
    """Whether a new figure is known to pyplot, so that `show()` shows it."""
    small: bool = False
    """Whether a new figure is one panel of several."""

    def axes(self, width: float = 6.4, height: float = 4.0) -> Any:
        if self.ax is not None:
            if not isinstance(self.ax, matplotlib_module("matplotlib.axes").Axes):
                raise BestSubsetError(f"ax must be one matplotlib Axes or None, got {type(self.ax).__name__}.")
            return self.ax
        if self.small:
            # Fixed margins line the panels up, and take half the time of a computed layout.
            return _plain(self._figure(*PANEL_INCHES, layout="none").add_axes((0.2, 0.17, 0.76, 0.72)))
        return _plain(self._figure(width, height).add_subplot())

    def panels(self, panels: Sequence[Panel]) -> Any:
        """Draw them two abreast: in a new figure, within the user's one Axes, or on as many Axes."""
        columns, rows = min(len(panels), 2), (len(panels) + 1) // 2
        if self.ax is None:
            figure = self._figure(columns * PANEL_INCHES[0], rows * PANEL_INCHES[1])
            axes = [_plain(figure.add_subplot(rows, columns, place + 1)) for place in range(len(panels))]
        elif len(axes := list(np.ravel(self.ax))) == 1:
            outer = Canvas(axes[0]).axes()
            outer.set_axis_off()
            corners = (((place % 2 + 0.2) / columns, 1 - (place // 2 + 0.82) / rows) for place in range(len(panels)))
            axes = [_plain(outer.inset_axes((*corner, 0.76 / columns, 0.7 / rows))) for corner in corners]
        elif len(axes) < len(panels):
            raise BestSubsetError(f"This plot has {len(panels)} panels, but ax has {len(axes)} Axes.")
        for panel, ax in zip(panels, axes, strict=False):
            panel(Canvas(ax))
        return figure_of(axes[0])

    def _figure(self, width: float, height: float, layout: str = "constrained") -> Any:
        module, name = ("matplotlib.pyplot", "figure") if self.shown else ("matplotlib.figure", "Figure")
        return getattr(matplotlib_module(module), name)(figsize=(width, height), layout=layout)


def _plain(ax: Any) -> Any:
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def drawn(panel: Panel, kind: str, small: bool) -> tuple[bytes, float]:
    """A plot as a file of type svg, png or pdf, and its width in inches. The same results give the same bytes."""
    # In SVG text stays text, so a browser can show scripts that our font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "bestsubset", "pdf.fonttype": 42, "savefig.bbox": None}
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib_module("matplotlib").rc_context(settings), warnings.catch_warnings(), io.BytesIO() as stream:
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = panel(Canvas(shown=False, small=small))
        # Left to savefig, the layout would cost a whole drawing more.
        if (engine := figure.get_layout_engine()) is not None:
            engine.execute(figure)
            with matplotlib_module("matplotlib").rc_context(_NO_LAYOUT):
                figure.set_layout_engine(None)
        figure.savefig(stream, format=kind, dpi=150, metadata=undated)
        return stream.getvalue(), float(figure.get_figwidth())


def figure_of(ax: Any) -> Any:
    """The whole figure, also for axes in a subfigure."""
    return ax.figure.figure


def shortened(labels: Sequence[str]) -> list[str]:
    """Cut the middle out of long labels, or if that makes two alike, all but the part where they differ."""
    whole = [visible(label) for label in labels]
    half = LONGEST_LABEL // 2
    short = [label if len(label) <= LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}" for label in whole]
    for group in {cut for cut in short if short.count(cut) > 1}:
        alike = {place: whole[place] for place, cut in enumerate(short) if cut == group}
        start = _shared_length([*alike.values()]) - 8
        end = _shared_length([label[start:][::-1] for label in alike.values()])
        for place, label in alike.items():
            short[place] = f"{label[:10]}…{label[start : len(label) - end + 8][: 2 * LONGEST_LABEL]}…"
    return short


def _shared_length(labels: list[str]) -> int:
    """The length of the start that all the labels have in common."""
    differing = (place for place, chars in enumerate(zip(*labels, strict=False)) if len(set(chars)) > 1)
    return next(differing, min(map(len, labels)))


def inches(labels: Sequence[str]) -> float:
    """About the length of the longest label."""
    return max(map(len, labels), default=0) * 0.58 * LABEL_POINTS / 72


def whole_ticks(axis: Any) -> None:
    locator = matplotlib_module("matplotlib.ticker").MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    axis.set_major_locator(locator)


def side_note(ax: Any, words: str) -> None:
    """A line above the plot that says what it leaves out."""
    ax.set_title(words, loc="left", fontsize=LABEL_POINTS, color=MUTED)


def label(ax: Any, x: str, y: str, title: str = "") -> None:
    """Name the axes of a panel."""
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)
    # With its height given, matplotlib need not measure the whole panel to place it.
    ax.set_title(title, loc="left", y=1.04, **{**LITERAL, "fontsize": LABEL_POINTS + 1})
    ax.tick_params(labelsize=LABEL_POINTS - 1)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if axis.get_scale() == "linear":
            ax.locator_params(name, nbins=5)
            ax.ticklabel_format(axis=name, scilimits=(-3, 5))


def legend(ax: Any) -> None:
    """Above the plot, where it can hide no point."""
    names = ax.get_legend_handles_labels()[1]
    room = ax.get_position().width * ax.figure.bbox.width / figure_of(ax).dpi
    columns = max(int(room / (inches(names) + 0.35)), 1)
    above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2, "columnspacing": 1.2}
    for text in ax.legend(ncols=columns, frameon=False, handlelength=1.4, handletextpad=0.5, **above).get_texts():
        text.set(**LITERAL)
