"""Imputations that were made elsewhere, and come as a list of completed tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..design.coding import TermCoding
from ..design.design import Design
from ..design.gaps import why_too_sparse
from ..design.spot_checks import is_row_by_row
from ..design.submodel import frame_of
from ..errors import BestSubsetError, listing
from ..formula.expression import Expression
from ..typing import Floats, Masks
from .imputations import Imputations
from .imputer import Imputer

_ALIKE = "Completed tables must have the same rows, columns and levels, and differ only in the imputed cells."


def are_tables(data: Any) -> bool:
    """Whether the data are a list of tables, and not one table as a list of rows."""
    if not isinstance(data, list | tuple) or not data:
        return False
    first = data[0]
    return any(map(np.ndim, first.values())) if isinstance(first, Mapping) else len(getattr(first, "shape", ())) == 2


def designs_of(tables: Sequence[Any], design_of: Callable[[Any], Design]) -> list[Design]:
    """A design for each table, all with the columns of the first."""
    designs: list[Design] = []
    for number, table in enumerate(tables, 1):
        try:
            design = design_of(table)
            if design.gaps:
                raise BestSubsetError(
                    f'It still has gaps in {listing(list(design.gaps))}. missing="impute" takes one table.'
                )
            designs.append(_like(designs[0], design, table) if designs else design)
        except BestSubsetError as error:
            raise BestSubsetError(f"Table {number} of the {len(tables)} completed ones: {error}") from None
    return designs


def _like(first: Design, design: Design, table: Any) -> Design:
    """The design, after checking it against the first. Transforms keep the knots and means that they learnt there."""
    sizes = [len(each.X) + each.rows_missing + each.rows_weightless for each in (design, first)]
    if sizes[0] != sizes[1]:
        raise BestSubsetError(f"It has {sizes[0]:,} rows, but the first has {sizes[1]:,}. {_ALIKE}")
    if not np.array_equal(design.kept_rows, first.kept_rows):
        raise BestSubsetError(f"It has gaps or zero weights in other rows than the first. {_ALIKE}")
    if unshared := sorted(set(design.terms) ^ set(first.terms)):
        raise BestSubsetError(f"It and the first do not share the terms {listing(unshared)}. {_ALIKE}")
    if design.response.levels != first.response.levels:
        raise BestSubsetError(f"Its response has other levels than that of the first. {_ALIKE}")
    groups = "strata", "clusters", "second_clusters", "absorbed"
    for role in ("weights", "sampling_weights", "frequencies", "offset", *groups):
        if not np.array_equal(getattr(design, role), getattr(first, role)):
            raise BestSubsetError(
                f"It differs from the first in its {role.replace('_', ' ')}. Only the candidates and the response can "
                "be imputed: leave out the rows that lack anything else."
            )
    X, encoder = np.empty_like(first.X), replace(first.encoder, witnesses={})
    for term, label in enumerate(first.terms):
        recipe, own = TermCoding.of(first.encoder.recipes[term]), design.terms.index(label)
        other, span = TermCoding.of(design.encoder.recipes[own]), slice(*first.starts[term : term + 2])
        if any(code.learners or code.summaries for code in _code_of(recipe)):
            X[:, span] = encoder.columns(table, (term,)).to_numpy()[first.kept_rows]
        elif _levels(recipe) == _levels(other) and recipe.names() == other.names():
            X[:, span] = design.X[:, slice(*design.starts[own : own + 2])]
        else:
            found = [listing(_levels(each) or ["numbers"]) for each in (other, recipe)]
            raise BestSubsetError(f"{label!r} has {found[0]} here, but {found[1]} in the first. {_ALIKE}")
    if not np.isfinite(X).all():
        raise BestSubsetError("It has values outside the range that a transform learnt from the first.")
    # Only X and the inputs are read later, and the terms must stand as in the first.
    return replace(first, X=X, inputs=design.inputs, response=design.response)


def _levels(recipe: TermCoding) -> list[str]:
    return [level for part in recipe.parts for level in part.levels or ()]


def _code_of(recipe: TermCoding) -> list[Expression]:
    return [part.variable for part in recipe.parts if isinstance(part.variable, Expression)]


def imputations_of(designs: Sequence[Design], responses: Floats) -> tuple[Design, Imputations | None]:
    """The first design with its gaps, which are the cells that differ. Equal tables have no imputations."""
    first, differs = replace(designs[0], imputes=True), np.zeros(designs[0].X.shape, dtype=bool)
    for design in designs[1:]:
        differs |= design.X != first.X
    same_response = bool((responses == responses[0]).all())
    if same_response and not differs.any():
        remark = "The completed tables agree in all the variables of the model, so there is nothing to pool."
        return replace(first, remarks=(*first.remarks, remark)), None
    design = replace(first, gaps=_differing_cells(designs))
    rows, columns = np.flatnonzero(differs.any(axis=1)), np.flatnonzero(differs.any(axis=0))
    values = np.array([each.X[np.ix_(rows, columns)] for each in designs])
    every_row, every_column = map(np.arange, first.X.shape)
    obstacle = _obstacle(design) if same_response else "the completed tables differ in the response"
    found = None if same_response else responses
    return design, Imputations(Imputer(design), None, every_row, every_column, rows, columns, values, found, obstacle)


def _differing_cells(designs: Sequence[Design]) -> dict[str, Masks]:
    terms = tuple(range(len(designs[0].terms)))
    first = frame_of(designs[0], terms).reset_index(drop=True).astype(object)
    differs = pd.DataFrame(False, first.index, first.columns)
    for design in designs[1:]:
        other = frame_of(design, terms).reset_index(drop=True).astype(object)[first.columns]
        differs |= first.where(first.notna(), "") != other.where(other.notna(), "")
    if differs.mean(axis=1).median() > 0.5 and differs.any().all():
        raise BestSubsetError(f"The tables differ in most of their cells, as if their rows were reordered. {_ALIKE}")
    return {str(name): cells.to_numpy() for name, cells in differs.items() if cells.any()}


def _obstacle(design: Design) -> str:
    """Why a resample could not be imputed afresh, or the empty text."""
    for name, gaps in design.gaps.items():
        if why_too_sparse(gaps):
            return f"the completed tables agree on {name!r} in too few rows to impute it from"
    for code in (code for recipe in design.encoder.recipes for code in _code_of(TermCoding.of(recipe))):
        is_computable = set(code.variables) <= {*design.inputs, *design.columns} and is_row_by_row(
            code, design.encoder.witnesses.get(code.label, ())
        )
        if design.gaps.keys() & code.variables and not is_computable:
            return f"{code.label} takes imputed values from other rows"
    return ""
