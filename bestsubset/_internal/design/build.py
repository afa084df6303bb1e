"""From a specification to a design: the steps in their order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..columns import unused_label
from ..errors import BestSubsetError, listing
from ..formula.expression import Expression
from ..formula.functions import SPECIALS
from ..formula.table import take
from ..formula.values import Numeric
from ..formula.variables import columns_read, label_of
from ..typing import Terms
from .absorbed import remarks_on_effects, without_spanned_columns
from .absorption import Absorption
from .design import Design
from .encoder import TermEncoder
from .groups import grouped
from .model_frame import ModelFrame
from .model_matrix import ModelMatrix, fill, without_redundant_columns
from .placeholders import gaps_in_use, hold_places, observed
from .precision import with_exact_dependence
from .response import response_of
from .specification import Specification
from .spot_checks import SpotCheck, spot_checks
from .usable_terms import UsableTerms


def build(specification: Specification, missing: str, groups: Mapping[str, str] | None = None) -> Design:
    """`groups` gives the term of each column, for a specification without interactions."""
    if absorbs := "absorb" in specification.roles.sources:
        # The effects span a constant, so factors are coded as beside an intercept.
        specification = replace(specification, intercept=True)
    roles, candidates = specification.roles, UsableTerms(specification)
    roles.keep_labels_apart()
    frame = ModelFrame(
        specification.table, specification.response, roles.sources.get("freq_weights", [None])[0], missing
    )
    candidates.screen_columns(frame)
    has_trials = specification.response_kind == "counts"
    frame.settle(candidates.variables(), candidates.terms, roles.all_sources(), roles.holding("weights"), has_trials)
    gaps = hold_places(frame, roles)
    response = response_of(specification, frame)
    candidates.screen_values(frame)

    matrix = fill(candidates.terms, frame, specification.intercept)
    if groups is not None:
        matrix = grouped(matrix, groups)
        candidates.set_aside_empty_groups(groups, matrix.labels)
    if matrix.coded:
        matrix = without_redundant_columns(matrix, frame, specification.intercept, candidates.set_aside)
        _refuse_equal_labels(matrix.labels)
    design_fields, encoder_fields = roles.fields(frame)
    if absorbs:
        absorption, labels = Absorption(design_fields["absorbed"], None), map(label_of, roles.sources["absorb"])
        frame.remarks += remarks_on_effects(absorption, list(labels), design_fields.get("frequencies"))
        matrix = without_spanned_columns(matrix, frame, absorption, candidates.set_aside)
    matrix.X, exact = with_exact_dependence(matrix, frame, specification.intercept)
    columns, renamed = _column_names(matrix)
    if exact:
        totals = listing([columns[column] for column in exact])
        frame.remarks.append(f"Linear combinations of other columns, up to single precision: {totals}.")
    fixed = (*specification.response, *(source for name in SPECIALS for source in roles.sources.get(name, ())))
    return Design(
        X=matrix.X,
        columns=tuple(columns),
        terms=tuple(matrix.labels),
        starts=matrix.starts,
        categorical=frozenset(term for term, recipe in matrix.coded.items() if recipe.factors),
        margins=matrix.margins,
        coding_needs=_coding_needs(matrix),
        set_aside=tuple(candidates.set_aside),
        intercept=specification.intercept and not absorbs,
        response=response,
        kept_rows=frame.rows,
        rows_missing=frame.rows_missing,
        rows_weightless=frame.rows_weightless,
        formula=specification.formula,
        encoder=_encoder(specification, frame, matrix, renamed=renamed, **encoder_fields),
        notices=(*specification.notices, *candidates.notices(), *frame.notices),
        inputs=_inputs(specification, frame, matrix),
        fixed_inputs=tuple(name for source in fixed for name in columns_read(source)) if specification.formula else (),
        remarks=tuple(frame.remarks),
        imputes=missing == "impute",
        gaps=gaps_in_use(gaps, frame, matrix),
        unimputed=frozenset(code.label for code in frame.unimputed),
        absorbed_in_formula=specification.absorbed_in_formula,
        **design_fields,
    )


def _inputs(specification: Specification, frame: ModelFrame, matrix: ModelMatrix) -> dict[str, Any]:
    names = [name for name in frame.values if isinstance(name, str)]
    names += [part.variable for recipe in matrix.coded.values() for part in recipe.parts if type(part.variable) is str]
    names = [name for name in names if name not in specification.response or name in frame.table.not_numeric]
    columns = {name: frame.table.column(name) for name in names if name not in matrix.plain}
    return {name: take(column, frame.rows) for name, column in columns.items() if column.ndim == 1}


def _encoder(specification: Specification, frame: ModelFrame, matrix: ModelMatrix, **fields: Any) -> TermEncoder:
    inputs = [name for name, values in frame.values.items() if isinstance(name, str) and isinstance(values, Numeric)]
    return TermEncoder(
        matrix.recipes,
        numeric_inputs=frozenset(inputs),
        layout=None if specification.formula else frame.table.names,
        had_names=not frame.table.is_matrix,
        witnesses={
            code.label: _spot_checks(code, frame)
            for code in frame.values
            if isinstance(code, Expression) and code not in specification.response
        },
        **fields,
    )


def _spot_checks(code: Expression, frame: ModelFrame) -> tuple[SpotCheck, ...]:
    values, rows = observed(frame, code)
    return spot_checks(code, values, frame.table, rows)


def _coding_needs(matrix: ModelMatrix) -> dict[int, Terms]:
    """For each interaction, the margins that lack only factors of it, or all its margins if it has lost columns."""
    needs = {}
    for term, margins in matrix.margins.items():
        recipe, variables = matrix.coded[term], set(matrix.terms[term])
        if factors := recipe.factors:
            by_factors = tuple(margin for margin in margins if variables.difference(matrix.terms[margin]) <= factors)
            needs[term] = by_factors if recipe.kept is None else margins
    return {term: needed for term, needed in needs.items() if needed}


def _refuse_equal_labels(labels: list[str]) -> None:
    if len(set(labels)) < len(labels):
        ((label, _),) = Counter(labels).most_common(1)
        raise BestSubsetError(f"Two terms would be called {label!r}. Rename the column of that name.")


def _column_names(matrix: ModelMatrix) -> tuple[Sequence[str], dict[int, Sequence[str]]]:
    """Distinct names. A generated name such as `g[T.b]` is changed if a column of the user's has it already."""
    names = [recipe for recipe in matrix.recipes if isinstance(recipe, str)]
    if not matrix.coded:
        return names, {}
    taken, names = set(names), []
    renamed: dict[int, Sequence[str]] = {}
    for term, recipe in enumerate(matrix.recipes):
        if isinstance(recipe, str):
            names.append(recipe)
            continue
        own = recipe.names()
        for position, name in enumerate(own):
            if name in taken:
                own[position], renamed[term] = unused_label(name, taken), own
            taken.add(own[position])
        names += own
    return names, renamed
