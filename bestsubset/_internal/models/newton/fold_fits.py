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

    reuses_fitters = True

    def _filler(self) -> Callable[[Fitter, Floats], None]:
        path = LikelihoodFoldSolver(self.models, self.problem.n_terms)

        assert isinstance(self.problem.family, NewtonFamily)
        firth_weight = self.problem.family.firth_weight(self.problem)

        def fill(fitter: Fitter, out: Floats) -> None:
            assert isinstance(fitter, LikelihoodFitter)
            fitter.firth_weight = firth_weight
            path.fill(fitter, out)

        return fill
