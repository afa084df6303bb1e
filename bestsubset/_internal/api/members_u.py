"""The members of the results class that say how easily the chosen model could have been another."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..analysis.uncertainty.averaging import average
from ..analysis.uncertainty.bootstrap import BootstrapResults, bootstrap
from ..analysis.uncertainty.q_calibration import CalibratedQ, calibrate
from ..analysis.uncertainty.selective import SelectiveResults
from ..analysis.uncertainty.split import SplitResults, diagnosed, split
from ..errors import BestSubsetError, emit
from ..report.uncertainty.average import AverageResults
from .results import Results


class UncertaintyMembers(Results):
    def average(
        self, within: float | None = None, cumulative: float | None = None, conditional: bool = False
    ) -> AverageResults:
        """Average the admissible models with weights exp(-criterion / 2).

        By default it covers all of them, or as nearly as a few seconds allow, and warns if it cannot prove that they
        have 99% of the weight. After a heuristic search it covers the models kept.

        Parameters
        ----------
        within : float, optional
            Take only the models whose criterion is at most so far above the best.
        cumulative : float, optional
            Take only the fewest models whose weights reach this share: a confidence set.
        conditional : bool
            Whether to average each coefficient only over the models that have it. Predictions stay the same.
        """
        if not isinstance(conditional, bool | np.bool_):
            raise BestSubsetError(f"conditional must be True or False, got {conditional!r}.")
        found = average(self._outcome, self._settings.runtime(), within, cumulative)
        emit(found.notices)
        return AverageResults(self._outcome, found, bool(conditional))

    def bootstrap(
        self, repeats: int = 1000, *, seed: Any = None, n_jobs: int | None = None, executor: Any = None
    ) -> BootstrapResults:
        """Repeat the whole selection on resampled rows, and count how often each term and each model is chosen.

        Parameters
        ----------
        repeats : int
            The number of resamples.
        seed, n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        runtime = self._settings.runtime(seed, n_jobs, executor)
        found = bootstrap(self._outcome.problem, self._outcome.plan, runtime, repeats)
        emit(found.notices)
        return BootstrapResults(self._outcome, found)

    def selective_inference(
        self, sigma: float | None = None, *, n_jobs: int | None = None, executor: Any = None
    ) -> SelectiveResults:
        """P-values and intervals from all rows that are valid given that this model was chosen.

        It needs a linear model, proven best under a criterion with a penalty. Otherwise use `split_inference`.

        Parameters
        ----------
        sigma : float, optional
            The standard deviation of an error of weight 1. By default that of the full model's residuals.
        n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        found = SelectiveResults(self._outcome, sigma, self._settings.runtime(None, n_jobs, executor))
        emit(found.notices)
        return found

    def split_inference(self, fraction: float = 0.5, *, seed: Any = None) -> SplitResults:
        """Select on a random part of the rows and fit on the rest, so that intervals and p-values are valid.

        Parameters
        ----------
        fraction : float
            The share of the rows that selects.
        seed : int or Generator, optional
            By default that of `fit`.
        """
        found = split(self._outcome, self._settings.runtime(seed), fraction)
        found = diagnosed(found, self._outcome.design)
        emit(found.notices)
        return SplitResults(self._outcome, found)

    def calibrate_q(
        self,
        alpha: float = 0.05,
        repeats: int = 1000,
        *,
        seed: Any = None,
        n_jobs: int | None = None,
        executor: Any = None,
    ) -> CalibratedQ:
        """The largest q at which BICq picks any free term with probability `alpha` at most, if none is related to y.

        Parameters
        ----------
        alpha : float
            The Type 1 error.
        repeats : int
            The number of responses to simulate from the smallest model.
        seed, n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        runtime = self._settings.runtime(seed, n_jobs, executor)
        found = calibrate(self._outcome.problem, self._outcome.plan, runtime, alpha, repeats)
        emit(found.notices)
        return CalibratedQ._of(self._outcome, found)
