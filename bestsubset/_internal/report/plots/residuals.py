"""The diagnostic plots of one model. Each takes time in proportion to the rows, and draws few of them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...analysis.diagnostics import Checks
from ...typing import Floats, Rows
from ..blocks import visible
from ..formats import row_name
from .calibration import by_class, calibration, class_key
from .canvas import CHOSEN, INK, LITERAL, MUTED, Canvas, Panel, figure_of, label, shortened

MOST_POINTS = 1500
EXTREMES = 100
"""Where rows are thinned, so many at each end of each axis are kept."""
NAMED_ROWS = 3
MOST_HAZARD_PANELS = 6
FEWEST_FOR_TREND = 20


def diagnostic_panels(found: Checks, fitted: str) -> dict[str, list[Panel]]:
    """The plots that this model has, by kind. `fitted` names what the residuals are set against."""
    panels: dict[str, list[Panel]] = {}
    if (rows := found.residuals) is not None:
        panels["residuals"] = [partial(_residuals, rows, fitted, found.residual_name)]
        panels["qq"] = [partial(_quantiles, rows["standardized"])]
        panels["scale"] = [partial(_scale, rows, fitted)]
    if np.isfinite(found.influence["cooks_distance"]).any():
        panels["influence"] = [partial(_influence, found.influence)]
    if found.roc is not None:
        panels["roc"] = [partial(_roc, found.roc, found.measures.get("auc"))]
    if found.predicts_risks:
        panels["calibration"] = [lambda canvas: calibration(*found.calibration, canvas)]
    if (schoenfeld := found.schoenfeld) is not None and schoenfeld.shape[1]:
        panels["hazards"] = [partial(_hazards, column) for column in _most_changing(schoenfeld)]
    return panels


def _residuals(rows: pd.DataFrame, fitted: str, name: str, canvas: Canvas) -> Any:
    ax, x, y = canvas.axes(), rows["fitted"].to_numpy(), rows["residual"].to_numpy()
    ax.axhline(0, color=MUTED, linewidth=0.8)
    _cloud(ax, x, y)
    _trend(ax, x, y)
    _name_rows(ax, rows.index, x, y, np.abs(y))
    label(ax, fitted, name, "Residuals")
    return figure_of(ax)


def _quantiles(standardized: pd.Series, canvas: Canvas) -> Any:
    ax, ordered = canvas.axes(), standardized[np.isfinite(standardized)].sort_values()
    x, y = ndtri((np.arange(len(ordered)) + 0.5) / max(len(ordered), 1)), ordered.to_numpy()
    if len(y):
        lower, upper = np.quantile(y, [0.25, 0.75])
        ax.axline((ndtri(0.25), lower), (ndtri(0.75), upper), color=MUTED, linewidth=0.8)
    _cloud(ax, x, y)
    _name_rows(ax, ordered.index, x, y, np.abs(y))
    label(ax, "Normal quantile", "Standardized residual", "Normal Q-Q")
    return figure_of(ax)


def _scale(rows: pd.DataFrame, fitted: str, canvas: Canvas) -> Any:
    ax, x, y = canvas.axes(), rows["fitted"].to_numpy(), np.sqrt(np.abs(rows["standardized"].to_numpy()))
    _cloud(ax, x, y)
    _trend(ax, x, y)
    _name_rows(ax, rows.index, x, y, y)
    label(ax, fitted, "√|standardized residual|", "Scale and location")
    return figure_of(ax)


def _influence(rows: pd.DataFrame, canvas: Canvas) -> Any:
    ax = canvas.axes()
    x, y, distance = (rows[name].to_numpy() for name in ("leverage", "studentized", "cooks_distance"))
    if (np.isfinite(x) & np.isfinite(y)).any():
        ax.axhline(0, color=MUTED, linewidth=0.8)
        _cloud(ax, x, y, distance)
        label(ax, "Leverage", "Studentized residual", "Influence (area: Cook's distance)")
    else:
        x, y = np.arange(1.0, len(rows) + 1), distance
        _cloud(ax, x, y)
        label(ax, "Row", "Cook's distance", "Influence")
    _name_rows(ax, rows.index, x, y, distance)
    return figure_of(ax)


def _roc(curves: pd.DataFrame, auc: float | None, canvas: Canvas) -> Any:
    ax = canvas.axes()
    ax.plot([0, 1], [0, 1], color=MUTED, linewidth=0.8)
    for name, colour, curve in by_class(curves):
        some = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, MOST_POINTS).astype(int))]
        ax.plot(some["false_positive_rate"], some["true_positive_rate"], color=colour, linewidth=1.4, label=name)
    label(ax, "False positive rate", "True positive rate", "ROC" + ("" if auc is None else f", apparent AUC {auc:.3f}"))
    if "class" in curves:
        class_key(ax)
    return figure_of(ax)


def _most_changing(schoenfeld: pd.DataFrame) -> list[pd.Series]:
    """The columns that go most with the order of the events, if not all can be shown."""
    places = np.arange(schoenfeld.shape[1])
    if len(places) > MOST_HAZARD_PANELS:
        centred, order = schoenfeld - schoenfeld.mean(), schoenfeld.index.to_series().rank().to_numpy()
        trends = np.abs(order @ centred.to_numpy()) / np.maximum(centred.std().to_numpy(), 1e-300)
        places = np.sort(np.argsort(-trends, kind="stable")[:MOST_HAZARD_PANELS])
    return [schoenfeld.iloc[:, place] for place in places]


def _hazards(residuals: pd.Series, canvas: Canvas) -> Any:
    """Against the order of the event times, since the times themselves crowd at the start."""
    ax, ordered = canvas.axes(), residuals.sort_index(kind="stable")
    x, y = np.arange(len(ordered), dtype=float), ordered.to_numpy()
    ax.axhline(y.mean(), color=MUTED, linewidth=0.8)
    _cloud(ax, x, y)
    _trend(ax, x, y)
    label(ax, "Time of the event", "Coefficient at that time", shortened([str(residuals.name)])[0])
    ticks = np.unique(np.linspace(0, len(x) - 1, 5).astype(int))
    ax.set_xticks(ticks, [f"{time:.4g}" for time in ordered.index[ticks]])
    return figure_of(ax)


def _cloud(ax: Any, x: Floats, y: Floats, areas: Floats | None = None) -> None:
    rows = _thinned(x, y) if areas is None else _thinned(x, y, areas)
    look = {"color": INK, "alpha": 0.7 if len(rows) < 200 else 0.4}
    if areas is None:
        ax.plot(x[rows], y[rows], "o", markersize=3.5 if len(rows) < 200 else 2.5, markeredgewidth=0, **look)
        return
    # In a few sizes, since a vector file describes each size of marker once.
    sizes = np.rint(2.5 + 9 * np.sqrt(np.maximum(areas[rows], 0) / (areas[rows].max(initial=0) or 1)))
    for size in np.unique(sizes):
        ax.plot(x[rows[sizes == size]], y[rows[sizes == size]], "o", markersize=size, markeredgewidth=0, **look)


def _thinned(*axes: Floats) -> Rows:
    """All rows that can be drawn, or the extreme ones and a sample of the others."""
    rows = np.flatnonzero(np.isfinite(axes).all(axis=0))
    if len(rows) <= MOST_POINTS:
        return rows
    ends = [np.argpartition(sign * values[rows], EXTREMES)[:EXTREMES] for values in axes for sign in (1, -1)]
    sample = np.random.default_rng(0).choice(len(rows), MOST_POINTS - EXTREMES * len(ends), replace=False)
    return rows[np.unique(np.concatenate([*ends, sample]))]


def _trend(ax: Any, x: Floats, y: Floats) -> None:
    """The means of all rows in overlapping windows along x."""
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(rows) < FEWEST_FOR_TREND or np.ptp(x[rows]) == 0:
        return
    rows = rows[np.argsort(x[rows], kind="stable")]
    window = max(int(len(rows) ** 0.8 / 1.5), 8)
    starts = np.unique(np.linspace(0, len(rows) - window, 15).astype(int))
    sums = (np.append(0, np.cumsum(values[rows])) for values in (x, y))
    ax.plot(*((total[starts + window] - total[starts]) / window for total in sums), color=CHOSEN, linewidth=1.4)


def _name_rows(ax: Any, names: pd.Index, x: Floats, y: Floats, importance: Floats) -> None:
    """The few that stand out most, except where a name would cover another."""
    rows = np.flatnonzero(np.isfinite([x, y, importance]).all(axis=0))
    if len(rows) <= NAMED_ROWS:
        return
    first = rows[np.argpartition(-importance[rows], NAMED_ROWS)[:NAMED_ROWS]]
    width, height, middle = np.ptp(x[rows]), np.ptp(y[rows]), (x[rows].min() + x[rows].max()) / 2
    named: list[int] = []
    for row in first[np.argsort(-importance[first])]:
        if all(abs(x[row] - x[other]) > 0.15 * width or abs(y[row] - y[other]) > 0.06 * height for other in named):
            named.append(row)
            side, shift = ("right", -6) if x[row] > middle else ("left", 6)
            place = {"xytext": (shift, 0), "textcoords": "offset points", "ha": side, "va": "center"}
            ax.annotate(visible(row_name(names[row]))[:20], (x[row], y[row]), **place, **{**LITERAL, "fontsize": 7})
