"""Remove the columns of a term that add nothing to it: empty cells, and a full set of dummies beside an intercept."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..columns import adds_to_earlier, starts_of
from .column_checks import CONSTANT, constant_columns
from .model_matrix import ModelMatrix


def without_redundant_columns(matrix: ModelMatrix, intercept: bool, set_aside: dict[str, str]) -> ModelMatrix:
    """Empty cells go without a word. Other losses, and terms with no column left, are added to `set_aside`."""
    keep = np.ones(matrix.X.shape[1], dtype=bool)
    recipes = list(matrix.recipes)
    for term in _suspects(matrix):
        recipe, label, own = matrix.coded[term], matrix.labels[term], matrix.span(term)
        has_cells = len(matrix.terms[term]) > 1 and bool(recipe.factors)
        margins = matrix.margins.get(term, ()) if has_cells else ()
        lower = [column for margin in margins for column in matrix.span(margin)]
        kept = np.flatnonzero(adds_to_earlier(matrix.X[:, [*lower, *own]], intercept)[len(lower) :]).tolist()
        if len(kept) == len(own):
            continue
        keep[own.start : own.stop] = np.isin(np.arange(len(own)), kept)
        recipes[term] = replace(recipe, kept=tuple(kept))
        if not kept:
            set_aside[label] = "has empty cells that leave it no column" if has_cells else CONSTANT
        elif not has_cells:
            lost = (name for name, stays in zip(recipe.names(), keep[own], strict=True) if not stays)
            set_aside.update(dict.fromkeys(lost, f"adds nothing to the other columns of {label!r}"))
    if keep.all():
        return matrix
    widths = np.add.reduceat(keep, matrix.starts[:-1], dtype=np.intp)
    left = np.flatnonzero(widths)
    labels, terms = [matrix.labels[term] for term in left], [matrix.terms[term] for term in left]
    return ModelMatrix(matrix.X[:, keep], labels, terms, [recipes[term] for term in left], starts_of(widths[left]))


def _suspects(matrix: ModelMatrix) -> list[int]:
    """The terms that may have such columns. Those of one variable have been screened, and dummies are independent."""
    suspects: list[int] = []
    products: list[int] = []
    for term, recipe in matrix.coded.items():
        first, *others = recipe.parts
        if others and recipe.factors:
            suspects.append(term)
        elif others or first.levels is None or first.contrast is not None:
            (suspects if recipe.width > 1 else products).append(term)
    constant = set(constant_columns(matrix.X).tolist()) if products else set()
    return sorted(suspects + [term for term in products if matrix.starts[term] in constant])
