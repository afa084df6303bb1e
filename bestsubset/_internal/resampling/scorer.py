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
from ..typing import Floats, Masks, Terms
from .splits import Splits


class SplitLosses(NamedTuple):
    """One split's result. The losses are weighted sums, one for each model."""

    held_out: Floats
    overall: Floats
    """The losses on all the rows, held out or not."""
    weight: float
    """The total weight of the held-out rows. It is zero if the split does not count."""
    n_training: int
    stopped: bool = False
    """Whether a search in the training set ran out of time."""
    lacks_class: bool = False
    """Whether the split does not count because one of its sides lacks a class."""
    unproven_from: float = np.inf
    """The least size whose model in the training set was found without a proof, to save time."""


class Scorer:
    """Fits models on training sets and totals their losses. It holds only the columns in use, and pickles."""

    def __init__(self, problem: Problem, models: Sequence[Terms], loss: Loss) -> None:
        self.fits = FoldFits.of(problem, models)
        self._losses = Losses.of(self.fits.problem, loss)
        self._weights = problem.row_weights
        self.splits_at_a_time = max(1, BLOCK // (len(models) * max(problem.n_rows, self.fits.n_params)))

    def of_splits(self, masks: Iterator[tuple[Masks, Masks]]) -> Iterator[SplitLosses]:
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
        """Score splits that all count, each with its own models. A model is a list of the scorer's columns.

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

    def of_split(self, training: Masks, held_out: Masks) -> SplitLosses:
        return next(self.of_splits(iter([(training[None], held_out[None])])))


@dataclass(frozen=True, eq=False)
class FixedModels:
    """The job of scoring the same models on every split."""

    scorer: Scorer
    splits: Splits

    def __call__(self, batch: range, runtime: Runtime) -> Iterator[SplitLosses]:
        step = self.scorer.splits_at_a_time
        return self.scorer.of_splits(self.splits.masks(batch[at : at + step]) for at in range(0, len(batch), step))
