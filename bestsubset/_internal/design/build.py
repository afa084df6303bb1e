"""From a specification to a design: the steps in their order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..columns import unused_label
from ..errors import BestSubsetError, BestSubsetWarning, listing
from ..formula.expression import Expression
from ..formula.table import row_name, take
from ..formula.values import Levels, Numeric, read_levels
from ..formula.variables import GivenArray, Source, Variable, columns_read
from ..typing import Floats, Ints, Terms
from .coding import CodedVariable
from .design import Design
from .encoder import TermEncoder, stratum_names
from .groups import grouped
from .model_frame import ModelFrame
from .model_matrix import ModelMatrix, fill
from .precision import with_exact_dependence
from .redundancy import without_redundant_columns
from .response import response_of
from .specification import Specification
from .spot_checks import spot_checks
from .usable_terms import UsableTerms


def build(specification: Specification, missing: str, groups: Mapping[str, str] | None = None) -> Design:
    """`groups` gives the term of each column, for a specification without interactions."""
    frame, candidates = ModelFrame(specification, missing), UsableTerms(specification)
    candidates.screen_columns(frame)
    frame.settle(candidates.variables())
    response = response_of(specification, frame)
    candidates.screen_values(frame)

    matrix = fill(candidates.terms, frame, specification.intercept)
    if groups is not None:
        matrix = grouped(matrix, groups)
        candidates.set_aside_empty_groups(groups, matrix.labels)
    if matrix.coded:
        matrix = without_redundant_columns(matrix, specification.intercept, candidates.set_aside)
        _refuse_equal_labels(matrix.labels)
    matrix.X, exact = with_exact_dependence(matrix, frame, specification.intercept)
    columns, renamed = _column_names(matrix)
    if exact:
        totals = listing([columns[column] for column in exact])
        frame.remarks.append(f"Linear combinations of other columns, up to single precision: {totals}.")
    offsets = [frame.numbers(source) for source in specification.offsets]
    stratifiers = {variable: _as_levels(variable, frame) for variable in specification.strata}
    strata, names = _strata(list(stratifiers.values()))
    fixed = (*specification.response, *specification.offsets, *specification.strata)
    frequencies = _frequencies(specification, frame)
    if specification.formula and isinstance(specification.cluster, Expression):
        fixed += (specification.cluster,)
    return Design(
        X=matrix.X,
        columns=tuple(columns),
        terms=tuple(matrix.labels),
        starts=matrix.starts,
        categorical=frozenset(term for term, recipe in matrix.coded.items() if recipe.factors),
        margins=matrix.margins,
        coding_needs=_coding_needs(matrix),
        set_aside=tuple(candidates.set_aside),
        intercept=specification.intercept,
        response=response,
        weights=None if specification.weights is None else frame.numbers(specification.weights),
        offset=np.sum(offsets, axis=0) if offsets else None,
        strata=strata,
        stratum_names=names,
        kept_rows=frame.rows,
        rows_missing=frame.rows_missing,
        rows_weightless=frame.rows_weightless,
        formula=specification.formula,
        encoder=_encoder(specification, frame, matrix, renamed, stratifiers),
        notices=(*specification.notices, *candidates.notices(), *frame.notices),
        inputs=_inputs(specification, frame, matrix),
        fixed_inputs=tuple(name for source in fixed for name in columns_read(source)) if specification.formula else (),
        clusters=_clusters(specification, frame),
        cluster_label=None if specification.cluster is None else specification.cluster.label,
        frequencies=frequencies,
        remarks=tuple(frame.remarks),
    )


def _frequencies(specification: Specification, frame: ModelFrame) -> Floats | None:
    if specification.frequencies is None:
        return None
    counts = frame.numbers(specification.frequencies)
    whole = np.round(counts)
    is_fraction = np.abs(counts - whole) > 1e-9 * counts
    if not is_fraction.any():
        return whole
    row, source = int(np.argmax(is_fraction)), specification.frequencies
    name = source.label if isinstance(source, GivenArray) else "freq_weights"
    if counts.sum() < 2:
        raise BestSubsetError(
            f"{name} adds up to {counts.sum():.3g}, but tells how many observations each row stands for. "
            "Scale it to add up to their number. If these weights tell precision, pass them as weights."
        )
    frame.notices.append(
        BestSubsetWarning(
            f"{name} is {counts[row]:g} in {row_name(frame.index, row)}, which is no count. The data are taken "
            f"for {counts.sum():,.6g} observations. If these weights tell precision, pass them as weights."
        )
    )
    return counts


def _clusters(specification: Specification, frame: ModelFrame) -> Ints | None:
    if specification.cluster is None:
        return None
    values = _as_levels(specification.cluster, frame)
    if len(values.levels) < 2:
        raise BestSubsetError(
            f"{specification.cluster.label!r} puts all rows in use in one cluster. Clustering needs several."
        )
    return values.codes.astype(np.int32)


def _inputs(specification: Specification, frame: ModelFrame, matrix: ModelMatrix) -> dict[str, Any]:
    names = [name for name in frame.values if isinstance(name, str)]
    names += [part.variable for recipe in matrix.coded.values() for part in recipe.parts if type(part.variable) is str]
    names = [name for name in names if name not in specification.response or name in frame.table.not_numeric]
    columns = {name: frame.table.column(name) for name in names if name not in matrix.plain}
    return {name: take(column, frame.rows) for name, column in columns.items() if column.ndim == 1}


def _encoder(
    specification: Specification,
    frame: ModelFrame,
    matrix: ModelMatrix,
    renamed: dict[int, Sequence[str]],
    stratifiers: Mapping[Variable, Levels],
) -> TermEncoder:
    offsets = [source for source in specification.offsets if not isinstance(source, GivenArray)]
    inputs = [name for name, values in frame.values.items() if isinstance(name, str) and isinstance(values, Numeric)]
    return TermEncoder(
        matrix.recipes,
        tuple(offsets) if len(offsets) == len(specification.offsets) else None,
        renamed,
        frozenset(inputs),
        layout=None if specification.formula else frame.table.names,
        stratifiers=tuple(CodedVariable(variable, levels=values.names) for variable, values in stratifiers.items()),
        had_names=not frame.table.is_matrix,
        witnesses={
            code.label: spot_checks(code, values, frame.table, frame.rows)
            for code, values in frame.values.items()
            if isinstance(code, Expression) and code not in specification.response
        },
    )


def _coding_needs(matrix: ModelMatrix) -> dict[int, Terms]:
    """The margins that differ from an interaction by factors alone, or all of them if it has lost columns."""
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
    """Distinct names. A made-up one, such as `g[T.b]`, gives way to a column of the user's that has it already."""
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


def _as_levels(variable: Source, frame: ModelFrame) -> Levels:
    values = frame.values[variable]
    return (values if isinstance(values, Levels) else read_levels(frame.numbers(variable), "strata")).without_unused()


def _strata(factors: Sequence[Levels]) -> tuple[Ints | None, tuple[str, ...]]:
    if not factors:
        return None, ()
    codes = np.column_stack([factor.codes for factor in factors])
    _, firsts, places = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return places.ravel().astype(np.int32), tuple(stratum_names([factor.on_rows(firsts) for factor in factors]))
