"""Plots with a row for each term or column."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.effects import in_curves
from ...analysis.inference import coefficients
from ...analysis.outcome import Outcome
from ..formats import leading
from ..parameters import column_spreads, is_indicator, shown_slopes
from .canvas import (
    CHOSEN,
    FAINT,
    INK,
    LITERAL,
    MOST_LABELS,
    MUTED,
    Canvas,
    figure_of,
    inches,
    legend,
    matplotlib_module,
    shortened,
    side_note,
)

ROW_INCHES = 0.2


def shares(values: pd.Series, selected: Collection[str], name: str, canvas: Canvas) -> Any:
    """A bar from 0 to 1 for each term, the longest first."""
    shown = leading(values, MOST_LABELS)
    ax = _rows(list(shown.index), len(values), "terms", canvas)
    chosen, places = shown.index.isin(list(selected)), np.arange(len(shown))
    for members, colour, label in ((chosen, CHOSEN, "in the chosen model"), (~chosen, INK, "not in it")):
        if members.any():
            ax.barh(places[members], shown[members], height=0.7, color=colour, label=label)
    ax.set_xlim(0, 1)
    ax.set_xlabel(name, parse_math=False, usetex=False)
    if len(shown):
        legend(ax)
    return figure_of(ax)


def intervals(
    table: pd.DataFrame, name: str, canvas: Canvas, beside: tuple[pd.DataFrame, str, str] | None = None
) -> Any:
    """A point with its interval for each row of `params`, `lower` and `upper`. An endless interval gets an arrow.

    `beside` is a second such table to compare with, its name, and the name of the first.
    """
    shown = table.iloc[:MOST_LABELS]
    ax, places = _rows(list(shown.index), len(table), "columns", canvas), np.arange(len(shown))
    ax.axvline(0, color=MUTED, linewidth=1)
    series: list[tuple[pd.DataFrame, float, str, str | None]] = [(shown, 0, INK, None)]
    if beside is not None:
        series = [(beside[0].iloc[:MOST_LABELS], -0.17, MUTED, beside[1]), (shown, 0.17, INK, beside[2])]
    values = np.concatenate([[0], *(rows[["params", "lower", "upper"]].to_numpy().ravel() for rows, *_ in series)])
    values = values[np.isfinite(values)]
    margin = 0.06 * (np.ptp(values) or 1)
    edges = values.min() - margin, values.max() + margin
    for rows, shift, colour, words in series:
        lower, upper = (rows[end].to_numpy().clip(*edges) for end in ("lower", "upper"))
        ax.hlines(places + shift, lower, upper, colour)
        for ends, edge, arrow in zip((lower, upper), edges, "<>", strict=True):
            if (endless := ends == edge).any():
                ax.plot(ends[endless], places[endless] + shift, arrow, color=colour, markersize=5, clip_on=False)
        ax.plot(rows["params"], places + shift, "o", color=colour, markersize=5, label=words)
    ax.set_xlim(*edges)
    ax.set_xlabel(name)
    if beside is not None:
        legend(ax)
    return figure_of(ax)


def forest(outcome: Outcome, canvas: Canvas, alpha: float = 0.05) -> Any:
    """The chosen model's effects. Those of numeric columns are for one SD, so that all share a scale."""
    table, problem = coefficients(outcome, alpha), outcome.problem
    places, columns = shown_slopes(outcome, outcome.chosen.terms)
    plain = ~in_curves(outcome)[places - problem.layout.n_leading]
    places, columns = places[plain], columns[plain]
    numeric = np.array([not is_indicator(problem.X[:, column]) for column in columns], dtype=bool)
    sample_spreads = column_spreads(problem, columns) * np.sqrt(problem.nobs / max(problem.nobs - 1, 1))
    steps = np.where(numeric, sample_spreads, 1)
    effects = table.iloc[places][["params", "lower", "upper"]].mul(steps, axis=0)
    effects.index = [
        f"{name} (per SD)" if per_sd else name for name, per_sd in zip(effects.index, numeric, strict=True)
    ]
    name, level = problem.family.ratio_name, f"with its {100 * (1 - alpha):g}% interval"
    if name is None:
        return intervals(effects, f"Coefficient, {level}", canvas)
    # Under separation the ends are astronomical, and would squeeze all the others into a point.
    effects[["lower", "upper"]] = effects[["lower", "upper"]].mask(lambda ends: ends.abs() > 30, lambda e: e * np.inf)
    figure = intervals(effects, f"{name.capitalize()}, {level}", canvas)
    ratio_ticks((canvas.ax or figure.axes[0]).xaxis)
    return figure


def ratio_ticks(axis: Any) -> None:
    """Label an axis of logarithms with the ratios themselves."""
    low, high = np.clip(axis.get_view_interval(), -600, 600)
    ticker = matplotlib_module("matplotlib.ticker")
    if high - low < 2:
        locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
    else:
        locator = ticker.LogLocator(subs=(1, 2, 5) if high - low < 7 else (1,), numticks=9)
    ratios = [ratio for ratio in locator.tick_values(np.exp(low), np.exp(high)) if np.exp(low) <= ratio <= np.exp(high)]
    axis.set_ticks(np.log(ratios), [f"{ratio:g}" for ratio in ratios])


def _rows(names: list[str], total: int, noun: str, canvas: Canvas) -> Any:
    labels = shortened(names)
    ax = canvas.axes(5.8 + inches(labels), max(ROW_INCHES * len(labels), 1.4) + 0.9)
    ax.set_yticks(range(len(labels)), labels, **LITERAL)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    if len(labels) < total:
        side_note(ax, f"{len(labels)} of {total:,} {noun}")
    return ax
