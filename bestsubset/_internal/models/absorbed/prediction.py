"""The absorbed effects of rows to predict.

The effects of a model are those of the response less those of its columns times their slopes. So any model predicts
from what the effects leave of a row's columns, with the effects of the response as an offset.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...design.absorption import LevelEffects
from ...errors import BestSubsetWarning, emit
from ...formula.table import row_name
from ...problem import Problem
from ...typing import Floats, Ints
from .family import absorption_of, codes_of


def level_effects(problem: Problem) -> LevelEffects:
    """The absorbed effects of each of the problem's columns, and then of its response."""
    return absorption_of(problem).effects(_data(problem))


def held_out(training: Problem, targets: list[Problem]) -> list[Floats]:
    """What the training rows' effects leave of each target's columns and response."""
    effects = level_effects(training)
    return [effects.left_of(_data(target), codes_of(target), target.weights) for target in targets]


def _data(problem: Problem) -> Floats:
    X = problem.X if problem.imputations is None else problem.imputations.mean(problem.X)
    return np.column_stack([X, problem.y_less_offset])


def effects_of_rows(effects: LevelEffects, codes: Ints, labels: list[str], index: pd.Index) -> Floats:
    """NaN for a row with a gap. A row whose effects the fit does not determine gets NaN and a warning."""
    values = effects.at(codes)
    lost = np.isnan(values[:, -1]) & (codes >= 0).all(axis=1)
    if lost.any():
        row = int(lost.argmax())
        unseen = effects.unseen(codes[[row]])[0]
        cause = "no fitted rows connect its absorbed levels"
        if unseen.any():
            cause = f"the model has not seen its level of {labels[int(unseen.argmax())]!r}"
        where = f"{lost.sum():,} of {len(lost):,} rows, whose absorbed effects are unknown"
        emit([BestSubsetWarning(f"The prediction is NaN in {where}. The first is {row_name(index, row)}: {cause}.")])
    return values
