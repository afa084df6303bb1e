"""The criteria and the lack of fit, against the size of the model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...analysis.comparison import information_criteria
from ...analysis.outcome import Outcome
from ...analysis.tables import bound
from ...errors import BestSubsetError
from ...search.request import Found
from ...typing import Floats, Rows
from ..proof import CLOSE
from .canvas import CHOSEN, INK, MUTED, Canvas, figure_of, label, legend, whole_ticks

CONTENDERS = 8
"""The vertical scale is set by so many of the best sizes."""
GULF = 8
"""A size is left off the scale if it is so many times further behind the best than the sizes before it."""


def criterion(outcome: Outcome, canvas: Canvas) -> Any:
    ax, models, sizes = canvas.axes(), outcome.best_of_each_size, sizes_of(outcome)
    values, spreads = _finite(outcome.values(models)), outcome.spreads(models)
    _curve(ax, outcome, values)
    in_view = list(outcome.values([outcome.chosen]))
    if spreads is not None:
        ax.errorbar(sizes, values, spreads, fmt="none", ecolor=INK, elinewidth=0.9, capsize=3, label="± 1 SD")
        best = np.argmin(np.nan_to_num(values, nan=np.inf))
        in_view += [values[best] - spreads[best], values[best] + spreads[best]]
    if (cutoff := outcome.selection.verdict.cutoff) is not None:
        ax.axhline(cutoff, color=MUTED, linestyle="--", linewidth=1, label="least error + 1 SD")
    if others := runners_up(outcome):
        _runners_up(ax, _sizes(others), outcome.values(others))
    bounds = _finite(np.array([bound(outcome, size) for size in sizes]))
    bounds[np.isin(sizes, list(outcome.findings.sizes_proven))] = np.nan
    if not np.isnan(bounds).all():
        ax.plot(sizes, bounds, "_", color=MUTED, markersize=7, label="bound")
    _mark_chosen(ax, outcome, in_view[0])
    rule = outcome.plan.criterion
    _zoom(ax, sizes, values, in_view, rule._larger_is_better, CLOSE * rule._gives_weights)
    ax.set_ylabel(outcome.selection.verdict.title, parse_math=False, usetex=False)
    legend(ax)
    return figure_of(ax)


def loss(outcome: Outcome, canvas: Canvas, others: Sequence[Found] = ()) -> Any:
    ax = canvas.axes()

    def lack_of_fit(models: Sequence[Found]) -> Floats:
        return outcome.presentation.lack_of_fit(outcome.deviances(models))

    _curve(ax, outcome, lack_of_fit(outcome.best_of_each_size))
    if others:
        _runners_up(ax, _sizes(others), lack_of_fit(others))
    _mark_chosen(ax, outcome, lack_of_fit([outcome.chosen])[0])
    ax.set_ylabel(outcome.presentation.lack_of_fit_name + ", with the ridge" * (outcome.problem.ridge > 0))
    legend(ax)
    return figure_of(ax)


def all_kept(outcome: Outcome, canvas: Canvas) -> Any:
    """The lack of fit of every model kept, behind the frontier of the best: figure 6.1 of James et al."""
    return loss(outcome, canvas, runners_up(outcome))


def cp(outcome: Outcome, canvas: Canvas) -> Any:
    """Mallows' plot. A model without bias lies near the line Cp = p."""
    if (cause := lacks_cp(outcome)) is not None:
        raise BestSubsetError(f"There is no plot of Cp: {cause}.")

    def points(models: Sequence[Found]) -> tuple[Floats, Floats]:
        df = np.array([found.df for found in models], dtype=float)
        return df + outcome.problem.layout.n_leading + outcome.problem.absorbed_df, outcome.scores(models)["cp"]

    ax, (p, values), chosen = canvas.axes(), points(outcome.best_of_each_size), points([outcome.chosen])
    ax.plot(p, values, "o", color=INK, markersize=5, label="best of its size")
    if others := runners_up(outcome):
        _runners_up(ax, *points(others))
    ends = [p.min() - 0.3, p.max() + 0.3]
    ax.plot(ends, ends, color=MUTED, linestyle="--", linewidth=1, zorder=0, label="Cp = p")
    ax.plot(*chosen, "o", color=CHOSEN, markersize=8, zorder=4, label="chosen")
    _zoom(ax, p, values, [*ends, *chosen[1]], False, CLOSE)
    whole_ticks(ax.xaxis)
    ax.set_xlabel("p, the number of coefficients")
    ax.set_ylabel("Mallows' Cp")
    legend(ax)
    return figure_of(ax)


def lacks_cp(outcome: Outcome) -> str | None:
    scores = outcome.scores([outcome.chosen])
    if "cp" not in scores:
        return "it is for linear models" + " without a ridge" * (outcome.problem.ridge > 0)
    if np.isnan(scores["cp"]).any():
        return "the full model leaves no residual degree of freedom"
    return None


def criteria(outcome: Outcome, canvas: Canvas) -> Any:
    """Up to four of the usual criteria, each with its own best size."""
    outcome.problem.refuse_ridge("panel of criteria", 'They count on unshrunk coefficients. Use plot("criterion").')
    models = outcome.best_of_each_size
    table = information_criteria(outcome, models, "textbook") | outcome.scores(models)
    wanted = ("rsquared_adj", "cp", "AIC", "BIC", "AICc", "QAIC", "QBIC", "QAICc", "logLik")
    names = [name for name in wanted if name in table and np.isfinite(table[name]).any()][:4]
    return canvas.panels([partial(_panel, outcome, name, _finite(table[name])) for name in names])


def _panel(outcome: Outcome, name: str, values: Floats, canvas: Canvas) -> Any:
    ax, sizes, larger = canvas.axes(), sizes_of(outcome), name in ("rsquared_adj", "logLik")
    best = int((np.nanargmax if larger else np.nanargmin)(values))
    ax.plot(sizes, values, color=INK, marker="o", markersize=3.5, linewidth=1)
    size_axis(ax, outcome)
    _zoom(ax, sizes, values, list(values[sizes == len(outcome.chosen.terms)]), larger, CLOSE * (name != "rsquared_adj"))
    words = {"rsquared_adj": "Adjusted R²", "cp": "Cp"}.get(name, name)
    if name != "logLik":  # It always favours the largest.
        ax.plot(sizes[best], values[best], "o", color=INK, markersize=9, markerfacecolor="none")
        words += f": best at size {sizes[best]}"
    label(ax, "Number of terms", "", words)
    return figure_of(ax)


def runners_up(outcome: Outcome) -> list[Found]:
    """The models kept that are not the best of their size."""
    best = {found.terms for found in outcome.best_of_each_size}
    kept = [*outcome.selection.verdict.ranking, *outcome.findings.of_all_sizes]
    return list({found.terms: found for found in kept if found.terms not in best}.values())


def sizes_of(outcome: Outcome) -> Rows:
    return np.array(list(outcome.findings.by_size))


def _sizes(models: Sequence[Found]) -> Rows:
    return np.array([len(found.terms) for found in models])


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _runners_up(ax: Any, places: Floats | Rows, values: Floats) -> None:
    ax.plot(places, _finite(values), ".", color=MUTED, zorder=1, label="runners-up")


def _curve(ax: Any, outcome: Outcome, values: Floats) -> None:
    """A line through the best of each size, with hollow points where that is not proven."""
    sizes = sizes_of(outcome)
    proven = np.isin(sizes, list(outcome.findings.sizes_proven))
    points = {"color": INK, "marker": "o", "markersize": 5 if len(sizes) <= 45 else 3}
    ax.plot(sizes, values, linewidth=1.2, markevery=proven.tolist(), **points)
    if not proven.all():
        ax.plot(sizes[~proven], values[~proven], linestyle="", markerfacecolor="white", label="not proven", **points)


def _mark_chosen(ax: Any, outcome: Outcome, value: float) -> None:
    size = len(outcome.chosen.terms)
    size_axis(ax, outcome)
    ax.plot([size], [value], "o", color=CHOSEN, markersize=8, zorder=4, label=f"chosen: size {size}")


def size_axis(ax: Any, outcome: Outcome) -> None:
    size = len(outcome.chosen.terms)
    ax.axvline(size, color=CHOSEN, linestyle=":", linewidth=1, zorder=0)
    ax.set_xlabel("Number of terms")
    sizes = [*outcome.findings.by_size, size]
    margin = max(0.03 * (max(sizes) - min(sizes)), 0.3)
    ax.set_xlim(min(sizes) - margin, max(sizes) + margin)
    whole_ticks(ax.xaxis)


def _zoom(ax: Any, places: Floats | Rows, values: Floats, in_view: list[float], larger: bool, near: float) -> None:
    """Scale to the contest among the best, which the null model would flatten. Arrows stand for the points cut off."""
    sign = -1 if larger else 1
    scores, wanted = sign * values, [sign * value for value in in_view if np.isfinite(value)]
    ordered = np.sort(scores[np.isfinite(scores)])
    if len(ordered) < 3:
        return
    behind = ordered - ordered[0]
    reach = near or behind[1]
    for distance in behind[1:CONTENDERS]:
        if distance <= GULF * reach:
            reach = max(reach, distance)
    low, high = min([ordered[0], *wanted]), max([ordered[0] + 2.5 * reach, *wanted])
    if high == low or ordered[-1] - low < 1.5 * (high - low):
        return
    low, high = low - 0.06 * (high - low), high + 0.1 * (high - low)
    ax.set_ylim(sorted([sign * low, sign * high]))
    cut, arrow = places[scores > high], "v" if larger else "^"
    ax.plot(cut, np.full(len(cut), sign * high), arrow, color=MUTED, markersize=5, clip_on=False, label="off the scale")
