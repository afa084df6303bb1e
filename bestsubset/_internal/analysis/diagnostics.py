"""The checks of the chosen model, labelled. Each is computed on first use."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import BestSubsetError
from ..models.base.accuracy import Accuracy
from ..models.base.covariance import pulls_of, sums_by_group
from .inflation import variance_inflation
from .linearity import linearity
from .outcome import Outcome, param_labels, term_labels
from .uncertainty.budget import affordable_validation
from .uncertainty.validation import Validation, apparent


class Checks:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._rows = outcome, outcome.design.response.index
        self._terms = term_labels(outcome.design, outcome.chosen.terms)

    @cached_property
    def vif(self) -> pd.Series:
        return pd.Series(variance_inflation(self._outcome.fit), self._terms, dtype=float, name="VIF")

    @cached_property
    def influence(self) -> pd.DataFrame:
        table = pd.DataFrame(self._outcome.fit.influence(), self._rows, dtype=float)
        return table.reindex(columns=["leverage", "studentized", "cooks_distance"])

    @cached_property
    def residuals(self) -> pd.DataFrame | None:
        """A table with the columns `fitted`, `residual` and `standardized`."""
        outcome = self._outcome
        found = outcome.fit.residuals(lambda: outcome.refit(outcome.chosen.terms))
        return None if found is None else pd.DataFrame(found._asdict(), self._rows)

    @property
    def residual_name(self) -> str:
        return self._outcome.fit.residual_name

    @cached_property
    def measures(self) -> pd.Series:
        return pd.DataFrame([fit.measures() for fit in self._outcome.fit.by_imputation()], dtype=float).mean()

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The tests of the assumptions. With imputations, their medians (Eekhout, van de Wiel and Heymans, 2017)."""
        fits = () if self._outcome.problem.ridge else self._outcome.fit.by_imputation()  # No test holds under a ridge.
        cov_type = self._outcome.cov_type
        found = [each for fit in fits for each in (fit.tests(self._terms) | linearity(fit, cov_type)).items()]
        names, tests = [name for name, _ in found], [test for _, test in found]
        table = pd.DataFrame(tests, names, ["statistic", "df", "pvalue"], dtype=float)
        return table if table.index.is_unique else table.groupby(level=0, sort=False).median()

    @cached_property
    def robust_linearity(self) -> float:
        """The p-value of RESET with robust errors. With ordinary ones it also reacts to wrongly modelled variances."""
        fits = self._outcome.fit.by_imputation()
        found = [test.pvalue for fit in fits for test in linearity(fit, "HC3", own_residuals=True).values()]
        return float(pd.Series(found, dtype=float).median())

    @cached_property
    def clustered_errors(self) -> pd.DataFrame:
        """For each absorbed factor, its `levels`, and the mean `ratio` of the variances with those as clusters to the
        printed ones. It is empty if the errors allow for dependent rows already.
        """
        outcome, rows = self._outcome, {}
        codes = outcome.problem.absorbed
        if codes is not None and self._terms and not outcome.problem.ridge and not outcome.allows_dependence:
            pulls, printed = pulls_of(outcome.fit), outcome.covariance.matrix.diagonal()
            for label, levels in zip(outcome.design.encoder.absorbed_labels, codes.T, strict=True):
                sums = sums_by_group(pulls, levels)
                rows[label] = (len(sums), np.mean((sums**2).sum(axis=0) / printed))
        return pd.DataFrame.from_dict(rows, orient="index", columns=["levels", "ratio"])

    @cached_property
    def roc(self) -> pd.DataFrame | None:
        return None if (found := self._outcome.fit.classification) is None else found.roc()

    @cached_property
    def validation(self) -> Validation | str:
        """The validation that a report can afford, or the reason why there is none."""
        try:
            return affordable_validation(self._outcome)
        except BestSubsetError as error:
            # The sentences after the first advise a programmer, and not the reader of a report.
            return str(error).partition(". ")[0].removesuffix(".") + "."

    @cached_property
    def accuracy(self) -> pd.DataFrame:
        """The table of the validation, or else its column `apparent`. Empty if the model gives no means."""
        if not isinstance(self.validation, str):
            return self.validation.table
        try:
            return pd.DataFrame({"apparent": apparent(self._outcome.fit)}).drop("slope")
        except BestSubsetError:
            return pd.DataFrame()

    @property
    def predicts_risks(self) -> bool:
        family = self._outcome.problem.family
        return family.mean_range == (0, 1) or family.response_kind == "survival"

    @cached_property
    def calibration(self) -> tuple[pd.DataFrame, str, bool]:
        """The groups, the name of what is predicted, and whether the rows were held out."""
        if not isinstance(found := self.validation, str):
            return found.calibration, found.predicted_name, True
        fit = self._outcome.fit
        accuracy = Accuracy.of(fit.problem)
        return accuracy.calibration(accuracy.fitted(fit)), accuracy.predicted_name, False

    @cached_property
    def schoenfeld(self) -> pd.DataFrame | None:
        """At each event, an estimate of the coefficients at that time."""
        outcome = self._outcome
        if not self._terms or (found := outcome.fit.coefficients_over_time()) is None:
            return None
        labels = param_labels(outcome.design, outcome.problem, outcome.columns)
        return pd.DataFrame(found[1], pd.Index(found[0], name="time"), labels).sort_index(kind="stable")
