"""Fill the gaps that are to be imputed for the time being, so that their columns are coded as complete ones are."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..formula.table import require_room
from ..formula.values import Values
from ..formula.variables import Source, columns_read
from ..typing import Masks, Rows
from .coding import TermCoding
from .model_frame import ModelFrame
from .model_matrix import ModelMatrix
from .roles import RowRoles, are_fractions


def hold_places(frame: ModelFrame, roles: RowRoles) -> dict[str, Masks]:
    """Give each gap another row's value. Return the gaps of the columns that the imputable variables read."""
    if not frame.imputable or not _gaps_of_columns(frame):
        return {}
    if counts := roles.sources.get("freq_weights"):
        _write_out(frame, counts[0], roles)
    gaps, places = _gaps_of_columns(frame), {name: place for place, name in enumerate(frame.block_names)}
    frame.block = frame.block.copy()  # It may be the caller's.
    for source in frame.imputable:
        if not (own := [gaps[name] for name in columns_read(source) if name in gaps]):
            continue
        frame.to_impute[source] = np.any(own, axis=0)
        rows = _placeholder_rows(frame.to_impute[source])
        if isinstance(source, str) and source in places:
            frame.block[:, places[source]] = np.nan_to_num(frame.block[rows, places[source]])
        else:
            frame.values[source] = frame.values[source].on_rows(rows)
    return gaps


def _gaps_of_columns(frame: ModelFrame) -> dict[str, Masks]:
    read = {name for source in frame.imputable for name in columns_read(source)}
    gaps = {name: values.gaps() for name, values in frame.values.items() if isinstance(name, str) and name in read}
    gaps |= dict(zip(frame.block_names, np.isnan(frame.block).T, strict=True))
    return {name: gaps[name] for name in (*frame.table.names, *frame.table.extra) if name in read and gaps[name].any()}


def _write_out(frame: ModelFrame, source: Source, roles: RowRoles) -> None:
    """Repeat each row by its frequency. With fractions the rows stay whole, as they do in resampling."""
    counts = frame.numbers(source)
    if are_fractions(counts).any() or counts.max() == 1:
        return
    advice = 'To impute, the rows are written out by their freq_weights. Use missing="drop".'
    require_room(round(counts.sum()), len(frame.block_names) + len(frame.values), advice)
    frame.take(np.repeat(np.arange(len(counts)), counts.round().astype(np.intp)))
    frame.remarks.append("The rows were written out by their frequencies, to impute each observation on its own.")
    frame.counts = None
    del roles.sources["freq_weights"]


def _placeholder_rows(gaps: Masks) -> Rows:
    """Each row itself, or for a gap some row that has a value."""
    rows = np.arange(len(gaps))
    if not gaps.all():
        rows[gaps] = np.resize(rows[~gaps], gaps.sum())
    return rows


def observed(frame: ModelFrame, source: Source) -> tuple[Values, Rows]:
    """A variable's values and their rows of the table, without the placeholders."""
    if source not in frame.to_impute:
        return frame.values[source], frame.rows
    known = np.flatnonzero(~frame.to_impute[source])
    return frame.values[source].on_rows(known), frame.rows[known]


def gaps_in_use(gaps: Mapping[str, Masks], frame: ModelFrame, matrix: ModelMatrix) -> dict[str, Masks]:
    """The gaps of the columns that the remaining candidates read."""
    if not gaps:
        return {}
    variables = {part.variable for recipe in matrix.recipes for part in TermCoding.of(recipe).parts}
    read = {name for variable in variables.intersection(frame.to_impute) for name in columns_read(variable)}
    return {name: cells for name, cells in gaps.items() if name in read}
