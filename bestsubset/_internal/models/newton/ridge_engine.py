"""The exact search under a ridge."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.fitting import FittingBranch
from ...kernels.ridge.tree import RidgeBranch
from ...kernels.search import Search
from ...kernels.store import Store
from ...runtime import Runtime
from ...search.exact.engine import Engine
from ...search.heuristics.candidates import Candidates
from ...search.request import Request
from .family import information_scale, newton_fitter

_WEAK, _FEW_TERMS = 0.1, 40
"""Under a weaker ridge and with fewer terms, the fit of a node's largest model is a better bound than the ridge's."""
_ALWAYS = False
"""Tests set it, so that brute force can check the ridge's bound where another would be quicker."""


def size_within_reach(strength: float) -> int:
    """Bounds gain from a strong ridge. On real tables of genes, models of this size are proven in seconds."""
    return int(13 * math.sqrt(strength))


class RidgeEngine(Engine):
    is_quadratic = False

    def search(self, store: Store) -> Search:
        if not self.has_ridge_bound:
            return FittingBranch(store, self._fitter())
        return RidgeBranch(store, self._fitter(), self._coarse, self.problem.least_squares.roots, self.is_quadratic)

    def warm_start(self, store: Store, request: Request, runtime: Runtime) -> None:
        if self._fitter().likelihood.concave:
            super().warm_start(store, request, runtime)
        else:  # A local maximum shows only beside a better fit, so even a few terms need good models in the store.
            self.swap_search(store, request, runtime)

    def is_ready(self, runtime: Runtime) -> bool:
        return runtime.seconds_left() > 0 or self.steps_are_short

    @cached_property
    def strength(self) -> float:
        """The ridge, in units of a column's information."""
        return self.problem.ridge / information_scale(self.problem)

    @cached_property
    def has_ridge_bound(self) -> bool:
        likelihood = self._fitter().likelihood
        return likelihood.concave and not likelihood.adapts and (_ALWAYS or not self._has_better_bound())

    def _has_better_bound(self) -> bool:
        problem = self.problem
        return self.strength < _WEAK and problem.n_terms <= _FEW_TERMS and problem.n_columns < problem.nobs

    @property
    def steps_are_short(self) -> bool:
        return self.problem.X.size < 1e7 if self.has_ridge_bound else super().steps_are_short

    @property
    def patience(self) -> float:
        return 0.0 if self.has_ridge_bound else super().patience

    @property
    def most_terms(self) -> int:
        return 25

    @property
    def provable_size(self) -> int:
        return size_within_reach(self.strength) if self.has_ridge_bound else 0

    @cached_property
    def _coarse(self) -> NDArray[np.int16]:
        """The columns rounded to 16 bits, for quick scans. All threads share this one copy."""
        columns = np.arange(self.problem.n_columns + 1, dtype=np.int32)
        return Candidates(self.problem.unshrunk.least_squares, columns, Runtime()).coarse

    def _fitter(self) -> LikelihoodFitter:
        return newton_fitter(self.problem)
