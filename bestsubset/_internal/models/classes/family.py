"""Responses with several classes: ordinal and multinomial models."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ...columns import DEPENDENT, INTERCEPT
from ...errors import BestSubsetError
from ...formula.values import refuse_non_answers
from ...kernels.likelihood.multinomial import MultinomialLikelihood
from ...kernels.likelihood.ordinal import OrdinalLikelihood
from ...kernels.likelihood.stacked import StackedFitter, StackedLikelihood
from ...problem import Encoded, Family, Problem
from ...problem.layout import Layout
from ...storage import stored
from ...typing import Floats
from ..base import responses
from ..base.links import Link
from ..newton.family import NewtonFamily

if TYPE_CHECKING:
    from ...design.design import Design, Response

MIRRORS = {"logit": "logit", "probit": "probit", "cloglog": "loglog", "loglog": "cloglog", "cauchit": "cauchit"}
"""For the links of an ordinal model, with the inverse F: the link whose inverse at -x is 1 - F(x)."""


def class_indicators(family: Family, y: Floats) -> Floats:
    """A column for each of the family's classes, which is 1 in the rows of that class."""
    return np.eye(len(family.classes))[y.astype(np.intp)]


class ClassesFamily(NewtonFamily):
    """y counts the classes from 0. A row has a linear predictor for each class but the first, and a mean for each."""

    def for_design(self, design: Design) -> Family:
        super().for_design(design)
        return replace(self, classes=responses.classes(design.response, self.name)[1])  # type: ignore[type-var]

    def response_columns(self, problem: Problem) -> Floats:
        return class_indicators(self, problem.y)[:, 1:]

    def lack_in(self, y: Floats) -> str | None:
        sizes = np.bincount(y.astype(np.intp), minlength=len(self.classes))
        return None if sizes.all() else f"no row of class {self.classes[int(sizes.argmin())]!r}"

    @property
    def mean_range(self) -> tuple[float, float]:
        return 0.0, 1.0

    def doubts(self, linear: Floats, mean: Floats) -> tuple[NDArray[np.bool_], str]:
        return np.zeros(mean.shape[:-1], dtype=bool), ""

    @abstractmethod
    def likelihood(self, problem: Problem) -> StackedLikelihood: ...

    def fitter(self, problem: Problem) -> StackedFitter:
        return StackedFitter(problem.X, problem.param_starts, self.likelihood(problem), DEPENDENT)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        places = np.broadcast_to(y.astype(np.intp), mean.shape[:-1])[..., None]
        return -2 * np.log(np.maximum(np.take_along_axis(mean, places, axis=-1)[..., 0], 1e-300))

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return -deviance / 2


@stored("OrdinalFamily")
@dataclass(frozen=True)
class OrdinalFamily(ClassesFamily):
    """The probability of a class up to the k-th is F(threshold k - x'b)."""

    link: str = "logit"
    classes: tuple[str, ...] = ()

    name = "ordinal"
    allows_intercept = False

    @property
    def ratio_name(self) -> str | None:  # type: ignore[override]
        return "odds ratio" if self.link == "logit" else None

    def for_design(self, design: Design) -> Family:
        if design.categorical and not design.intercept and design.absorbed is None:
            raise BestSubsetError(
                "The thresholds of an ordinal model stand for its intercept, and its factors are coded beside "
                "them. Take the 0 or the - 1 out of the formula."
            )
        return super().for_design(design)

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        y, classes = responses.classes(response, self.name)
        refuse_non_answers(response.non_answers, response.label)
        if response.levels[0] is not None and not response.ordered and not _are_rising_numbers(classes):
            example = ", ".join(f'"{label}"' for label in classes[:10]) + ", ..." * (len(classes) > 10)
            raise BestSubsetError(
                f"The classes of {response.label!r} have no order. List them from the lowest to the highest, as in "
                f"ordered({response.label}, levels=c({example})) or pd.Categorical(values, [{example}], ordered=True). "
                'For classes without an order, use family="multinomial".'
            )
        return y, weights, f"{response.label}: the classes are in the order {' < '.join(classes)}."

    def layout(self, problem: Problem) -> Layout:
        return Layout(tuple(f"{below}|{above}" for below, above in pairwise(self.classes)))

    def linear(self, params: Floats, X: Floats, offset: Floats | None) -> Floats:
        """x'b less each threshold. Under the logit link, the log odds of each class or a later one."""
        count = len(self.classes) - 1
        shared = params[..., count:] @ X.T + (0 if offset is None else offset)
        return shared[..., None] - params[..., None, :count]

    def mean(self, linear: Floats) -> Floats:
        with np.errstate(over="ignore"):
            below, above = Link(self.link).mean(-linear), Link(MIRRORS[self.link]).mean(linear)
        # Of the two differences, that of the smaller numbers keeps more digits.
        rising, falling = np.diff(below, prepend=0, append=1), -np.diff(above, prepend=1, append=0)
        return np.where(np.cumsum(rising, axis=-1) < 0.5, rising, falling)

    def likelihood(self, problem: Problem) -> OrdinalLikelihood:
        y, w, offset = problem.y.astype(np.int32), problem.row_weights, problem.offset
        shares = np.cumsum(np.bincount(y, w, len(self.classes)))[:-1] / w.sum()
        with np.errstate(divide="ignore", invalid="ignore"):
            thresholds = Link(self.link).linear(shares) + (0 if offset is None else w @ offset / w.sum())
        return OrdinalLikelihood(y, w, offset, thresholds, problem.precision.perfect, self.link)


def _are_rising_numbers(labels: tuple[str, ...]) -> bool:
    """Whether the labels have an evident order: rising numbers, as in `factor(grade)`, or False before True."""
    try:
        return all(float(below) < float(above) for below, above in pairwise(labels))
    except ValueError:
        return labels == responses.BOOLEAN


@stored("Multinomial")
@dataclass(frozen=True)
class Multinomial(ClassesFamily):
    """The log odds of each class against the first are linear. A term enters for all classes or for none."""

    classes: tuple[str, ...] = ()

    name = "multinomial"
    link = "logit"
    ratio_name = "odds ratio"

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        y, classes = responses.classes(response, self.name)
        return y, weights, f"{response.label}: each class is compared with {classes[0]}."

    def check(self, problem: Problem) -> None:
        if problem.offset is not None:
            raise BestSubsetError(
                "A multinomial model takes no offset, for it has a linear predictor for each class. "
                "Put the variable in as a term, and name it in force_in."
            )

    def layout(self, problem: Problem) -> Layout:
        others = self.classes[1:]
        return Layout(tuple(f"{label}:{INTERCEPT}" for label in others) * problem.intercept, others)

    def linear(self, params: Floats, X: Floats, offset: Floats | None) -> Floats:
        """The log odds of each class against the first."""
        count = len(self.classes) - 1
        matrix = params.reshape(*params.shape[:-1], params.shape[-1] // count, count)
        first = matrix.shape[-2] - X.shape[1]
        return X @ matrix[..., first:, :] + matrix[..., :first, :].sum(axis=-2, keepdims=True)

    def mean(self, linear: Floats) -> Floats:
        return softmax(np.insert(linear, 0, 0.0, axis=-1), axis=-1)

    def likelihood(self, problem: Problem) -> MultinomialLikelihood:
        y, perfect = problem.y.astype(np.int32), problem.precision.perfect
        return MultinomialLikelihood(y, problem.row_weights, len(self.classes), problem.intercept, perfect)
