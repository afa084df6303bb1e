"""How badly the models fitted on a training set predict."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.fitter import Fitter
from ..models.base.fold_fits import FoldFits
from ..models.base.losses import BLOCK, Loss, Losses
from ..problem import Problem
from ..runtime import Runtime
from ..typing import Floats, Terms
from .splits import Masks, Splits


class SplitLosses(NamedTuple):
    """One split's result. The losses are weighted sums, one for each model."""

    held_out: Floats
    overall: Floats
    """On all the rows."""
    weight: float
    """Of the held-out rows. Zero if the split does not count."""
    n_training: int
    stopped: bool = False
    """Whether a search in the training set ran out of time."""
    lacks_class: bool = False
    """Whether that is why it does not count."""
    unproven_from: float = np.inf
    """The least size whose model in the training set was found without a proof, to save time."""


class Scorer:
    """Fits models on training sets and totals their losses. It holds only the columns in use, and pickles."""

    def __init__(self, problem: Problem, models: Sequence[Terms], loss: Loss) -> None:
        self.fits = FoldFits.of(problem, models)
        self._losses = Losses.of(self.fits.problem, loss)
        self._weights = problem.row_weights
        self.splits_at_a_time = max(1, BLOCK // (len(models) * max(problem.n_rows, self.fits.n_params)))

    def outcomes(self, masks: Iterator[tuple[Masks, Masks]]) -> Iterator[SplitLosses]:
        train = self.fits.trainer()
        for training, held_out in masks:
            yield from self._scored(training, held_out, train, len(self.fits.models))

    def of_own_models(
        self,
        training: Masks,
        held_out: Masks,
        models: Sequence[Sequence[Sequence[int]]],
        fitters: Sequence[Fitter | None],
    ) -> Iterator[SplitLosses]:
        """For splits that all count, each with models of its own. These list columns that the scorer's models use.

        A split may bring a fitter of `fits.problem` on its training rows.
        """
        params = np.array(
            [
                fits.trainer()(mask[None])[0] if fitter is None else fits.by_fitter(fitter)
                for fits, mask, fitter in zip(map(self.fits.for_columns, models), training, fitters, strict=True)
            ]
        )
        return self._scored(training, held_out, lambda _: params, params.shape[1])

    def _scored(
        self, training: Masks, held_out: Masks, train: Callable[[Masks], Floats], n_models: int
    ) -> Iterator[SplitLosses]:
        counts = training.sum(axis=1)
        weights = (held_out * self._weights).sum(axis=1) * (counts > 0)
        lacking = (weights > 0) & self._losses.lacks_class(training, held_out)
        weights[lacking] = 0
        usable = weights > 0
        losses = np.zeros((len(training), 2, n_models))
        if usable.any():
            sets = training[usable], held_out[usable]
            losses[usable] = self._losses.totals(self.fits, train(sets[0]), *sets)
        for loss, weight, count, lacks in zip(losses, weights.tolist(), counts.tolist(), lacking, strict=True):
            yield SplitLosses(loss[0], loss[1], weight, count, lacks_class=bool(lacks))

    def outcome(self, training: Masks, held_out: Masks) -> SplitLosses:
        """For one split."""
        return next(self.outcomes(iter([(training[None], held_out[None])])))


@dataclass(frozen=True, eq=False)
class FixedModels:
    """The job of scoring the same models on every split."""

    scorer: Scorer
    splits: Splits

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[SplitLosses]:
        step = self.scorer.splits_at_a_time
        return self.scorer.outcomes(self.splits.masks(batch[at : at + step]) for at in range(0, len(batch), step))
