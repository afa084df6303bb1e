"""From designs with gaps, or from completed tables, to a problem that carries its imputations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..design.design import Design
from ..errors import BestSubsetError
from ..formula.table import take
from ..imputation.imputations import Imputations
from ..imputation.imputer import Imputer
from ..imputation.tables import imputations_of
from ..problem import Problem
from .encoding import problem_of

_COUNT = 20
_STREAM = 110


def with_drawn_imputations(design: Design, problem: Problem, count: int | None, seed: int) -> tuple[Design, Problem]:
    """Draw the imputations. The design and the problem that are returned hold the first one in their gaps."""
    imputer, (rows, columns) = Imputer(design), map(np.arange, design.X.shape)
    donors = imputer.donors(rows, problem.surroundings(), count or _COUNT, np.random.default_rng([seed, _STREAM]))
    imputations = Imputations.of(imputer, seed, rows, columns, donors)
    inputs = {name: take(cells, donors[name][0]) if name in donors else cells for name, cells in design.inputs.items()}
    design = replace(design, X=next(imputations.matrices(design.X)), inputs=inputs)
    return design, replace(problem, X=design.X, imputations=replace(imputations, imputer=Imputer(design)))


def with_given_imputations(designs: Sequence[Design], problem: Problem) -> tuple[Design, Problem]:
    """Take the imputations from designs of the user's completed tables. `problem` belongs to the first design."""
    responses = [problem.y]
    for design in designs[1:]:
        other = problem_of(design, problem.family)[0]
        own, first = (np.unique(each.response.values) for each in (design, designs[0]))
        if problem.family.classes and not np.array_equal(own, first):
            raise BestSubsetError("The completed tables differ in the classes that their response has.")
        if not np.array_equal(other.row_weights, problem.row_weights):
            raise BestSubsetError("The completed tables differ in the number of trials, which cannot be imputed.")
        responses.append(other.y)
    design, imputations = imputations_of(designs, np.array(responses))
    return design, replace(problem, imputations=imputations)
