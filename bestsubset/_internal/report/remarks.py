"""What stands out in a model's diagnostics, in plain words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ..analysis.diagnostics import Checks
from ..analysis.linearity import NAME as RESET
from ..analysis.outcome import Outcome
from ..errors import counted, listing
from ..models.base.covariance import NONROBUST
from ..models.base.fit import Fit
from .formats import number_cell, p_equals, row_name

HIGH_VIF = 10.0
OVERDISPERSED = 1.5
HIGH_LEVERAGE = 3.0
"""A leverage is high at so many times the mean."""
NOTABLE_LEVERAGE = 0.05
"""Below this, a row has too little say in its own fit to matter, however small the mean."""
HIGH_COOK = 0.5
LEVEL = 0.01
"""A test gets a remark below this p-value. Several are made, so it is stricter than usual."""
CONSEQUENCES = {
    "linearity": "The residuals curve with the prediction ({}), so the model has the wrong shape, and that can upset "
    "the other checks too. Offer transforms, splines or interactions as candidates, or transform the response.",
    "variance": "The spread of the residuals is not constant ({}). Robust errors allow for that, and a transformed "
    "response may remove it.",
    "normal": "The residuals are not normal ({}). That matters to prediction intervals, and to tests with few rows.",
    "serial": "The residuals of neighbouring rows are correlated ({}). If the rows are in order of time or of groups, "
    "the choice and the standard errors should allow for that, with HAC errors or with clusters.",
    "odds": "The odds are not proportional ({}): the effects differ between the thresholds. A multinomial model would "
    "allow for that.",
    "slopes": "The effects differ between the thresholds ({}). A multinomial model would allow for that.",
    "hazards": "Hazards are not proportional ({}). Such a hazard ratio is an average over time; strata would allow "
    "for the change.",
}
"""What a failed test means. The key is a word in the name of the test."""
UNEVEN = "The spread of the residuals is not constant ({}). The standard errors allow for that."
CORRELATED = "The residuals of neighbouring rows are correlated ({}). The standard errors allow for that"
DOUBTFUL_CURVE = (
    "RESET suggests a curve ({}), but not clearly with robust errors. A wrongly modelled spread or a few outlying rows "
    "may be the cause, so look at the plot of the residuals before you change the model."
)


def remarks_on(outcome: Outcome, found: Checks, vif_per_df: pd.Series) -> Iterator[str]:
    fit = outcome.fit
    yield from _dependence(found.clustered_errors)
    yield from _collinearity(vif_per_df, bool(outcome.problem.ridge))
    if outcome.selection.stand_in is None or not outcome.has_robust_errors:  # Otherwise the choice allows for it.
        yield from _overdispersion(fit, found.measures.get("dispersion", np.nan))
    yield from _rows(fit, found.influence)
    yield from _failed_tests(found.tests["pvalue"], _consequences(outcome, found))


def _consequences(outcome: Outcome, found: Checks) -> dict[str, str]:
    """What a failed test means, given the kind of standard error."""
    words = dict(CONSEQUENCES)
    if outcome.cov_type != NONROBUST:
        words["variance"] = UNEVEN
    elif found.tests["pvalue"].get(RESET, 1) < LEVEL and found.robust_linearity >= LEVEL:
        words["linearity"] = DOUBTFUL_CURVE
    if outcome.allows_dependence:
        words["serial"] = CORRELATED + (" within a cluster." if outcome.cov_type == "cluster" else ".")
    return words


def vif_cells(values: Iterable[float], decimals: int) -> list[str]:
    """Of a huge VIF only the order of magnitude matters."""
    return [number_cell(value, f".{decimals}f" if value < 1e4 else ".1e") for value in values]


def _dependence(clustered: pd.DataFrame) -> Iterator[str]:
    # The ratio of the variances has about this standard deviation, or a smaller one for several coefficients.
    by_chance = 1 + 3 * np.sqrt(2 / np.maximum(clustered["levels"] - 1, 1))
    for label, ratio in clustered["ratio"][clustered["ratio"] > np.maximum(by_chance, OVERDISPERSED)].items():
        yield (
            f"The rows of one {label} depend on each other even after its effect is absorbed: standard errors that "
            f"allow for that are about {np.sqrt(ratio):.1f} times as large as those printed. So too many terms may "
            f"have been chosen. Give {label} as the cluster, and select again."
        )


def _collinearity(each: pd.Series, is_shrunk: bool) -> Iterator[str]:
    if len(high := each[each > HIGH_VIF].sort_values(ascending=False)):
        names = listing([f"{name} ({cell})" for name, cell in zip(high.index, vif_cells(high, 1), strict=True)], 6)
        effect = "The ridge steadies such coefficients, but" if is_shrunk else "Such coefficients are unstable, and"
        yield (
            f"Collinearity: the VIF is above {HIGH_VIF:g} for {names}. {effect} other terms could take their place. "
            "Predictions suffer less."
        )


def _overdispersion(fit: Fit, dispersion: float) -> Iterator[str]:
    # Pearson's statistic over its df has about this standard deviation.
    by_chance = 1 + 3 * np.sqrt(2 / max(fit.df_resid, 1))
    if not fit.uses_t and fit.dispersion == 1 and dispersion > max(OVERDISPERSED, by_chance):
        yield (
            f"Overdispersion: the response varies {dispersion:.3g} times as much as this family allows. So too "
            "many terms are chosen, and ordinary standard errors are too small. A quasi family allows for it, as "
            "does the negative binomial for counts."
        )


def _rows(fit: Fit, influence: pd.DataFrame) -> Iterator[str]:
    leverage, distance = influence["leverage"], influence["cooks_distance"]
    mean = (len(fit.params) + fit.problem.absorbed_df) / fit.problem.nobs
    if len(high := leverage[leverage > max(HIGH_LEVERAGE * mean, NOTABLE_LEVERAGE)]):
        yield (
            f"High leverage, over {HIGH_LEVERAGE:g} times the mean, in {_some_rows(high)}. Such rows have unusual "
            "predictors, and pull the fit towards themselves."
        )
    if len(high := distance[distance > HIGH_COOK]):
        yield (
            f"Cook's distance is above {HIGH_COOK:g} in {_some_rows(high)}. Without such a row the coefficients "
            "would differ, and another model might be chosen."
        )


def _failed_tests(pvalues: pd.Series, consequences: dict[str, str]) -> Iterator[str]:
    failed = pvalues[pvalues < LEVEL]
    for word, sentence in consequences.items():
        if len(some := failed[[word in str(name).lower().partition(":")[0] for name in failed.index]]):
            yield sentence.format(_evidence(some))


def _some_rows(values: pd.Series) -> str:
    first = ", ".join(map(row_name, values.nlargest(5).index))
    if len(values) == 1:
        return f"row {first}"
    return f"rows {first}" if len(values) <= 5 else f"{counted(len(values), 'row')}, most of all {first}"


def _evidence(failed: pd.Series) -> str:
    """The p-values of the terms that fail a test, or else that of the whole model."""
    terms = [f"{str(test).partition(': ')[2]}: {p_equals(p)}" for test, p in failed.items() if ": " in str(test)]
    return listing(terms, 5) if terms else p_equals(failed.iloc[0])
