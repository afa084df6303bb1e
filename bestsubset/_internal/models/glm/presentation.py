"""How negative binomial and quasi models depart from the usual analysis of deviance."""

from __future__ import annotations

import pandas as pd

from ...problem import Problem
from ..base.anova import TermTests, likelihood_ratios
from ..base.fit import Fit
from ..base.presentation import Presentation
from .distributions import Binomial, FreeNegativeBinomial
from .family import Generalized
from .fit import GLMFit
from .quasi import Quasi


class GLMPresentation(Presentation, family=Generalized):
    family: Generalized

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # With its own alpha each model has its own variance function, so their deviances are on different scales.
        self._has_own_alpha = isinstance(self.family.law, FreeNegativeBinomial)
        if self._has_own_alpha:
            self.redundant_column = "deviance"

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        if not isinstance(fit, GLMFit) or fit.alpha is None:
            return super().fit_figures(fit, null_deviance)
        return {"deviance": float(self.problem.row_weights @ fit.unit_deviances()), "theta": 1 / fit.alpha}

    def pseudo_rsquared(self, deviance: float, null_deviance: float) -> dict[str, float]:
        if self._has_own_alpha:
            return {"Cox-Snell": self._cox_snell(deviance, null_deviance)}
        return super().pseudo_rsquared(deviance, null_deviance)

    def anova_table(self, found: TermTests) -> pd.DataFrame:
        return likelihood_ratios(self.problem, found) if self._has_own_alpha else super().anova_table(found)


class QuasiPresentation(Presentation, family=Quasi):
    family: Quasi
    redundant_column = "logLik"
    criterion_prefix = "Q"

    def describe(self) -> str:
        return f"quasi-{'binomial' if isinstance(self.family.law, Binomial) else 'Poisson'}, {self.family.link} link"

    def note(self) -> str:
        source = "Pearson's estimate from the model with all terms" if self.family.given is None else "the one given"
        return (
            f"The log-likelihood is minus half the deviance over one dispersion for all models, {source}. "
            "Standard errors use Pearson's estimate from their own model, as in R."
        )

    def convention(self, name: str) -> str:
        return "bestglm"  # R and statsmodels have no AIC for a quasi-likelihood.

    def criteria_note(self) -> str:
        return (
            f"QAIC = deviance / c + 2p and QBIC = deviance / c + p log n, where the dispersion c is "
            f"{self.problem.dispersion:.4g} and p counts the coefficients of the terms. Other programs add a "
            "constant, so the ranking is the same."
        )

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        dispersions = {"dispersion": fit.dispersion, "common_dispersion": self.problem.dispersion}
        return super().fit_figures(fit, null_deviance) | dispersions
