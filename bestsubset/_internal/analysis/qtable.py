"""The values of q for which BICq chooses each model (McLeod and Xu)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri, expit

from ..storage import stored
from ..typing import Floats, Rows
from .outcome import Outcome

DEFAULT_LEVEL = 0.99


@stored("Hull")
@dataclass(frozen=True, eq=False)
class Hull:
    """The corners of the upper convex hull of log-likelihood against df: the models that some q chooses."""

    df: Rows
    loglik: Floats
    gain_above: Floats
    """The most log-likelihood per df that a larger model gains. Minus infinity for the largest."""
    loss_below: Floats
    """The least log-likelihood per df that a smaller model loses. Infinity for the smallest."""
    sample_size: int

    @classmethod
    def of(cls, df: Rows, loglik: Floats, sample_size: int) -> Hull:
        with np.errstate(invalid="ignore"):
            slopes = (loglik - loglik[:, None]) / (df - df[:, None])
        slopes[np.isnan(slopes)] = 0.0  # The diagonal, and two perfect fits.
        larger = df > df[:, None]
        above = np.where(larger, slopes, -np.inf).max(axis=1)
        below = np.where(larger.T, slopes, np.inf).min(axis=1)
        # Slopes are compared, not values of q, which underflow.
        corner = above < below
        return cls(df[corner], loglik[corner], above[corner], below[corner], sample_size)

    @property
    def q1(self) -> Floats:
        return expit(math.log(self.sample_size) / 2 - self.loss_below)

    @property
    def q2(self) -> Floats:
        return expit(math.log(self.sample_size) / 2 - self.gain_above)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"LogL": self.loglik, "q1": self.q1, "q2": self.q2, "k": self.df})

    def best(self, level: float) -> pd.DataFrame:
        """The models picked by the two rules that hold the chance of overfitting near 1 - level."""
        critical = chdtri(1, 1 - level)
        to_grow, to_shrink = np.maximum(2 * self.gain_above, 0.0), 2 * self.loss_below
        last_significant = np.flatnonzero(to_shrink >= critical)[-1]
        with np.errstate(invalid="ignore"):
            widest = np.where(to_grow < critical, to_shrink - to_grow, -np.inf).argmax()
        rows = [last_significant, widest]
        return pd.DataFrame(
            {"q1": self.q1[rows], "q2": self.q2[rows], "selected k": self.df[rows]}, index=["BICq1", "BICq2"]
        )


def hull(outcome: Outcome) -> Hull:
    models = outcome.findings.by_df
    df = np.array([found.df for found in models], dtype=np.intp)
    problem = outcome.searched
    loglik = problem.family.loglik(problem, np.array([found.deviance for found in models]))
    return Hull.of(df, loglik, problem.family.sample_size(problem))


def q_interval(outcome: Outcome) -> tuple[float, float] | None:
    """The values of q for which BICq agrees with the criterion, if there are any."""
    corners, chosen = hull(outcome), outcome.chosen
    rows = np.flatnonzero(corners.df == chosen.df)
    if not rows.size or not _fits_best_at_its_df(outcome):
        return None
    return float(corners.q1[rows[0]]), float(corners.q2[rows[0]])


def _fits_best_at_its_df(outcome: Outcome) -> bool:
    chosen = outcome.chosen
    best = next(found for found in outcome.findings.by_df if found.df == chosen.df)
    if best.terms == chosen.terms:
        return True
    precision = outcome.searched.precision
    return chosen.deviance <= max(precision.perfect, best.deviance + precision.relative * abs(best.deviance))


def q_sentence(outcome: Outcome) -> str:
    interval = q_interval(outcome)
    return "BICq equivalent for q in ({:.7g}, {:.7g})".format(*interval) if interval else "No BICq equivalent"


def title(outcome: Outcome) -> str:
    picked = " (the user picked this model)" if outcome.picked else ""
    second = f"Ridge {outcome.problem.ridge:.4g}" if outcome.problem.ridge else q_sentence(outcome)
    second += ", chosen by cross-validation" * outcome.plan.chooses_ridge
    return f"{outcome.selection.verdict.title}{picked}\n{second}"
