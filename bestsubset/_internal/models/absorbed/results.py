"""A linear model with absorbed effects as statsmodels results.

`endog` and `exog` are what the effects leave. The effects count as constants, so that the df, AIC and adjusted
R-squared allow for them. Fitted values and predictions get the effects back.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...design.absorption import Absorption, LevelEffects
from ...errors import BestSubsetError
from ...storage import stored
from ...typing import Floats, Ints
from ..base.covariance import Covariance
from ..base.labels import Labels
from ..base.results import statsmodels_results
from ..linear.results import WLS, WLSResults, results_of_model
from .fit import AbsorbedFit
from .prediction import effects_of_rows, level_effects


@statsmodels_results.register
def absorbed_results(fit: AbsorbedFit, labels: Labels, covariance: Covariance) -> Any:
    problem, within = fit.problem, fit.problem.least_squares.y
    model = AbsorbingLS(labels.endog(within), labels.exog(fit.exog), weights=problem.row_weights, hasconst=False)
    model.k_constant, model.df_model = problem.absorbed_df, float(len(fit.params))
    model.absorbed, model.effects = problem.absorbed, level_effects(problem)
    return results_of_model(model, fit, labels, covariance, problem.y - within)


@stored("statsmodels/AbsorbingLSResults")
class AbsorbingLSResults(WLSResults):
    def get_prediction(self, exog: Any = None, transform: bool = True, *args: Any, **options: Any) -> Any:
        """As in statsmodels. The errors include those of the absorbed effects, for which rows count as independent."""
        found, model = super().get_prediction(exog, transform, *args, **options), self.model
        if exog is None or model._are_raw(exog, transform):
            codes = model.absorbed if exog is None else model.new_rows.encoder.absorbed_codes(exog)
            is_known = ~np.isnan(found.predicted_mean)
            found.var_pred[is_known] += self.scale * model._absorption().variances(codes[is_known])
        return found

    def _abat_diagonal(self, a: Floats, b: Floats) -> Floats:
        return super()._abat_diagonal(a, b) + self._per_observation(self.model._absorption().leverage)


@stored("statsmodels/AbsorbingLS")
class AbsorbingLS(WLS):
    results_class = AbsorbingLSResults
    absorbed: Ints | None
    effects: LevelEffects

    def _absorption(self) -> Absorption:
        if self.absorbed is None:
            raise BestSubsetError("The errors of the absorbed effects need the rows, which remove_data() has removed.")
        return Absorption(self.absorbed, self.weights)

    def _coded(self, exog: Any, transform: bool, offset: Any) -> tuple[Any, Any]:
        if self.new_rows is None or exog is None or not transform:
            return exog, offset
        encoder = self.new_rows.encoder
        columns, codes = self.new_rows.code(exog), encoder.absorbed_codes(exog)
        offset = encoder.offset(exog) if offset is None else np.asarray(offset)
        effects = effects_of_rows(self.effects, codes, encoder.absorbed_labels, columns.index)
        return columns - effects[:, :-1], effects[:, -1] + (0 if offset is None else offset)

    def _are_raw(self, exog: Any, transform: bool) -> bool:
        """New rows must always hold the raw variables, because coded columns do not name the absorbed levels."""
        return exog is not None and transform
