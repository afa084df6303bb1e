"""The model that BICq chooses, as a step function of q."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import expit

from ...analysis.outcome import Outcome
from ...analysis.qtable import Hull, hull, q_interval
from .canvas import CHOSEN, FAINT, INK, LABEL_POINTS, MUTED, Canvas, figure_of, legend, whole_ticks

SMALL_Q = 0.03
"""If what matters lies below this, the axis is logarithmic."""


def q_intervals(outcome: Outcome, canvas: Canvas) -> Any:
    interval = q_interval(outcome)
    ax = _steps(hull(outcome), canvas, interval[1] if interval else 1.0)
    if interval:
        label = "chosen: q from {:.3g} to {:.3g}".format(*interval)
        ax.hlines(outcome.chosen.df, max(interval[0], ax.get_xlim()[0]), interval[1], CHOSEN, linewidth=4, label=label)
        legend(ax)
    return figure_of(ax)


def calibrated_q(corners: Hull, q: float, interval: tuple[float, float], canvas: Canvas) -> Any:
    ax = _steps(corners, canvas, q)
    ax.axvline(q, color=CHOSEN, label=f"calibrated q = {q:.3g}")
    ax.axvspan(max(interval[0], ax.get_xlim()[0]), interval[1], color=CHOSEN, alpha=0.15, lw=0, label="95% interval")
    legend(ax)
    return figure_of(ax)


def _steps(corners: Hull, canvas: Canvas, q_of_interest: float) -> Any:
    ax, least = canvas.axes(), 0.0
    if q_of_interest < SMALL_Q:
        least = max(q_of_interest * 1e-4, 1e-300)
        ax.set_xscale("log")
    ax.set_xlim(least, 1)
    starts, ends = np.maximum(corners.q1, least), corners.q2
    seen = ends > least
    ax.vlines(ends[:-1][seen[:-1]], corners.df[:-1][seen[:-1]], corners.df[1:][seen[:-1]], FAINT, linewidth=1)
    ax.hlines(corners.df[seen], starts[seen], ends[seen], INK, linewidth=2.5)
    aic = float(expit(math.log(corners.sample_size) / 2 - 1))
    for name, q in (("BIC", 0.5), ("AIC", aic)):
        ax.axvline(q, color=MUTED, linestyle=":", linewidth=1, zorder=0)
        side = "right" if q == min(0.5, aic) else "left"
        ax.text(q, 0.01, f" {name} ", transform=ax.get_xaxis_transform(), ha=side, color=MUTED, fontsize=LABEL_POINTS)
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.06 * (high - low), high)  # Room for the names of the lines.
    ax.set_xlabel("q")
    ax.set_ylabel("df of the model that BICq chooses")
    whole_ticks(ax.yaxis)
    return ax
