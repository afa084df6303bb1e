"""How books present a kind of model: its name, its measures of fit, and its table of tests."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import xlogy

from ...design.design import Response
from ...errors import counted
from ...problem import Family, PerFamily, Problem
from ...search.request import Found
from ...typing import Floats
from .anova import TermTests, analysis_of_deviance, likelihood_ratios
from .fit import Fit

_NAMES_IN_PROSE = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "inverse_gaussian": "inverse Gaussian",
    "negative_binomial": "negative binomial",
}


class Presentation(PerFamily, family=Family):
    """This base class serves any model that has a deviance."""

    analysis_name = "deviance"
    """The word after "analysis of" in the heading of the table of tests."""
    lack_of_fit_name = "-2 logLikelihood"
    nuisance_name = "the dispersion"
    redundant_column = ""
    """The column of the comparison that tells a reader nothing beside the others."""
    criterion_prefix = ""
    """What stands before the names of AIC, AICc and BIC."""
    bestglm_engine: str | None = "glm"
    """What R's bestglm fits such a model with: "leaps" or "glm". None if it has no such model."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.family = problem, problem.family

    # Words

    def describe(self) -> str:
        """The model in a few words."""
        return f"{_NAMES_IN_PROSE.get(self.family.name, self.family.name)}, {self.family.link} link"

    def describe_sample(self) -> str:
        problem = self.problem
        observations = "" if problem.frequencies is None else f" that stand for {counted(problem.nobs, 'observation')}"
        return counted(problem.n_rows, "row") + observations

    def has_event(self, response: Response) -> bool:
        """Whether the last column of the response marks an event by 1 or True, which the reader should be told."""
        is_one_number = response.values.shape[1] == 1 and response.levels[0] is None
        return self.family.mean_range == (0, 1) and is_one_number and bool(np.isin(response.values, (0, 1)).all())

    def assumptions(self) -> tuple[str, ...]:
        """What a proof rests on, beyond arithmetic. These sentences belong next to "proven"."""
        if not self.family.may_have_several_peaks(self.problem):
            return ()
        return ("This likelihood can have several peaks, and a proof assumes that each fit reached its highest peak.",)

    def note(self) -> str:
        """What a reader must know of this likelihood and its parameters."""
        return ""

    # Measures of many models

    def shown_deviance(self, deviance: Floats) -> Floats:
        """The deviance as tables give it."""
        return deviance

    def lack_of_fit(self, deviance: Floats) -> Floats:
        return -2 * self.family.loglik(self.problem, deviance)

    def path_columns(self, df: Floats, deviance: Floats) -> dict[str, Floats]:
        """The columns of `path` that only this kind of model has."""
        return {}

    def comparison_columns(self, models: Sequence[Found]) -> dict[str, Floats]:
        """The columns of `comparison` that come before the information criteria."""
        return {"deviance": self.shown_deviance(np.array([found.deviance for found in models]))}

    # The constants in AIC and BIC

    def convention(self, name: str) -> str:
        """The convention to use when this one is asked for. Textbooks have their own only for least squares."""
        return "R" if name == "textbook" else name

    def fit_formula(self, convention: str) -> str:
        """The formula, in words for the reader, to which a criterion adds its penalty."""
        return "-2 logLik"

    def criteria_note(self) -> str:
        """The definition of the criteria, if it is the same under every convention."""
        return ""

    @property
    def differs_in_statsmodels(self) -> bool:
        """Whether statsmodels' likelihood takes Pearson's dispersion, so that it is no function of the deviance."""
        return self.family.free_scale

    # One model

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        """The figures of a fit for the report, under keys that `report/chosen.py` has words for."""
        return {"deviance": fit.deviance, "null_deviance": null_deviance}

    def pseudo_rsquared(self, deviance: float, null_deviance: float) -> dict[str, float]:
        """Each kind of pseudo R-squared that suits this model, by its name."""
        problem, gain = self.problem, max(null_deviance - deviance, 0)
        if not null_deviance > 0:
            return {}
        if self.family.mean_range != (0, 1):
            return {"of the null deviance": gain / null_deviance}
        y, weights = problem.y, problem.row_weights
        if not self.family.classes:  # Turn the deviance of the proportions into that of their single trials.
            null_deviance -= 2 * float(weights @ (xlogy(y, y) + xlogy(1 - y, 1 - y)))
        cox_snell, most = -np.expm1(-np.array([gain, null_deviance]) / weights.sum())
        return {"Nagelkerke": cox_snell / most, "Cox-Snell": cox_snell, "McFadden": gain / null_deviance}

    def _cox_snell(self, deviance: float, null_deviance: float) -> float:
        null, own = self.family.loglik(self.problem, np.array([null_deviance, deviance]))
        n = self.family.sample_size(self.problem) * self.problem.row_weights.sum() / self.problem.total_frequency
        return float(-np.expm1(-2 * max(own - null, 0) / n))

    def response_spread(self) -> float | None:
        """What a standardised coefficient is divided by, if the linear predictor has the unit of the response."""
        return None

    def anova_table(self, found: TermTests) -> pd.DataFrame:
        return analysis_of_deviance(self.problem, found)


class LikelihoodPresentation(Presentation):
    """For a model without a saturated one to measure from, so that only differences of deviances have a meaning."""

    redundant_column = "deviance"

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        return {"loglik": float(self.family.loglik(self.problem, np.array([fit.deviance]))[0])}

    def pseudo_rsquared(self, deviance: float, null_deviance: float) -> dict[str, float]:
        name = "Cox-Snell, with n the events" if self.family.response_kind == "survival" else "Cox-Snell"
        return {name: self._cox_snell(deviance, null_deviance)}

    def anova_table(self, found: TermTests) -> pd.DataFrame:
        return likelihood_ratios(self.problem, found)
