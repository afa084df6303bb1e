"""The factors whose effects are in every model without dummies: their levels, and the terms that they span."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..columns import adds_to_earlier, lengths_of
from ..errors import BestSubsetError, counted, listing
from ..formula.expression import Expression
from ..formula.table import DataTable
from ..formula.values import Levels, level_name, read_levels
from ..formula.variables import Variable
from ..storage import stored
from ..typing import Floats, Ints
from .absorption import Absorption
from .model_frame import ModelFrame
from .model_matrix import ModelMatrix

SPANNED = "is spanned by the absorbed effects"


@stored("AbsorbedFactor")
@dataclass(frozen=True, eq=False)
class AbsorbedFactor:
    label: str
    variable: Variable | None
    """None if the factor came as an array, so that new rows cannot supply it."""
    levels: tuple[Any, ...]
    """In the order of their codes."""

    def codes(self, table: DataTable) -> Ints:
        """The codes of new rows. A gap gets -1, and a level that was not seen gets the number of levels."""
        if self.variable is None:
            raise BestSubsetError(
                "absorb was given as an array, so the levels of new rows are unknown. Fit the model with the names "
                "of columns in absorb."
            )
        if isinstance(self.variable, Expression):
            values = self.variable.evaluate(table)
            found = values if isinstance(values, Levels) else read_levels(values.values[:, 0], self.label)
            codes, levels = found.codes, list(found.levels)
        else:
            codes, distinct = pd.factorize(table.column(self.variable))
            levels = pd.Index(distinct).tolist()
        # A file may hold as text the numbers that the training data held as numbers, or the reverse.
        known: dict[Any, int] = {level_name(level): code for code, level in enumerate(self.levels)}
        known |= {level: code for code, level in enumerate(self.levels)}
        places = [known.get(level, known.get(level_name(level), len(self.levels))) for level in levels]
        return np.array([*places, -1], dtype=np.int32)[codes]


def without_spanned_columns(
    matrix: ModelMatrix, frame: ModelFrame, absorption: Absorption, set_aside: dict[str, str]
) -> ModelMatrix:
    """Each term keeps the columns that add to the effects, and to the margins that its coding relies on."""
    X, widths = matrix.X, np.diff(matrix.starts)
    # What the effects leave of noise is orthogonal to a column that they span, and almost surely to no other.
    noise = absorption.residuals(np.random.default_rng(0).standard_normal((len(X), 1)))[:, 0]
    is_suspect = np.abs(noise @ X) <= 1e-7 * lengths_of(X)
    keep, recipes = np.ones(X.shape[1], dtype=bool), list(matrix.recipes)
    for term, variables in enumerate(matrix.terms):
        observed = frame.observed_rows(variables)
        if widths[term] == 1 and observed is None and not is_suspect[matrix.starts[term]]:
            continue
        own, recipe = matrix.span(term), recipes[term]
        margins = matrix.margins.get(term, ()) if not isinstance(recipe, str) and recipe.factors else ()
        lower = [column for margin in margins for column in matrix.span(margin)]
        columns, effects = X[:, [*lower, *own]], absorption
        if observed is not None:  # Imputed values would vary within levels even if the observed ones never do.
            columns, effects = columns[observed], Absorption(absorption.codes[observed], None)
        keep[own] = adds = adds_to_earlier(effects.within(columns), False)[len(lower) :]
        if not adds.any():
            set_aside[matrix.labels[term]] = SPANNED
        elif not adds.all() and not isinstance(recipe, str):
            lost = (name for name, stays in zip(recipe.names(), adds, strict=True) if not stays)
            set_aside.update(dict.fromkeys(lost, f"{SPANNED} and the other columns of {matrix.labels[term]!r}"))
            recipes[term] = replace(recipe, kept=tuple(np.array(recipe.kept or range(len(own)))[adds].tolist()))
    return matrix.keeping(keep, recipes)


def remarks_on_effects(absorption: Absorption, labels: list[str], frequencies: Floats | None) -> list[str]:
    """What the report says of the effects. It refuses effects that leave nothing to explain."""
    codes = absorption.codes
    if absorption.rank >= (len(codes) if frequencies is None else round(frequencies.sum())):
        raise BestSubsetError(
            f"The effects of {listing(labels)} fit every row exactly, so nothing is left to explain. Absorb only "
            "factors whose levels have several rows."
        )
    remarks = []
    if alone := int(np.any([np.bincount(each, frequencies)[each] <= 1 for each in codes.T], axis=0).sum()):
        remarks.append(
            f"{counted(alone, 'row')} had an absorbed level alone. Such a row counts in n and in the df of the "
            "effects, and adds nothing to the estimates or to PRESS."
        )
    if not absorption.is_exact:
        bound = " Their df may be too many, which makes standard errors a little too large." * (len(labels) > 2)
        remarks.append(f"The effects have so many levels that their leverages are estimated, as is PRESS.{bound}")
    return remarks
