"""With absorbed effects, measures of fit are of the variation that the effects leave."""

from __future__ import annotations

import numpy as np

from ..base.fit import Fit
from ..linear.presentation import LinearPresentation
from .family import Absorbing


class AbsorbedPresentation(LinearPresentation, family=Absorbing):
    def note(self) -> str:
        return (
            "The absorbed effects are in every model. They take the intercept's place and "
            f"{self.problem.absorbed_df:,} df. R-squared and the tests measure what the terms add to them."
        )

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        y, weights = self.problem.y_less_offset, self.problem.row_weights
        total = float(weights @ (y - np.average(y, weights=weights)) ** 2)
        return super().fit_figures(fit, null_deviance) | ({"with_effects": 1 - fit.deviance / total} if total else {})
