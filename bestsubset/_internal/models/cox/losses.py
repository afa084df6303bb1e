"""The cross-validated partial likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...problem import Problem
from ...typing import Floats, Masks
from ..base.fold_fits import FoldFits
from ..base.losses import Losses
from .family import CoxFamily


class CoxLosses(Losses, family=CoxFamily):
    def _objection(self) -> str | None:
        return None if self.loss in ("squared", "deviance") else "Leave loss out: its error comes from its likelihood."

    @property
    def meaning(self) -> str:
        return "-2 times the cross-validated log partial likelihood, per row"

    def totals(self, fits: FoldFits, coefficients: Floats, training: Masks, held_out: Masks) -> Floats:
        """The held-out rows have no likelihood of their own: theirs is what they add to that of the training rows."""
        problem = fits.problem.unshrunk
        everything = problem.family.fitter(problem)
        totals = np.empty((len(training), 2, coefficients.shape[1]))
        for total, params, train, test in zip(totals, coefficients, training, held_out, strict=True):
            total[1] = _losses_at(problem, everything, params)
            both = total[1] if (train | test).all() else _losses_on(problem, train | test, params)
            total[0] = both - _losses_on(problem, train, params)
        return np.where(np.isnan(totals), np.inf, totals)


def _losses_on(problem: Problem, mask: Masks, fits: Floats) -> Floats:
    part = problem.on_rows(np.flatnonzero(mask))
    return _losses_at(part, part.family.fitter(part), fits)


def _losses_at(problem: Problem, fitter: Any, fits: Floats) -> Floats:
    return -2 * problem.family.loglik(problem, np.array([fitter.deviance_at(params) for params in fits]))
