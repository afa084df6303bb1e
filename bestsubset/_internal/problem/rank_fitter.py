"""Fits of models whose terms may overlap."""

from __future__ import annotations

import math
from functools import cached_property

from ..kernels.fitter import Fitter
from ..typing import Terms
from .regression import Problem


class RankFitter:
    """The family's fitter, for a model without its redundant columns. An instance serves one thread."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def deviance(self, model: Terms) -> float:
        """Infinity if one of the terms adds nothing to the others."""
        return self.span_deviance(model) if self._problem.overlaps.admits(model) else math.inf

    def span_deviance(self, model: Terms) -> float:
        """The deviance even if a wide term adds nothing. Such a model is not admissible, but it bounds its subsets."""
        if redundant := self._problem.overlaps.redundant(model):
            return self._by_column.deviance([c for c in self._problem.columns_of(model).tolist() if c not in redundant])
        return self._by_term.deviance(model)

    @cached_property
    def _by_term(self) -> Fitter:
        return self._problem.family.fitter(self._problem)

    @cached_property
    def _by_column(self) -> Fitter:
        return self._problem.family.fitter(self._problem.by_column())
