"""The checks of the chosen model, labelled. Each is computed on first use."""

from __future__ import annotations

import math
from functools import cached_property

import pandas as pd

from ..models.base.classification import Classes
from ..models.base.fit import RowFit
from ..models.base.residuals import Residuals, displacement, of_own_class
from ..models.cox import diagnostics as survival
from ..models.cox.fit import CoxFit
from ..models.linear import assumptions
from ..models.linear.fit import LeastSquaresFit
from ..models.newton.fit import LikelihoodFit
from ..typing import Floats
from .inflation import variance_inflation
from .outcome import Outcome, param_labels, term_labels


class Diagnosis:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._rows = outcome, outcome.design.response.index
        self._terms = term_labels(outcome.design, outcome.chosen.terms)

    @cached_property
    def vif(self) -> pd.Series:
        return pd.Series(variance_inflation(self._outcome.fit), self._terms, dtype=float, name="VIF")

    @cached_property
    def influence(self) -> pd.DataFrame:
        fit, rows = self._outcome.fit, self._row_residuals
        columns = {"cooks_distance": displacement(fit)} if rows is None else rows.influence()
        return pd.DataFrame(columns, self._rows).reindex(columns=["leverage", "studentized", "cooks_distance"])

    @cached_property
    def residuals(self) -> pd.DataFrame | None:
        """The linear predictor (or a refitted class's mean) as `fitted`, the `residual`, and that `standardized`."""
        fit = self._outcome.fit
        residuals: tuple[Floats, ...]
        if isinstance(fit, CoxFit):
            linear, residuals = fit.linear, (survival.deviance_residuals(fit),) * 2
        elif (rows := self._row_residuals) is not None:
            linear, residuals = rows.fit.linear, (rows.deviance, rows.standardized)
        elif self._outcome.own_fit is not None and (found := of_own_class(self._outcome)) is not None:
            linear, residuals = found[0], found[1:]
        else:
            return None
        return pd.DataFrame({"fitted": linear, "residual": residuals[0], "standardized": residuals[1]}, self._rows)

    @property
    def residual_name(self) -> str:
        if isinstance(self._outcome.fit, LeastSquaresFit):
            return "Residual" if self._outcome.design.weights is None else "Weighted residual"
        return "Deviance residual" if self._outcome.own_fit is None else "Residual"

    @cached_property
    def measures(self) -> pd.Series:
        fit = self._outcome.fit
        found: dict[str, float] = {}
        if self._classes is not None:
            found |= {"auc": self._classes.auc(), "brier": self._classes.brier()}
        if isinstance(fit, CoxFit):
            found["concordance"] = survival.concordance(fit)
        if isinstance(fit, LikelihoodFit) and (self._classes is None or self._classes.has_counts):
            # The variance of a single success or failure follows from its mean, so it cannot be overdispersed.
            found["dispersion"] = fit.pearson_dispersion if fit.df_resid > 0 else math.nan
        return pd.Series(found, dtype=float)

    @cached_property
    def tests(self) -> pd.DataFrame:
        fit, found = self._outcome.fit, {}
        if isinstance(fit, LeastSquaresFit):
            found = assumptions.of_least_squares(fit)
        elif isinstance(fit, CoxFit) and self._terms:
            *by_term, overall = survival.proportional_hazards(fit)
            found = {f"Proportional hazards: {term}": test for term, test in zip(self._terms, by_term, strict=True)}
            found["Proportional hazards (all terms)"] = overall
        return pd.DataFrame(list(found.values()), list(found), ["statistic", "df", "pvalue"], dtype=float)

    @cached_property
    def roc(self) -> pd.DataFrame | None:
        return None if self._classes is None else self._classes.roc()

    @cached_property
    def calibration(self) -> pd.DataFrame | None:
        return None if self._classes is None else self._classes.calibration()

    @cached_property
    def schoenfeld(self) -> pd.DataFrame | None:
        """At each event, an estimate of the coefficients at that time."""
        outcome, fit = self._outcome, self._outcome.fit
        if not isinstance(fit, CoxFit) or not self._terms:
            return None
        times = pd.Index(fit.time[fit.hazards.sets.events], name="time")
        labels = param_labels(outcome.design, outcome.problem, outcome.chosen.terms)
        return pd.DataFrame(survival.scaled_schoenfeld_residuals(fit), times, labels).sort_index(kind="stable")

    @cached_property
    def _row_residuals(self) -> Residuals | None:
        fit = self._outcome.fit
        return Residuals(fit) if isinstance(fit, RowFit) else None

    @cached_property
    def _classes(self) -> Classes | None:
        return Classes.of(self._outcome.fit)
