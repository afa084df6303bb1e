"""Fill the design matrix term by term, and remove the columns that add nothing to their term."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..columns import adds_to_earlier, starts_of
from ..errors import BestSubsetError
from ..formula.table import require_room, row_name
from ..formula.values import Levels, Numeric
from ..formula.variables import Term, term_label
from ..typing import Floats, Ints, Terms
from .coding import TermCoding, code_terms
from .column_checks import CONSTANT, constant_columns
from .model_frame import ModelFrame, all_finite


@dataclass(eq=False)
class ModelMatrix:
    """Columns, with the terms that own them."""

    X: Floats
    labels: list[str]
    terms: list[Term]
    """The variables of each term. A group counts as one."""
    recipes: list[TermCoding | str]
    starts: Ints

    def __post_init__(self) -> None:
        self.coded = {term: recipe for term, recipe in enumerate(self.recipes) if not isinstance(recipe, str)}
        self.margins = _margins(self.terms) if self.coded else {}

    @cached_property
    def plain(self) -> set[str]:
        """The numeric columns that are terms as they stand."""
        return {recipe for recipe in self.recipes if isinstance(recipe, str)}

    def span(self, term: int) -> range:
        return range(self.starts[term], self.starts[term + 1])

    def keeping(self, keep: NDArray[np.bool_], recipes: list[TermCoding | str]) -> ModelMatrix:
        """With these columns and the recipes that make them. A term that is left with no column is gone."""
        if keep.all():
            return self
        widths = np.add.reduceat(keep, self.starts[:-1], dtype=np.intp)
        left = np.flatnonzero(widths)
        labels, terms = [self.labels[term] for term in left], [self.terms[term] for term in left]
        return ModelMatrix(self.X[:, keep], labels, terms, [recipes[term] for term in left], starts_of(widths[left]))


def _margins(terms: list[Term]) -> dict[int, Terms]:
    """For each interaction, the positions of the terms that are made of some of its variables."""
    interactions = [position for position, term in enumerate(terms) if len(term) > 1]
    place = {frozenset(term): position for position, term in enumerate(terms)} if interactions else {}
    orders, margins = set(map(len, place)), {}
    for position in interactions:
        term = terms[position]
        sizes = [size for size in orders if size < len(term)]
        if sum(math.comb(len(term), size) for size in sizes) > len(place):
            lower = [other for variables, other in place.items() if variables < frozenset(term)]
        else:
            subsets = (frozenset(some) for size in sizes for some in itertools.combinations(term, size))
            lower = [place[subset] for subset in subsets if subset in place]
        if lower:
            margins[position] = tuple(sorted(lower))
    return margins


def fill(terms: list[Term], frame: ModelFrame, intercept: bool) -> ModelMatrix:
    names = frame.block_names
    if len(terms) == len(names) and terms == list(zip(names)):
        return ModelMatrix(frame.block, names, terms, list(names), np.arange(len(names) + 1, dtype=np.int32))

    place: dict[object, int] = dict(zip(names, range(len(names)), strict=True))
    is_plain = [len(term) == 1 and term[0] in place for term in terms]
    coded = [term for term, plain in zip(terms, is_plain, strict=True) if not plain]
    values = {}
    for variable in {variable for term in coded for variable in term}:
        found = Numeric(frame.block[:, place[variable], None]) if variable in place else frame.values[variable]
        values[variable] = found.without_unused() if isinstance(found, Levels) else found
    spanned = {term for term, plain in zip(terms, is_plain, strict=True) if plain} | ({()} if intercept else set())
    recipe_of = dict(zip(coded, code_terms(coded, values, spanned), strict=True))
    recipes: list[TermCoding | str] = [recipe_of.get(term) or str(term[0]) for term in terms]
    labels = list(map(term_label, terms))

    widths = [1 if isinstance(recipe, str) else recipe.width for recipe in recipes]
    if coded:
        widest = max(range(len(terms)), key=widths.__getitem__)
        advice = f"The widest term, {labels[widest]!r}, has {widths[widest]:,}. Use fewer levels, terms or rows."
        require_room(len(frame.rows), sum(widths), advice)
    starts = starts_of(widths)
    X = np.zeros((len(frame.rows), starts[-1]), order="F")
    plain_terms = np.flatnonzero(is_plain)
    sources = [place[terms[term][0]] for term in plain_terms]
    X[:, starts[plain_terms]] = frame.block if sources == list(range(len(names))) else frame.block[:, sources]
    with np.errstate(over="ignore", invalid="ignore"):
        for recipe, start, width in zip(recipes, starts.tolist(), widths, strict=False):
            if isinstance(recipe, TermCoding):
                recipe.write(values, X[:, start : start + width])
    if any(len(term) > 1 for term in coded) and not all_finite(X):
        for row, column in np.argwhere(~np.isfinite(X))[:1].tolist():
            label = labels[np.searchsorted(starts, column, side="right") - 1]
            raise BestSubsetError(
                f"{label!r} overflows to infinity in {row_name(frame.index, row)}. Rescale its variables."
            )
    return ModelMatrix(X, labels, terms, recipes, starts)


def without_redundant_columns(
    matrix: ModelMatrix, frame: ModelFrame, intercept: bool, set_aside: dict[str, str]
) -> ModelMatrix:
    """The columns of empty cells are dropped in silence. Other lost columns and terms are added to `set_aside`."""
    keep = np.ones(matrix.X.shape[1], dtype=bool)
    recipes = list(matrix.recipes)
    for term in _suspects(matrix):
        recipe, label, own = matrix.coded[term], matrix.labels[term], matrix.span(term)
        has_cells = len(matrix.terms[term]) > 1 and bool(recipe.factors)
        margins = matrix.margins.get(term, ()) if has_cells else ()
        lower = [column for margin in margins for column in matrix.span(margin)]
        columns = matrix.X[:, [*lower, *own]]
        # A cell that only imputed values fill would be empty in some of the imputations.
        if (observed := frame.observed_rows(matrix.terms[term])) is not None:
            columns = columns[observed]
        kept = np.flatnonzero(adds_to_earlier(columns, intercept)[len(lower) :]).tolist() if len(columns) else []
        if len(kept) == len(own):
            continue
        keep[own.start : own.stop] = np.isin(np.arange(len(own)), kept)
        recipes[term] = replace(recipe, kept=tuple(kept))
        if not kept:
            set_aside[label] = "has empty cells that leave it no column" if has_cells else CONSTANT
        elif not has_cells:
            lost = (name for name, stays in zip(recipe.names(), keep[own], strict=True) if not stays)
            set_aside.update(dict.fromkeys(lost, f"adds nothing to the other columns of {label!r}"))
    return matrix.keeping(keep, recipes)


def _suspects(matrix: ModelMatrix) -> list[int]:
    """The terms that may have redundant columns. Plain columns were checked earlier, and dummies are independent."""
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
