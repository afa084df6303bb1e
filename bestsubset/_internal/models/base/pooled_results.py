"""The mixin by which statsmodels results follow Rubin's rules, if they are pooled over imputations."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import patsy
from statsmodels.stats.contrast import ContrastResults

from ...imputation.rubin import Pooling
from ...typing import Floats
from .covariance import NONROBUST

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModelResults as _Results
else:
    _Results = object


class FollowsRubinsRules(_Results):
    """statsmodels has one df for all tests. Here each coefficient, contrast and prediction has its own."""

    pooling: Pooling | None = None
    cov_type: str
    df_resid_inference: Any

    def _set_pooling(self, pooling: Pooling) -> None:
        self.pooling = pooling
        if self.cov_type == NONROBUST:  # Under that name, statsmodels would make its F test from the residuals.
            self.cov_type = "pooled"
        df = pooling.df(pooling.between.diagonal(), self.cov_params_default.diagonal())
        self.df_resid_inference = df.reshape(np.shape(self.params), order="F")

    def t_test(self, r_matrix: Any, *args: Any, **options: Any) -> Any:
        """As in statsmodels. Pooled results give each contrast Barnard and Rubin's df."""
        if self.pooling is None:
            return super().t_test(r_matrix, *args, **options)
        contrasts = self._constraints(r_matrix).coefs
        parts = (((contrasts @ each) * contrasts).sum(axis=1) for each in (self.pooling.between, self._total))
        single = self._with(pooling=None, df_resid_inference=self.pooling.df(*parts).squeeze()[()])
        return single.t_test(r_matrix, *args, **options)

    def wald_test(self, r_matrix: Any, *args: Any, **options: Any) -> Any:
        """As in statsmodels. Pooled results give the F test of Li, Raghunathan and Rubin."""
        if self.pooling is None:
            return super().wald_test(r_matrix, *args, **options)
        constraints = self._constraints(r_matrix)
        distances = constraints.coefs @ np.ravel(self.params, order="F") - constraints.constants[:, 0]
        statistic, df = self.pooling.joint_test(distances, self._total, constraints.coefs)
        if any(each is not None for each in (*args, options.get("cov_p"), options.get("invcov"))):
            return self._with(pooling=None, df_resid_inference=df).wald_test(r_matrix, *args, **options)
        if options.get("use_f") is False:
            count = len(distances)
            return ContrastResults(chi2=statistic, df_denom=count, statistic=statistic, distribution="chi2")
        return ContrastResults(F=statistic / len(distances), df_denom=df, df_num=len(distances))

    def _with_own_df(self, predict: Callable[[Any], Any]) -> Any:
        """The predictions that `predict` makes of these results. If they are pooled, each row gets its own df."""
        found = predict(self)
        if self.pooling is not None:
            due_to_gaps = predict(self._with(cov_params_default=self.pooling.between))
            df = self.pooling.df(np.asarray(due_to_gaps.var_pred), np.asarray(found.var_pred))
            for each in filter(None, [found, getattr(found, "linpred", None)]):
                each.df, each.dist_args = df, (df,)
        return found

    @property
    def _total(self) -> Floats:
        return self.cov_params_default

    def _constraints(self, r_matrix: Any) -> Any:
        names = self.model.data.cov_names
        names = [f"y{name[0]}_{name[1]}" if isinstance(name, tuple) else name for name in names]
        return patsy.DesignInfo(names).linear_constraint(r_matrix)

    def _with(self, **attributes: Any) -> Any:
        results: Any = copy.copy(self)
        vars(results).update(attributes)
        return results
