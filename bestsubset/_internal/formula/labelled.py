"""Factors from SPSS and Stata, whose levels are labels that remember their codes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..files import ValueLabel
from .values import as_number, level_name, read_levels
from .vectors import by_level


def value_labels_of(column: Any) -> tuple[ValueLabel, ...]:
    """The levels of a labelled factor. Any other column has none."""
    levels = getattr(getattr(column, "dtype", None), "categories", ())
    return tuple(levels) if len(levels) and all(isinstance(level, ValueLabel) for level in levels) else ()


def with_trained_labels(column: Any, name: str, trained: Sequence[ValueLabel]) -> pd.Categorical:
    """New rows may give a labelled variable by its labels or by its codes. Both mean what they did in training."""
    values = read_levels(column, name).without_unused()
    known: dict[str, str] = {level_name(label.code): label for label in trained} | {str(each): each for each in trained}
    levels = [known.get(level_name(level)) or _unseen(level) for level in values.levels]
    every = list(dict.fromkeys([*trained, *levels]))
    positions = by_level(values, list(map(every.index, levels)), -1, np.intp)
    # An unseen level has no place in the ranking.
    return pd.Categorical.from_codes(positions, pd.Index(every, dtype=object), ordered=len(every) == len(trained))


def _unseen(level: Any) -> str:
    code = as_number(level)
    return level if isinstance(level, ValueLabel) or code is None else ValueLabel.of(level_name(level), code)
