"""Which terms are in the best models, as leaps draws it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.outcome import Outcome
from ...search.request import Found
from ..formats import criterion_cells
from ..parameters import forced_groups, shown_terms
from .canvas import (
    CHOSEN,
    INK,
    LITERAL,
    MOST_LABELS,
    Canvas,
    figure_of,
    inches,
    matplotlib_module,
    shortened,
    side_note,
)

MOST_MODELS = 25
CELL_INCHES = 0.2


def subsets(outcome: Outcome, canvas: Canvas) -> Any:
    kept = _best_first(outcome)
    models = kept[:MOST_MODELS]
    terms = _terms_shown(outcome, models)
    labels = shortened(shown_terms(outcome, tuple(terms), forced_groups(outcome, outcome.plan.constraints.forced)))
    width = max(CELL_INCHES * len(terms) + 1.4, 6.4)
    ax = canvas.axes(width, max(CELL_INCHES * len(models), 1.2) + inches(labels) + 0.7)
    cells = _cells(outcome, models, terms)
    ax.imshow(cells, aspect="auto", interpolation="none", extent=(0, cells.shape[1], len(models), 0))
    ax.hlines(range(1, len(models)), 0, cells.shape[1], color="white", linewidth=1)
    ax.vlines(range(1, len(terms)), 0, len(models), color="white", linewidth=1)
    upright = inches(labels) * len(terms) < width - 1.6
    ax.set_xticks(np.arange(len(terms)) + 0.5, labels, rotation=0 if upright else 90, **LITERAL)
    values = criterion_cells(outcome, outcome.values(models))
    rows = ["* " * (found.terms == outcome.chosen.terms) + value for found, value in zip(models, values, strict=True)]
    ax.set_yticks(np.arange(len(models)) + 0.5, rows, **LITERAL)
    ax.set_ylabel(outcome.criterion_name, parse_math=False, usetex=False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    shares = {"models kept": (len(models), len(kept)), "terms": (len(terms), outcome.problem.n_terms)}
    side_note(ax, "; ".join(f"{part} of {whole:,} {noun}" for noun, (part, whole) in shares.items() if part < whole))
    return figure_of(ax)


def _best_first(outcome: Outcome) -> list[Found]:
    """Every model kept, the chosen one first."""
    found = [outcome.chosen, *outcome.selection.verdict.ranking, *outcome.findings.of_all_sizes]
    others = [model for model in {model.terms: model for model in found}.values() if model.terms != found[0].terms]
    sign = -1 if outcome.plan.criterion._larger_is_better else 1
    return [found[0], *(others[place] for place in np.argsort(sign * outcome.values(others), kind="stable"))]


def _terms_shown(outcome: Outcome, models: Sequence[Found]) -> list[int]:
    """All terms if they fit, or else those of the best models."""
    hidden = {term for group in forced_groups(outcome, outcome.plan.constraints.forced) for term in group.terms[1:]}
    if outcome.problem.n_terms - len(hidden) <= MOST_LABELS:
        return [term for term in range(outcome.problem.n_terms) if term not in hidden]
    return sorted([*dict.fromkeys(t for found in models for t in found.terms if t not in hidden)][:MOST_LABELS])


def _cells(outcome: Outcome, models: Sequence[Found], terms: list[int]) -> Any:
    """The colour of each cell: paler for worse models."""
    rgb = matplotlib_module("matplotlib.colors").to_rgb
    cells = np.full((len(models), max(len(terms), 1), 3), 0.955)
    for row, found, strength in zip(cells, models, np.linspace(1, 0.4, len(models)), strict=True):
        colour = np.array(rgb(CHOSEN if found.terms == outcome.chosen.terms else INK))
        row[np.flatnonzero(np.isin(terms, found.terms))] = 1 - strength * (1 - colour)
    return cells
