"""Fits by Newton's method on many training sets."""

from __future__ import annotations

from collections.abc import Callable

from ...kernels.fitter import Fitter
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.resampling.likelihood_folds import LikelihoodFoldSolver
from ...typing import Floats
from ..base.fold_fits import FoldFits
from .family import NewtonFamily


class NewtonFoldFits(FoldFits, family=NewtonFamily):
    """Each fit starts from the one before, in compiled code."""

    def _filler(self) -> Callable[[Fitter, Floats], None]:
        path = LikelihoodFoldSolver(self.models, self.problem.n_terms)

        def fill(fitter: Fitter, out: Floats) -> None:
            assert isinstance(fitter, LikelihoodFitter)
            path.fill(fitter, out)

        return fill
