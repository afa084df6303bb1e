"""With absorbed effects, measures of fit are of the variation that the effects leave."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...search.request import Found
from ...typing import Floats
from ..base.fit import Fit
from ..linear.presentation import LinearPresentation
from ..linear.press import press_sums
from .family import Absorbing


class AbsorbedPresentation(LinearPresentation, family=Absorbing):
    def note(self) -> str:
        return (
            "The absorbed effects are in every model. They take the intercept's place and "
            f"{self.problem.absorbed_df:,} df. R-squared and the tests measure what the terms add to them."
        )

    def comparison_columns(self, models: Sequence[Found]) -> dict[str, Floats]:
        columns = super().comparison_columns(models)
        if "PRESS" in columns:
            # The effects predict a row that is left out far worse than they fit it, and that is no fault of the terms.
            of_effects = np.mean([press_sums(each, [()]) for each in self.problem.on_terms([]).completed()])
            with np.errstate(divide="ignore", invalid="ignore"):
                columns["predR2"] = 1 - columns["PRESS"] / of_effects
        return columns

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        y, weights = self.problem.y_less_offset, self.problem.row_weights
        total = float(weights @ (y - np.average(y, weights=weights)) ** 2)
        return super().fit_figures(fit, null_deviance) | ({"with_effects": 1 - fit.deviance / total} if total else {})
