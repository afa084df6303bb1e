"""The coefficients against the size of the model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...analysis.outcome import Outcome, terms_used
from ...analysis.tables import coef_path
from ...typing import Floats
from ..parameters import column_spreads, shown_slopes
from .canvas import FAINT, LITERAL, MUTED, PALETTE, Canvas, figure_of, inches, matplotlib_module, shortened, side_note
from .criteria import size_axis, sizes_of

MOST_NAMED_PATHS = 20
RUNAWAY = 8
"""Larger models' coefficients leave the plot when they exceed those up to the chosen size so many times."""


def coefficients(outcome: Outcome, canvas: Canvas) -> Any:
    problem, sizes, used = outcome.problem, sizes_of(outcome), terms_used(outcome.best_of_each_size)
    places, columns = shown_slopes(outcome, used, problem.columns_of(used))
    table = coef_path(outcome).iloc[:, places]
    paths = table.to_numpy() * column_spreads(problem, columns)
    chosen = np.isin(columns, problem.columns_of(outcome.chosen.terms))
    heights = np.abs(paths[sizes <= len(outcome.chosen.terms)]).max(axis=0, initial=0)
    named = np.lexsort((-np.abs(paths).sum(axis=0), -heights, ~chosen))[:MOST_NAMED_PATHS]
    labels = shortened(list(table.columns[named]))
    ax = canvas.axes(6.2 + inches(labels), 4.6)
    ax.axhline(0, color=MUTED, linewidth=0.6)
    unnamed = [np.column_stack([sizes, path]) for path in np.delete(paths, named, axis=1).T]
    lines = matplotlib_module("matplotlib.collections").LineCollection(unnamed, colors=FAINT, linewidths=0.7, zorder=1)
    ax.add_collection(lines)
    colours = [PALETTE[i % len(PALETTE)] if chosen[path] else MUTED for i, path in enumerate(named)]
    for path, colour in zip(named, colours, strict=True):
        ax.plot(
            sizes, paths[:, path], color=colour, linewidth=1.6 if chosen[path] else 0.8, marker="o" * (len(sizes) == 1)
        )
    notes = [f"{len(named)} of {len(columns):,} columns are named"] if unnamed else []
    if 0 < RUNAWAY * heights.max(initial=0) < np.abs(paths).max(initial=0):
        ax.set_ylim(-3 * heights.max(), 3 * heights.max())
        notes.append("larger models leave the scale")
    size_axis(ax, outcome)
    _name_the_ends(ax, paths[-1, named], labels, colours)
    side_note(ax, "; ".join(notes))
    ax.set_ylabel("Coefficient × SD of its column")
    return figure_of(ax)


def _name_the_ends(ax: Any, ends: Floats, labels: list[str], colours: list[str]) -> None:
    low, high = ax.get_ylim()
    heights = ((ends - low) / (high - low)).clip(0, 1)
    for height, place, label, colour in zip(heights, _spread(heights), labels, colours, strict=True):
        leader = {
            "arrowstyle": "-",
            "color": colour,
            "linewidth": 0.5,
            "relpos": (0, 0.5),
            "shrinkB": 0,
            "patchA": None,
        }
        where = {"xy": (0.985, height), "xytext": (1.04, place), "xycoords": "axes fraction"}
        ax.annotate(label, color=colour, va="center", arrowprops=leader, **where, **LITERAL)


def _spread(heights: Floats, gap: float = 0.04) -> Floats:
    """Places from 0 to 1 near the given ones, in the same order and at least `gap` apart."""
    order, steps = np.argsort(heights, kind="stable"), gap * np.arange(len(heights))
    slack = heights[order] - steps
    # The mean of pushing crowded labels up and pushing them down.
    settled = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    places = np.empty_like(heights)
    places[order] = settled.clip(0, 1 - gap * (len(heights) - 1)) + steps
    return places
