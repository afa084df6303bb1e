"""The left-hand side, as numbers and levels that a family can interpret."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError, listing
from ..files import ValueLabel
from ..formula.expression import Expression, alias
from ..formula.table import DataTable
from ..formula.values import (
    Levels,
    Numeric,
    are_codes,
    as_number,
    in_alphabetical_order,
    levels_as_numbers,
    non_answers,
)
from ..formula.variables import GivenArray, Source, columns_read, label_of
from .column_checks import DATES, why_no_factor
from .design import Response
from .model_frame import ModelFrame
from .specification import Specification

_NO_EVENT = re.compile(r"(?i)censor|alive|living|surviv|free\b|^(no|not|none|still)\b")


def response_of(specification: Specification, frame: ModelFrame) -> Response:
    columns: list[np.ndarray] = []
    names: list[str] = []
    levels: list[tuple[str, ...] | None] = []
    ordered, unranked = False, tuple[str, ...]()
    for source in specification.response:
        label, values = label_of(source), frame.values[source]
        if isinstance(values, Levels):
            if specification.response_kind == "survival" and source is specification.response[-1]:
                _check_labelled_status(values, label, frame)
            values = _as_amounts(values, label, frame) if len(specification.response) > 1 else values
        if isinstance(values, Levels):
            values = _classes(values, label, frame)
        if isinstance(values, Levels):
            ordered = len(specification.response) == 1 and (values.ordered or values.names == ("False", "True"))
            unranked = non_answers(values)
            columns.append(values.codes.astype(float))
            names.append(label)
            levels.append(values.names)
        else:
            width = values.values.shape[1]
            columns += list(values.values.T)
            names += [label] if width == 1 else [f"{label}[{column}]" for column in range(width)]
            levels += [None] * width
    if len(columns) not in (1, 2, 3):
        raise BestSubsetError(
            f"The response {specification.response_label!r} has {len(columns)} columns. It needs one, or "
            "successes and failures, or times and a status."
        )
    return Response(
        specification.response_label,
        np.column_stack(columns),
        tuple(names),
        tuple(levels),
        specification.response_kind,
        frame.index,
        ordered,
        _derived_terms(specification) if len(columns) > 1 and specification.formula else (),
        unranked,
    )


def _derived_terms(specification: Specification) -> tuple[str, ...]:
    """The terms, offsets and strata that read a row's own stop time or status.

    What is known when a row's interval begins may be used: its start time, the `entry` of `exit - entry`, and lags.
    """
    table, roles, response = specification.table, specification.roles.sources, specification.response
    start = _columns_used(response[0], table) if len(response) == 3 else set()
    outcome: set[str] = set()
    for source in response[-2:]:
        outcome |= (_columns_used(source, table, unless_after="-") - start) or _columns_used(source, table)
    terms = [*specification.terms, *zip(roles.get("offset", ())), *zip(roles.get("strata", ()))]
    variables = {variable for term in terms for variable in term if type(variable) is not str or variable in outcome}
    derived = {variable for variable in variables if outcome & _columns_used(variable, table, unless_after="lag (")}
    return tuple(":".join(map(label_of, term)) for term in terms if not derived.isdisjoint(term))


def _columns_used(source: Source, table: DataTable, unless_after: str | None = None) -> set[str]:
    """The single columns that a variable reads, except where its code has `unless_after` just before them."""
    names = set(columns_read(source))
    if unless_after and isinstance(source, Expression):
        code = source.source.replace(f"{unless_after} _", "")
        names = {name for place, name in enumerate(source.variables) if alias(place) in code}
    return {name for name in names if table.column(name).ndim == 1} | columns_behind([source], table)


def columns_behind(response: Sequence[Source], table: DataTable) -> set[str]:
    """The table's columns that a response holds though it does not name them, as `np.log(data["y"])` does."""
    found = set()
    for source in response:
        if isinstance(source, GivenArray):
            if getattr(source.values, "name", None) is not None and source.label in table.names:
                found |= _equal_columns(source.values, table, [source.label])
        elif isinstance(source, Expression) and table.extra.keys() & source.variables:
            for part in source.parts(table):
                found |= _equal_columns(part, table, table.names)
    return found


def _equal_columns(values: Any, table: DataTable, names: Sequence[str]) -> set[str]:
    if np.ndim(values) not in (1, 2) or len(values) != table.n_rows or not table.n_rows:
        return set()
    found = set()
    for _, part in pd.DataFrame(values).items():
        cells = part.to_numpy(dtype=object, na_value=None)
        for name in (name for name in names if table.is_unique(name)):
            heads, whole = (pd.Series(table.column(name)[:stop]) for stop in (8, None))
            if all(
                each.to_numpy(object, na_value=None).tolist() == cells[: len(each)].tolist() for each in (heads, whole)
            ):
                found.add(name)
    return found


def _check_labelled_status(values: Levels, label: str, frame: ModelFrame) -> None:
    """The higher code marks an event. Files from SPSS often code it the other way, which only the labels tell."""
    levels = values.without_unused().levels
    if len(levels) == 2 and all(isinstance(level, ValueLabel) for level in levels):
        censored, event = sorted(levels, key=lambda level: level.code)
        if _NO_EVENT.search(event) and not _NO_EVENT.search(censored):
            raise BestSubsetError(
                f"The higher code of the status {label!r} marks an event, but its label is {event!r}. "
                f"Say which is the event, as in {label} == {censored!r}."
            )
        frame.remarks.append(f"{label}: the event is {event}.")


def _as_amounts(values: Levels, label: str, frame: ModelFrame) -> Levels | Numeric:
    """Read times, counts and a status as numbers, even if they are held as durations or as categories."""
    if values.levels and all(isinstance(level, datetime.timedelta) for level in values.levels):
        frame.remarks.append(f"{label} is counted in days.")
        days = [level / datetime.timedelta(days=1) for level in values.levels]
        return Numeric(np.array(days)[values.codes, None])
    if values.names != ("False", "True") and None not in map(as_number, values.without_unused().levels):
        return Numeric(frame.finite(levels_as_numbers(values, label, frame.index), label)[:, None])
    return values


def _classes(values: Levels, label: str, frame: ModelFrame) -> Levels | Numeric:
    if values.names == ("False", "True"):
        return values
    offered, values = values, values.without_unused()
    if not values.is_text and (unused := [name for name in offered.names if name not in set(values.names)]):
        frame.remarks.append(f"These classes of {label} have no rows, and are left out: {listing(unused)}.")
    reason = why_no_factor(values, True, frame.index) or ""
    if reason == DATES:
        raise BestSubsetError(f"The response {label!r} holds dates or times. Give numbers, such as a count of days.")
    if reason.startswith("looks numeric") or (values.is_text and are_codes(values.levels)):
        return levels_as_numbers(values, label, frame.index)
    return in_alphabetical_order(values)
