"""How variables become the columns of a term."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import patsy
from patsy.contrasts import code_contrast_matrix
from patsy.redundancy import pick_contrasts_for_term

from ..errors import BestSubsetError
from ..formula.values import Levels, Numeric, Values
from ..formula.variables import Term, Variable, label_of, term_label
from ..storage import stored
from ..typing import Floats

_MOST_FACTORS = 12
"""In one term. To code a term, patsy goes through every subset of its factors."""


@stored("Part")
@dataclass(frozen=True, eq=False)
class CodedVariable:
    """One variable's columns within a product."""

    variable: Variable
    suffixes: tuple[str, ...] = ("",)
    levels: tuple[str, ...] | None = None
    """None for a numeric variable."""
    contrast: Floats | None = None
    """A row for each level. None stands for dummies of the last `len(suffixes)` levels."""

    def columns(self, values: Values) -> np.ndarray:
        if isinstance(values, Numeric):
            return values.values
        if self.contrast is not None:
            return self.contrast[values.codes]
        return values.codes[:, None] == np.arange(len(values.levels) - len(self.suffixes), len(values.levels))


Product = tuple[CodedVariable, ...]


@stored("Recipe")
@dataclass(frozen=True, eq=False)
class TermCoding:
    """The columns of a term: products side by side. In each, as in patsy and R, the first part varies fastest."""

    products: tuple[Product, ...]
    kept: tuple[int, ...] | None = None
    """The columns that remain, where some were redundant."""

    @classmethod
    def of(cls, recipe: TermCoding | str) -> TermCoding:
        return cls(((CodedVariable(recipe),),)) if isinstance(recipe, str) else recipe

    @property
    def parts(self) -> list[CodedVariable]:
        return [part for product in self.products for part in product]

    @property
    def factors(self) -> set[Variable]:
        return {part.variable for product in self.products for part in product if part.levels is not None}

    @property
    def width(self) -> int:
        if self.kept is not None:
            return len(self.kept)
        return sum(math.prod(len(part.suffixes) for part in product) for product in self.products)

    def names(self) -> list[str]:
        names = []
        for product in self.products:
            choices = [[label_of(part.variable) + suffix for suffix in part.suffixes] for part in reversed(product)]
            names += [":".join(reversed(choice)) for choice in itertools.product(*choices)]
        return names if self.kept is None else [names[column] for column in self.kept]

    def write(self, values: Mapping[Any, Values], zeros: Floats) -> None:
        """Put the columns into a block of zeros. A factor's dummies touch one cell a row, however many they are."""
        part, *others = self.parts
        factor = values[part.variable]
        if others or isinstance(factor, Numeric) or part.contrast is not None or self.kept is not None:
            zeros[:] = self.columns(values)
            return
        columns = factor.codes - (len(factor.levels) - len(part.suffixes))
        rows = np.flatnonzero(columns >= 0)
        zeros[rows, columns[rows]] = 1

    def columns(self, values: Mapping[Any, Values]) -> np.ndarray:
        blocks = []
        for first, *others in self.products:
            block = first.columns(values[first.variable])
            for part in others:
                block = (part.columns(values[part.variable])[:, :, None] * block[:, None, :]).reshape(len(block), -1)
            blocks.append(block)
        columns = blocks[0] if len(blocks) == 1 else np.hstack(blocks)
        return columns if self.kept is None else columns[:, self.kept]


def code_terms(terms: list[Term], values: Mapping[Any, Values], spanned: set[Term]) -> list[TermCoding]:
    """Code terms as patsy does: a factor loses a level where lower-order terms already span it.

    `spanned` holds the other terms of the model, which are numeric. The empty term is the intercept.
    """
    covered: defaultdict[frozenset[Variable], set[Any]] = defaultdict(set)
    simple: defaultdict[frozenset[Variable], list[Term]] = defaultdict(list)
    recipes = {}
    for term in sorted(terms, key=len):
        numeric = frozenset(variable for variable in term if isinstance(values[variable], Numeric))
        codings: list[dict[Variable, bool]]
        if len(term) - len(numeric) > _MOST_FACTORS:
            raise BestSubsetError(
                f"{term_label(term)!r} crosses more than {_MOST_FACTORS} factors. For a level in each cell that has "
                "rows, write interaction(a, b, ...)."
            )
        if len(numeric) == len(term) or (len(term) == 1 and () in spanned):
            # The coding of these terms does not depend on other terms, so patsy's slow search is skipped.
            codings = [{name: False for name in term if name not in numeric}]
            simple[numeric].append(term)
        else:
            earlier = simple.pop(numeric, []) + (
                [tuple(numeric)] if len(numeric) < 2 and tuple(numeric) in spanned else []
            )
            for other in sorted(earlier, key=len):
                pick_contrasts_for_term(patsy.Term(other), numeric, covered[numeric])
            codings = pick_contrasts_for_term(patsy.Term(term), numeric, covered[numeric])
        recipes[term] = TermCoding(
            tuple(
                tuple(_part(name, values[name], full.get(name)) for name in term if name in numeric or name in full)
                for full in codings
            )
        )
    return [recipes[term] for term in terms]


def _part(variable: Variable, values: Values, full: bool | None) -> CodedVariable:
    if isinstance(values, Numeric):
        width = values.values.shape[1]
        return (
            CodedVariable(variable)
            if width == 1
            else CodedVariable(variable, tuple(f"[{column}]" for column in range(width)))
        )
    names = values.names
    if values.contrast is None:
        suffixes = [f"[{name}]" for name in names] if full else [f"[T.{name}]" for name in names[1:]]
        return CodedVariable(variable, tuple(suffixes), names)
    try:
        coded = code_contrast_matrix(bool(full), _whole_where_possible(values), values.contrast)
        if len(coded.matrix) != len(names):
            raise ValueError(f"it has {len(coded.matrix)} rows for the {len(names)} levels in use")
    except (AttributeError, IndexError) as error:
        wanted = "a matrix, or a name such as contr.sum or Sum without quotes"
        raise BestSubsetError(f"The contrast of {label_of(variable)} must be {wanted}.") from error
    except (patsy.PatsyError, ValueError, TypeError) as error:
        raise BestSubsetError(f"The contrast of {label_of(variable)} cannot be applied: {error}.") from error
    return CodedVariable(variable, tuple(coded.column_suffixes), names, np.array(coded.matrix, dtype=float))


def _whole_where_possible(values: Levels) -> list[Any]:
    return [int(level) if isinstance(level, float) and level.is_integer() else level for level in values.levels]
