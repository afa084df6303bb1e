"""The cross-validation criteria."""

from __future__ import annotations

import copy
import math
import numbers
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..design.design import Design
from ..errors import BestSubsetError, counted, one_of, whole_number
from ..models.base.covariance import count_clusters
from ..models.base.fold_fits import FoldFits
from ..models.base.losses import Loss
from ..problem import Problem
from ..runtime import Runtime
from ..search.plan import SearchPlan
from ..storage import stored
from ..typing import Floats, Masks, Rows, Terms
from . import user_folds
from .cross_validation import CrossValidation, Scores
from .left_out import reselected_residuals
from .loss_table import LossTable
from .scorer import Scorer
from .splits import LabelledFolds, ListedSplits, RandomDeletions, RandomFolds, ResampledSplits, Splits
from .units import Units


@stored("DeleteD")
class DeleteD(CrossValidation):
    """Shao's delete-d cross-validation, also called ``"CV"``. The size with the least error is chosen.

    Parameters
    ----------
    d : int, optional
        How many random rows each repeat holds out. The default is ``ceil(n * (1 - 1 / (log(n) - 1)))``, at least 1.
        Where the model has clusters, d and n count those.
    repeats : int
        The number of random splits, by default 1,000.
    reselect : bool
        By default the search is repeated in every training set, so that the subsets have not seen the held-out rows.
        False scores the subsets that were chosen on all rows, as R's bestglm does. Their errors are then too low.
    loss : {"squared", "absolute", "deviance", "misclassification", "auc"}
        How the error of the held-out rows is measured, by default as the squared error. The error under "auc" is 1 -
        AUC. Cox models use the partial likelihood.

    Examples
    --------
    >>> import bestsubset as bs
    >>> prostate = bs.datasets.load("prostate")
    >>> model = bs.BestSubset.from_formula("lpsa ~ . - train", prostate[prostate.train])
    >>> model.fit(bs.DeleteD(repeats=500)).Title.splitlines()[0]
    'CVd(d = 47, REP = 500)'
    """

    def __init__(
        self, d: int | None = None, repeats: int = 1000, *, reselect: bool = True, loss: Loss = "squared"
    ) -> None:
        self.d = None if d is None else whole_number("d", d, 1)
        self.repeats = whole_number("repeats", repeats, 1)
        super().__init__(reselect, loss)

    def _drawn_splits(self, units: Units, seed: int) -> Splits:
        n = units.count
        d = self.d or (math.ceil(n * (1 - 1 / (math.log(n) - 1))) if n > math.e**2 else 1)
        if d > n - (least := 1 if units.are_clusters else 2):
            raise BestSubsetError(
                f"d = {d:,} leaves too few of the {n:,} {units.noun}s to fit a model. "
                f"A training set needs at least {counted(least, units.noun)}."
            )
        return RandomDeletions(n, d, self.repeats, seed)

    def _title(self, splits: Splits, repeats: int) -> str:
        assert isinstance(splits, RandomDeletions)
        return f"CVd(d = {splits.d}, REP = {repeats})"


@stored("HoldOut")
class HoldOut(CrossValidation):
    """One validation set. The size with the least error on it is chosen, and then fitted to all rows.

    Parameters
    ----------
    test : float or array_like of bool
        The share of the rows to hold out at random, by default 0.3, or a mask that is true for the held-out ones. A
        mask may cover all rows of the data or only those in use.
    reselect : bool
        Whether the search is repeated in every training set, as in `DeleteD`.
    loss : str
        How the error of the held-out rows is measured, as in `DeleteD`.

    Examples
    --------
    >>> import bestsubset as bs
    >>> prostate = bs.datasets.load("prostate")
    >>> model = bs.BestSubset.from_formula("lpsa ~ . - train", prostate)
    >>> model.fit(bs.HoldOut(~prostate.train)).selected
    ['lcavol', 'lweight', 'svi']
    """

    _index: pd.Index | None = None
    """The index of a mask that was given as a Series, kept until it is matched with the rows."""

    def __init__(self, test: Any = 0.3, *, reselect: bool = True, loss: Loss = "squared") -> None:
        self.test: Any = user_folds.share_or_mask(test)
        if isinstance(test, pd.Series):
            self._index = test.index
        super().__init__(reselect, loss)

    def _aligned(self, design: Design, problem: Problem) -> CrossValidation:
        if not isinstance(self.test, np.ndarray):
            return self
        scheme = copy.copy(self)
        scheme.test = user_folds.labels_in_use("test", self.test, vars(scheme).pop("_index", None), design)
        return scheme

    def _given_splits(self, problem: Problem, seed: int) -> Splits | None:
        if not isinstance(self.test, np.ndarray):
            return None
        if self.test.all() or not self.test.any():
            raise BestSubsetError(
                f"test holds out {self.test.sum():,} of the {len(self.test):,} rows in use. "
                "It must be true for some and false for others."
            )
        return ListedSplits(~self.test[None], self.test[None], 1, 1)

    def _drawn_splits(self, units: Units, seed: int) -> Splits:
        held = round(self.test * units.count)
        if not 0 < held < units.count:
            raise BestSubsetError(
                f"test={self.test:g} holds out {held:,} of the {units.count:,} {units.noun}s. Each side needs some."
            )
        return RandomDeletions(units.count, held, 1, seed)

    def _title(self, splits: Splits, repeats: int) -> str:
        held_out = splits.held_out(range(1))
        return f"HoldOut({held_out.sum()} of {held_out.size})"


class _Folded(CrossValidation):
    _index: pd.Index | None = None
    """The index of labels that were given as a Series, kept until they are matched with the rows."""

    def __init__(self, folds: Any, repeats: int, reselect: bool, loss: Loss) -> None:
        self.folds: Any
        if isinstance(folds, numbers.Real):
            self.folds = whole_number("folds", folds, 2)
        else:
            self.folds = folds if user_folds.is_splitter(folds) else user_folds.labels_or_pairs(folds)
        if isinstance(folds, pd.Series):
            self._index = folds.index
        self.repeats = whole_number("repeats", repeats, 1)
        if self.repeats > 1 and not isinstance(self.folds, int):
            raise BestSubsetError(
                f"repeats={self.repeats} needs random folds, but these are given. Give folds as a count, "
                "or use a splitter that repeats."
            )
        super().__init__(reselect, loss)

    def _aligned(self, design: Design, problem: Problem) -> CrossValidation:
        scheme = copy.copy(self)
        if isinstance(self.folds, np.ndarray):
            scheme.folds = user_folds.labels_in_use("folds", self.folds, vars(scheme).pop("_index", None), design)
        elif isinstance(self.folds, user_folds.Pairs):
            scheme.folds = self.folds.in_use(design)
        return scheme

    def _given_splits(self, problem: Problem, seed: int) -> Splits | None:
        if isinstance(self.folds, int):
            return None
        if isinstance(self.folds, np.ndarray):
            return user_folds.labelled_folds(self.folds, problem.n_rows)
        if isinstance(self.folds, user_folds.Pairs):
            return user_folds.listed_splits(self.folds.masks)
        return user_folds.splitter_splits(self.folds, problem, seed)

    def _drawn_splits(self, units: Units, seed: int) -> Splits:
        n = units.count
        if self.folds > n:
            raise BestSubsetError(f"folds={self.folds:,} is more than the {n:,} {units.noun}s. Give at most {n:,}.")
        return RandomFolds(n, self.folds, self.repeats, seed)


@stored("KFold")
class KFold(_Folded):
    """K-fold cross-validation, as in Hastie, Tibshirani and Friedman. It adds the column ``sdCV`` to `Subsets`.

    Parameters
    ----------
    folds : int, array_like, list of pairs or scikit-learn splitter
        The number of random folds, by default ten. For folds of your own, give one label for each row by position,
        (train, test) pairs of positions or masks, or an object with a ``split`` method. Labels and pairs may cover all
        rows of the data or only those in use.
    repeats : int
        How often to draw random folds, by default once.
    rule : {"one-sd", "min"}
        The default, "one-sd", chooses the smallest size within one standard deviation of the least error. "min" chooses
        the size with the least error.
    average : {"rows", "folds"}
        By default the error is the mean over all held-out rows. With "folds" it is the mean of the folds' errors, as in
        ISLR.
    reselect : bool
        Whether the search is repeated in every training set, as in `DeleteD`.
    loss : str
        How the error of the held-out rows is measured, as in `DeleteD`.

    Examples
    --------
    >>> import bestsubset as bs
    >>> prostate = bs.datasets.load("prostate")
    >>> model = bs.BestSubset.from_formula("lpsa ~ . - train", prostate[prostate.train])
    >>> list(model.fit(bs.KFold(10, repeats=20)).selected)
    ['lcavol', 'lweight']
    """

    average = "rows"

    def __init__(
        self,
        folds: Any = 10,
        repeats: int = 1,
        rule: Literal["one-sd", "min"] = "one-sd",
        *,
        average: Literal["rows", "folds"] = "rows",
        reselect: bool = True,
        loss: Loss = "squared",
    ) -> None:
        one_of("rule", rule, ["one-sd", "min"])
        one_of("average", average, ["rows", "folds"])
        super().__init__(folds, repeats, reselect, loss)
        self.rule, self.average = rule, average

    def _title(self, splits: Splits, repeats: int) -> str:
        return f"CV(K = {splits.folds}, REP = {repeats})"

    def _estimates(self, problem: Problem, models: list[Terms], table: LossTable) -> tuple[Floats, Floats | None]:
        return table.errors() if self.average == "rows" else table.fold_means(), table.spreads()

    def _uses_one_sd_rule(self) -> bool:
        return self.rule == "one-sd"


@stored("AdjustedKFold")
class AdjustedKFold(_Folded):
    """Davison and Hinkley's K-fold cross-validation, corrected for training on fewer rows. The least error wins.

    Parameters
    ----------
    folds : int, array_like, list of pairs or scikit-learn splitter
        The folds, as in `KFold`. Pairs or a splitter must hold out every row once in each round.
    repeats : int
        How often to draw random folds, by default once.
    reselect : bool
        Whether the search is repeated in every training set, as in `DeleteD`.
    loss : str
        How the error of the held-out rows is measured, as in `DeleteD`.

    Examples
    --------
    >>> import bestsubset as bs
    >>> prostate = bs.datasets.load("prostate")
    >>> model = bs.BestSubset.from_formula("lpsa ~ . - train", prostate[prostate.train])
    >>> model.fit(bs.AdjustedKFold(5)).Title.splitlines()[0]
    'CVAdj(K = 5, REP = 1)'
    """

    def __init__(self, folds: Any = 10, repeats: int = 1, *, reselect: bool = True, loss: Loss = "squared") -> None:
        super().__init__(folds, repeats, reselect, loss)

    def _given_splits(self, problem: Problem, seed: int) -> Splits | None:
        splits = super()._given_splits(problem, seed)
        if isinstance(splits, ListedSplits) and not user_folds.rounds_of_partition(splits.held):
            given = "the list of pairs" if isinstance(self.folds, user_folds.Pairs) else type(self.folds).__name__
            raise BestSubsetError(
                f"AdjustedKFold needs folds that hold out every row once, and {given} does not. Use KFold with it."
            )
        return splits

    def _title(self, splits: Splits, repeats: int) -> str:
        return f"CVAdj(K = {splits.folds}, REP = {repeats})"

    def _estimates(self, problem: Problem, models: list[Terms], table: LossTable) -> tuple[Floats, Floats | None]:
        everything = np.ones(problem.n_rows, dtype=bool)
        apparent = Scorer(problem, models, self.loss).of_split(everything, everything).overall
        with np.errstate(invalid="ignore"):
            errors = table.errors() + (apparent - table.overall()) / problem.row_weights.sum()
        return np.where(np.isfinite(errors), errors, np.inf), None


@stored("LeaveOneOut")
class LeaveOneOut(CrossValidation):
    """Leave-one-out cross-validation, also called ``"LOOCV"``. The size with the least error is chosen.

    Where the model has clusters, one of those is left out at a time.

    Parameters
    ----------
    reselect : bool
        Whether the search is repeated in every training set, as in `DeleteD`.
    loss : str
        How the error of the held-out rows is measured, as in `DeleteD`.

    Examples
    --------
    >>> import bestsubset as bs
    >>> prostate = bs.datasets.load("prostate")
    >>> model = bs.BestSubset.from_formula("lpsa ~ . - train", prostate[prostate.train])
    >>> len(model.fit(bs.LeaveOneOut()).selected)
    7
    """

    _column = "LOOCV"
    _needs_all_folds = False

    def __init__(self, *, reselect: bool = True, loss: Loss = "squared") -> None:
        super().__init__(reselect, loss)

    def _drawn_splits(self, units: Units, seed: int) -> Splits:
        return LabelledFolds(_shuffled(units.count), units.count)

    def _title(self, splits: Splits, repeats: int) -> str:
        return "LOOCV"

    def _score(
        self,
        problem: Problem,
        plan: SearchPlan,
        models: list[Terms],
        places: list[tuple[int, int]],
        splits: Splits,
        runtime: Runtime,
    ) -> Scores:
        units = splits.rows if isinstance(splits, ResampledSplits) else np.arange(problem.n_rows)
        by_formula = problem.clusters is None and self.loss in ("squared", "deviance", "absolute")
        # These residuals are computed only when they are read. Only least squares has them, from its leverages.
        residuals = FoldFits.of(problem, models).left_out_residuals(units) if by_formula else None
        if residuals is not None and not self.reselect:
            losses = self._losses(np.array(list(residuals)))
            return Scores(np.average(losses, 1, problem.row_weights), None, losses, 1, problem.n_rows - 1)
        has_leverages = residuals is not None and not isinstance(splits, ResampledSplits)
        if has_leverages and (found := reselected_residuals(problem, plan, [size for size, _ in places], runtime)):
            return self._with_the_rest(problem, plan, models, places, self._losses(found[0]), found[1], runtime)
        scores = super()._score(problem, plan, models, places, splits, runtime)
        return replace(scores, by_split=_by_row(scores))

    def _losses(self, residuals: Floats) -> Floats:
        return np.abs(residuals) if self.loss == "absolute" else residuals**2

    def _with_the_rest(
        self,
        problem: Problem,
        plan: SearchPlan,
        models: list[Terms],
        places: list[tuple[int, int]],
        losses: Floats,
        is_settled: Masks,
        runtime: Runtime,
    ) -> Scores:
        """Search without each row whose losses the leverages have not settled."""
        scores = Scores(np.empty(0), None, losses, 1, problem.n_rows - 1)
        if len(rest := np.flatnonzero(~is_settled)):
            labels = np.full(problem.n_rows, -1)
            labels[rest] = _shuffled(len(rest))
            scores = super()._score(problem, plan, models, places, LabelledFolds(labels, len(rest)), runtime)
            searched = _by_row(scores)
            losses[:, rest] = np.where(np.isnan(searched), losses[:, rest], searched)
        return replace(scores, errors=np.average(losses, 1, problem.row_weights), by_split=losses)


def _by_row(scores: Scores) -> Floats:
    """The losses in the order of the rows, with NaN for those that a time limit has cut off."""
    by_fold = np.pad(scores.by_split, ((0, 0), (0, scores.folds_skipped)), constant_values=np.nan)
    return by_fold[:, _shuffled(by_fold.shape[1])]


def _shuffled(count: int) -> Rows:
    """The order of leaving out, so that a time limit leaves a fair sample of the rows."""
    return np.random.default_rng(0).permutation(count)


def default_folds(problem: Problem) -> int:
    """Ten, unless there are fewer observations or clusters to hold out."""
    return min(10, problem.nobs if problem.clusters is None else count_clusters(problem))
