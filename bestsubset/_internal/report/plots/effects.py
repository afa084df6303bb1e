"""The prediction against each chosen variable."""

from __future__ import annotations

import itertools
from functools import partial
from typing import Any

import numpy as np

from ...analysis.effects import Effect, Effects
from ...analysis.outcome import Outcome
from ...typing import Terms
from ..parameters import forced_groups
from .canvas import INK, LITERAL, MUTED, PALETTE, Canvas, Panel, figure_of, inches, label, shortened, side_note
from .terms import ratio_ticks

MOST_PANELS = 30
_WIDEST_LOG_RATIO = 7


def effects(outcome: Outcome, canvas: Canvas) -> Any:
    panels = effect_panels(outcome, listed_terms(outcome), 0.05, MOST_PANELS)
    if not panels:
        ax = canvas.axes()
        ax.set_axis_off()
        side_note(ax, "The chosen model has no variable to plot.")
        return figure_of(ax)
    return panels[0](canvas) if len(panels) == 1 else canvas.panels(panels)


def listed_terms(outcome: Outcome) -> Terms:
    """The chosen terms, without the many that are only adjusted for."""
    hidden = {term for group in forced_groups(outcome, outcome.chosen.terms) for term in group.terms}
    return tuple(term for term in outcome.chosen.terms if term not in hidden)


def effect_panels(outcome: Outcome, terms: Terms, alpha: float, most: int) -> list[Panel]:
    """Panels for the first variables of these terms. All share one vertical scale, so they can be compared."""
    source = Effects(outcome, terms, alpha)
    found = list(itertools.islice((effect for name in source.variables for effect in source.of(name)), most))
    if not found:
        return []
    # Hazards are drawn by their logarithms.
    scale = np.log if source.is_relative else np.asarray
    with np.errstate(divide="ignore"):
        values = [[scale(np.array(curve[1:])) for curve in effect.curves] for effect in found]
    limits, name = _limits(np.hstack([each for own in values for each in own])), _predicted_name(outcome, source)
    if source.is_relative:
        limits = max(limits[0], -_WIDEST_LOG_RATIO), min(limits[1], _WIDEST_LOG_RATIO)
    return [partial(_panel, *each, limits, name, source.is_relative) for each in zip(found, values, strict=True)]


def _predicted_name(outcome: Outcome, source: Effects) -> str:
    family = outcome.problem.family
    if source.is_relative or not source.has_mean:
        return "Relative hazard" if source.is_relative else "Linear predictor"
    return "Probability" if family.mean_range == (0, 1) else shortened([outcome.design.response.label])[0]


def _limits(values: np.ndarray) -> tuple[float, float]:
    """The vertical limits for the estimates and their bands. An endless band is cut off, lest it flatten all."""
    estimates, every = values[0][np.isfinite(values[0])], values[np.isfinite(values)]
    if not len(estimates):
        return 0.0, 1.0
    reach = 2 * (np.ptp(estimates) or 1) + np.median(np.abs(np.nan_to_num(values[2] - values[1], posinf=0)))
    low, high = max(every.min(), estimates.min() - reach), min(every.max(), estimates.max() + reach)
    margin = 0.06 * (high - low or 1)
    return float(low - margin), float(high + margin)


def _panel(
    effect: Effect, values: list[np.ndarray], limits: tuple[float, float], name: str, is_log: bool, canvas: Canvas
) -> Any:
    ax, count = canvas.axes(), min(len(values), len(PALETTE))
    # A legend leaves out a label that starts with an underscore.
    names = [f" {words}" for words in shortened([curve.name for curve in effect.curves])]
    for place, colour in enumerate(PALETTE[:count] if count > 1 else [INK]):
        estimate, (lower, upper) = values[place][0], values[place][1:].clip(*limits)
        if effect.rug is None:
            x = np.arange(len(estimate)) + 0.5 * ((place + 0.5) / count - 0.5)
            ax.vlines(x, lower, upper, colour, linewidth=1.2)
            ax.plot(x, estimate, "o", color=colour, markersize=4.5, label=names[place])
        else:
            ax.fill_between(effect.points, lower, upper, color=colour, alpha=0.16, linewidth=0)
            ax.plot(effect.points, estimate, color=colour, linewidth=1.5, label=names[place])
    more = f" ({effect.levels_left_out:,} rarer levels not shown)" * (effect.levels_left_out > 0)
    label(ax, "", name, shortened([effect.variable])[0] + more)
    ax.set_ylim(*limits)
    if effect.rug is None:
        _level_ticks(ax, list(effect.points))
    else:
        ax.plot(effect.rug, np.full(len(effect.rug), 0.015), "|", color=MUTED, transform=ax.get_xaxis_transform())
    if is_log:
        ax.axhline(0, color=MUTED, linewidth=0.8)
        ratio_ticks(ax.yaxis)
    if count > 1:
        for text in ax.legend(frameon=False, handlelength=1, handletextpad=0, labelspacing=0.2).get_texts():
            text.set(**{**LITERAL, "fontsize": 7})
    return figure_of(ax)


def _level_ticks(ax: Any, levels: list[str]) -> None:
    names = shortened(levels)
    is_crowded = inches(names) * len(names) > 2.9
    if is_crowded:
        names = [name if len(name) <= 12 else f"{name[:6]}…{name[-5:]}" for name in names]
    slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(range(len(names)), names, **{**LITERAL, "fontsize": 8 - is_crowded}, **slant)
    ax.set_xlim(-0.6, len(names) - 0.4)
