"""`Problem`, the numbers that a search works on, and `Family`, their likelihood.

They share a module because each names the other in its types, and imports must form no circle.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from ..columns import INTERCEPT, columns_of, starts_of
from ..design.design import Design, Response
from ..errors import BestSubsetError, BestSubsetWarning
from ..imputation.expected import expected
from ..imputation.imputations import Imputations
from ..imputation.imputer import Surroundings
from ..kernels.fitter import Fitter
from ..scale import Precision, Scale, Shape
from ..storage import stored
from ..typing import Floats, Ints, Rows, Terms
from .estimate import Estimate, pooled
from .layout import Layout
from .least_squares import LeastSquares
from .overlaps import Overlaps
from .reduction import Reduction
from .weighting import Weighting

Encoded = tuple[Floats, Floats | None, str | None]
"""y, the prior weights, and a remark on how the response was read."""


_BY_ROW = ("X", "y", "weights", "offset", "strata", "frequencies", "clusters", "second_clusters", "absorbed")
SHRUNK_ESTIMATES = (
    "Its coefficients are shrunk towards zero by an unknown amount, so the usual errors, tests and intervals do not "
    "hold. Use bootstrap() for the stability of the choice, or fit without a ridge."
)
Number = TypeVar("Number", int, float, Floats)


@stored("Problem")
@dataclass(frozen=True, eq=False)
class Problem:
    """A regression without labels. The arrays may be the caller's: never write to them."""

    X: Floats
    """Shape (n, p) in either order, without the intercept."""
    starts: Ints
    """Term t owns the columns from `starts[t]` up to `starts[t + 1]`."""
    y: Floats
    """A row for each row of X, as the family has encoded it."""
    family: Family
    intercept: bool
    weights: Floats | None = None
    """The prior weights times the frequencies."""
    offset: Floats | None = None
    strata: Ints | None = None
    frequencies: Floats | None = None
    """How many observations each row stands for."""
    clusters: Ints | None = None
    """Codes from 0 of the groups of rows that are not independent."""
    second_clusters: Ints | None = None
    """Likewise, for groups of a second kind that cross the first."""
    weighting: Weighting = Weighting.PRIOR
    absorbed: Ints | None = None
    """A column of codes for each factor whose effects are in every model. There is then no intercept."""
    imputations: Imputations | None = None
    """If X had gaps, it holds their first imputation. `estimate` and `Fit.of` pool over all of them."""
    mends_separation: bool = True
    """If true, a model without a finite maximum gets Firth's estimates where the family has them, and otherwise
    infinite ones. If false, it keeps the large numbers at which its fit stopped, as in R and in formats 1 and 2."""
    ridge: float = 0.0
    """Every deviance gains this times the sum of (coefficient * length) ** 2, with the lengths of `least_squares`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In formats 1 and 2 the public settings of a Cox model stood here for its family.
        family = state["family"]
        state = {"mends_separation": False} | state
        vars(self).update(state, family=family if isinstance(family, Family) else family._family())

    # The rows

    @property
    def n_rows(self) -> int:
        return self.X.shape[0]

    @property
    def n_columns(self) -> int:
        return self.X.shape[1]

    @property
    def n_terms(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def total_frequency(self) -> float:
        return self.n_rows if self.frequencies is None else float(self.frequencies.sum())

    @property
    def nobs(self) -> int:
        """The number of observations that the rows stand for."""
        return round(self.total_frequency)

    @property
    def centred(self) -> bool:
        """Whether a constant added to a column leaves the fit as it is. A Cox model's baseline hazard absorbs one."""
        return self.intercept or not self.family.allows_intercept

    @property
    def y_less_offset(self) -> Floats:
        """What least squares fits."""
        return self.y if self.offset is None else self.y - self.offset

    @property
    def row_weights(self) -> Floats:
        """`weights`, or ones."""
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @property
    def row_frequencies(self) -> Floats:
        return np.ones(self.n_rows) if self.frequencies is None else self.frequencies

    @property
    def prior_weights(self) -> Floats:
        """The weight of each one of the observations that a row stands for."""
        return self.row_weights if self.frequencies is None else self.row_weights / self.frequencies

    # What penalties are made of

    @property
    def log_n(self) -> float:
        """What BIC charges for each df."""
        return math.log(self.family.sample_size(self))

    @property
    def log_p(self) -> float:
        return math.log(max(self.full_df, 1))

    @property
    def noise_gain(self) -> float:
        """What EBIC charges for each df: more than the best of p noise columns gains in 2 log-likelihood."""
        return self.log_n + 2 * self.log_p

    def log_subsets(self, df: Floats) -> Floats:
        """The logarithm of the number of ways to choose so many of all the df."""
        return gammaln(self.full_df + 1) - gammaln(df + 1) - gammaln(self.full_df - df + 1)

    # The columns, their parameters and their df

    @cached_property
    def layout(self) -> Layout:
        return self.family.layout(self)

    @cached_property
    def widths(self) -> Ints:
        """The number of columns of each term."""
        return np.diff(self.starts)

    @cached_property
    def term_df(self) -> Ints:
        """The number of parameters of each term."""
        return self.widths * self.layout.per_column

    @property
    def full_df(self) -> int:
        return self.n_columns * self.layout.per_column

    @property
    def param_starts(self) -> Ints:
        """As `starts`, for the parameters that follow the leading ones."""
        return self.starts * self.layout.per_column

    @cached_property
    def least_squares(self) -> LeastSquares:
        """The one source of weighted, centred and scaled columns."""
        y = self.family.linear_response(self)
        return LeastSquares(self.X, y, self.weights, self.centred, self.nobs, self.absorbed, self.ridge)

    @property
    def absorbed_df(self) -> int:
        """The rank of the absorbed effects."""
        return 0 if self.absorbed is None or (found := self.least_squares.absorption) is None else found.rank

    @property
    def unshrunk(self) -> Problem:
        """The problem without its ridge."""
        return replace(self, ridge=0.0) if self.ridge else self

    def refuse_ridge(self, what: str, why: str = "") -> None:
        """Raise an error if there is a ridge, under which the result named by `what` has no meaning."""
        if self.ridge:
            raise BestSubsetError(f"A fit with a ridge has no {what}. {why or SHRUNK_ESTIMATES}")

    @property
    def reduction(self) -> Reduction:
        return self.least_squares.reduction

    @cached_property
    def overlaps(self) -> Overlaps:
        return Overlaps(self.least_squares, self.starts)

    @property
    def least_term_df(self) -> Ints:
        """Lower bounds on what each term adds to the df of an admissible model."""
        return self.overlaps.least_widths() * self.layout.per_column

    def redundant_in(self, model: Sequence[int]) -> tuple[int, ...]:
        """The columns that a model's fit leaves out. A model that is not admissible keeps all, so its fit fails."""
        redundant = self.overlaps.redundant(model) if self.n_columns > self.n_terms else ()
        return redundant if redundant and self.overlaps.admits(model) else ()

    def df_of(self, model: Sequence[int]) -> int:
        """The number of a model's parameters after the leading ones."""
        return int(self.term_df[list(model)].sum()) - len(self.redundant_in(model)) * self.layout.per_column

    def df_resid(self, df: Number) -> Number:
        """The residual degrees of freedom of a model whose terms have this df."""
        return self.family.df_null(self) - df

    @cached_property
    def precision(self) -> Precision:
        return self.family.precision(self)

    @cached_property
    def dispersion(self) -> float:
        """What a quasi-likelihood divides the deviances of all models by."""
        return self.family.dispersion(self.unshrunk)

    def columns_of(self, terms: Sequence[int]) -> Rows:
        return np.array(columns_of(self.starts, terms), dtype=np.intp)

    def fitted_columns(self, model: Sequence[int]) -> Rows:
        """The columns that have parameters in a model: as in R, not those that are redundant beside earlier ones."""
        columns = self.columns_of(model)
        return np.setdiff1d(columns, redundant) if (redundant := self.redundant_in(model)) else columns

    def places_of(self, model: Sequence[int], among: Rows | None = None) -> Rows:
        """The places of a model's parameters in the full model, or in the model with the ascending columns `among`."""
        columns = self.fitted_columns(model)
        return self.layout.places(columns if among is None else among.searchsorted(columns))

    # Problems with other rows

    def as_counted(self) -> Problem:
        """The problem with frequencies for weights, if its rows tabulate how often each value of a count occurred.

        Taken for precisions, such weights would make the counts seem overdispersed by the size of a cell.
        """
        tabulates = self.weighting is Weighting.COUNTS and self.family.mean_range == (0, np.inf)
        is_pending = tabulates and self.clusters is None and self.frequencies is not self.weights
        return replace(self, frequencies=self.weights) if is_pending else self

    def on_rows(self, rows: Rows) -> Problem:
        """The problem on some of its rows, which may repeat. Their gaps are imputed anew, from these rows alone.

        That imputation reads their responses. So for rows that are to be predicted, use `held_out`.
        """
        part = self._rows(rows)
        if self.imputations is None:
            return part
        imputations = self.imputations.drawn_on(rows, part.surroundings())
        return replace(part, X=next(imputations.matrices(part.X)), imputations=imputations)

    def on_draws(self, draws: Rows) -> list[Problem]:
        """`on_rows` for each row of `draws`, which has a column for each row of the problem."""
        parts = [self.on_rows(rows) for rows in draws]
        if self.imputations is None:
            self.least_squares.reduce_together([part.least_squares for part in parts], draws)
        return parts

    def held_out(self, rows: Rows, training: Problem) -> Problem:
        """Rows to be predicted. `training`, a result of `on_rows`, fills their gaps from their other cells."""
        part = self._rows(rows)
        if self.imputations is None:
            return part
        return replace(part, X=training.expected(np.where(self.imputations.gaps(rows), np.nan, part.X)))

    def _rows(self, rows: Rows) -> Problem:
        parts = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, imputations=None, **{name: part[rows] for name, part in parts.items() if part is not None})

    def completed(self) -> Iterator[Problem]:
        """The problem as each imputation completes it, or else itself."""
        if self.imputations is None:
            yield self
            return
        responses = self.imputations.responses
        for number, X in enumerate(self.imputations.matrices(self.X)):
            yield replace(self, X=X, y=self.y if responses is None else responses[number], imputations=None)

    def expected(self, new: Floats) -> Floats:
        """New rows of X, with each NaN predicted from the rest of its row."""
        return expected((each.X for each in self.completed()), self.row_weights, new)

    def surroundings(self) -> Surroundings:
        """The response and the other values of each row that help to impute the gaps of X."""
        around = Surroundings.of(
            self.family.response_columns(self), self.weights, self.offset, self.strata, self.clusters
        )
        return around if self.absorbed is None else around.with_effects(self.absorbed, self.least_squares.y)

    # Problems with other columns

    def with_columns(self, columns: Sequence[int] | Rows, starts: Ints) -> Problem:
        """The problem with a copy of these columns, in this order, divided into terms by `starts`."""
        imputations = None if self.imputations is None else self.imputations.on_columns(columns)
        part = replace(self, X=self.X[:, columns], starts=starts, imputations=imputations)
        if self.absorbed is not None:
            self.least_squares.share_absorption(part.least_squares, np.asarray(columns, dtype=np.intp))
        return part

    def on_terms(self, terms: Sequence[int]) -> Problem:
        """The problem with only these terms, given in ascending order and renumbered from 0."""
        if len(terms) == self.n_terms:
            return self
        return self.with_columns(self.columns_of(terms), starts_of(self.widths[list(terms)]))

    def on_model(self, model: Sequence[int]) -> Problem:
        """As `on_terms`, without the model's redundant columns."""
        return self.without(self.redundant_in(model)).on_terms(model)

    def without(self, columns: Sequence[int]) -> Problem:
        """The problem with the same terms, less these columns. A term that would be left with none keeps all."""
        if not columns:
            return self
        keep = np.ones(self.n_columns, dtype=bool)
        keep[list(columns)] = False
        keep |= np.repeat(~np.logical_or.reduceat(keep, self.starts[:-1]), self.widths)
        widths = np.add.reduceat(keep, self.starts[:-1], dtype=np.intp)
        part = self.with_columns(np.flatnonzero(keep), starts_of(widths))
        self.least_squares.reduce_part(part.least_squares, np.flatnonzero(keep))
        return part

    def by_column(self) -> Problem:
        """The problem in which each column is a term of its own."""
        part = replace(self, starts=np.arange(self.n_columns + 1, dtype=np.int32))
        self.least_squares.reduce_part(part.least_squares, np.arange(self.n_columns))
        return part

    def on_columns(self, columns: Sequence[int] | Rows) -> Problem:
        """The problem with a copy of these columns, in this order, each a term of its own."""
        return self.with_columns(columns, np.arange(len(columns) + 1, dtype=np.int32))

    # Fits

    def estimate(self, models: Sequence[Terms]) -> list[Estimate]:
        """Fit each model. Only the columns in use are touched, so this is cheap on wide data."""
        used = sorted({term for model in models for term in model})
        if any(map(self.redundant_in, models)):
            columns = self.columns_of(used)
            part, numbers = self.on_columns(columns), [columns.searchsorted(self.fitted_columns(m)) for m in models]
        else:
            part, numbers = self.on_terms(used), [np.searchsorted(used, model) for model in models]
        found = [self.family.estimate(each, [model.tolist() for model in numbers]) for each in part.completed()]
        return found[0] if len(found) == 1 else list(map(pooled, zip(*found, strict=True)))


class Family(ABC):
    """A likelihood. Instances hold settings only, no data, and can be pickled.

    A new one needs a name, a link and the abstract methods. Every search and report then works by plain fits. Quicker
    solvers and a fuller fit are classes of their own, which name the family that they serve: see `PerFamily`.
    """

    name: str
    link: str
    allows_intercept = True
    """False where something else absorbs a constant: a baseline hazard, or thresholds."""
    response_kind = "plain"
    """What a response of two columns is where no formula says, in the words of `Response.kind`."""
    has_likelihood = True
    """Without one, only a Wald criterion can choose, and the tables have no deviances."""
    has_dispersion = False
    """Whether a dispersion is estimated for each model."""
    free_scale = False
    """Whether standard errors are scaled by an estimated dispersion, so that tests are t and F tests."""
    classes: tuple[str, ...] = ()
    """Their labels, where a row has a probability for each of several classes."""
    ratio_name: str | None = None
    """What exp(coefficient) is called, where readers expect it: "odds ratio", "rate ratio", "hazard ratio"."""

    # The response

    def for_design(self, design: Design) -> Family:
        """The family with what it must learn from the data, such as the classes. It refuses what it cannot take."""
        if design.strata is not None:
            raise BestSubsetError(
                f"strata(...) is for Cox models, but the family is {self.name}. "
                "Use a Surv(time, status) response, or put the variable in as a factor and name it in force_in."
            )
        return self

    @abstractmethod
    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        """Check the response. Return y, the prior weights, and a remark for the report on how it was read."""

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Refuse what the family cannot take beside the response."""

    def classes_of(self, y: Floats) -> Floats:
        """What a stratified split of the rows keeps in proportion."""
        return y

    def response_columns(self, problem: Problem) -> Floats:
        """The response as columns that help to impute the gaps of X."""
        y = problem.y.reshape(problem.n_rows, -1)
        is_skewed = self.mean_range == (0, math.inf) and y.any()
        return np.hstack([y, np.log(y + y.mean() / 10)]) if is_skewed else y

    def lack_in(self, y: Floats) -> str | None:
        """If these responses leave nothing to explain, words to follow "the rows have"."""
        return None if (y != y[0]).any() else "only one value of the response"

    # The parameters, and predictions from them

    def layout(self, problem: Problem) -> Layout:
        return Layout((INTERCEPT,) * problem.intercept, n_nuisance=self.has_dispersion)

    def linear(self, params: Floats, X: Floats, offset: Floats | None) -> Floats:
        """The linear predictor of each row of X, for a vector of parameters or a stack of them."""
        n_leading = params.shape[-1] - X.shape[1]
        linear = params[..., n_leading:] @ X.T + params[..., :n_leading].sum(axis=-1, keepdims=True)
        return linear if offset is None else linear + offset

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """The inverse link. For Cox models, the relative hazard."""

    @property
    def mean_range(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def doubts(self, linear: Floats, mean: Floats) -> tuple[NDArray[np.bool_], str]:
        """The rows whose predictions cannot be used, and why."""
        lowest, highest = self.mean_range
        lost = ~np.isnan(linear) & ~(np.isfinite(mean) & (mean >= lowest) & (mean <= highest))
        return lost, f"the mean under the {self.link} link is outside the range of the {self.name} family"

    # The likelihood

    @abstractmethod
    def fitter(self, problem: Problem) -> Fitter:
        """A new fitter. One serves one thread. Its deviance is never negative, and cannot fall when a term leaves."""

    def estimator(self, problem: Problem) -> Fitter:
        """A fitter for the estimates that users see. These may be Firth's, whereas a search needs the likelihood's."""
        return self.fitter(problem)

    def estimate(self, problem: Problem, models: Sequence[list[int]]) -> list[Estimate]:
        """The estimates that users see. Call it as `problem.estimate`, which leaves out what the models do not use."""
        fitter = self.estimator(problem)
        return [Estimate(*fitter.estimate(model)) for model in models]

    @abstractmethod
    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        """Each row's share of the deviance, before weighting."""

    def deviance(self, problem: Problem, model: Terms) -> float:
        """The deviance of one model, for callers that do not need its estimates."""
        return problem.estimate([model])[0].deviance

    def scale(self, problem: Problem) -> Scale:
        """-2 log-likelihood as a function of the deviance."""
        return Scale(Shape.LINEAR, 1.0)

    def precision(self, problem: Problem) -> Precision:
        """What counts as a tie, and as a perfect fit."""
        return Precision(1e-10 * float(problem.row_weights.sum()), 1e-10)

    @abstractmethod
    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        """The `logLikelihood` that criteria are made of."""

    def llf(self, problem: Problem, deviance: Floats) -> Floats:
        """The log-likelihood with all its constants."""
        return self.loglik(problem, deviance)

    def sample_size(self, problem: Problem) -> int:
        """The n of a penalty."""
        return problem.nobs

    def dispersion(self, problem: Problem) -> float:
        """What a quasi-likelihood divides deviances by. Read it as `problem.dispersion`, which caches it."""
        return 1.0

    def df_null(self, problem: Problem) -> int:
        """The residual degrees of freedom of the model without terms."""
        return self.sample_size(problem) - problem.layout.n_leading

    def linear_response(self, problem: Problem) -> Floats:
        """What least squares fits. It is zero where least squares serves only to tell which columns are dependent."""
        return np.zeros(problem.n_rows)

    def may_have_several_peaks(self, problem: Problem) -> bool:
        """Whether a fit can end at a local maximum. A proof then holds only if none did."""
        return False

    def can_show_dispersion(self, problem: Problem) -> bool:
        """Whether the response holds counts or shares whose law fixes their variance. Outcomes of 0 and 1 cannot."""
        return False

    def clusters_are_subjects(self, problem: Problem) -> bool:
        """Whether the likelihood is right although the rows come in clusters."""
        return False

    def check_resampling(self) -> None:  # noqa: B027
        """Refuse, if the model cannot be fitted to other rows than its own."""

    def check_ridge(self) -> None:
        """Refuse, unless the family's fitter follows `Problem.ridge`."""
        raise BestSubsetError(
            f"ridge is for linear, generalised linear and Cox models, but the family is {self.name}. Leave it out."
        )

    def cautions(self, problem: Problem, chosen: Terms) -> list[BestSubsetWarning]:
        """Warnings that the likelihood overstates or understates the evidence in the data."""
        return []

    def diagnose(self, problem: Problem, chosen: Terms, labels: Sequence[str]) -> tuple[BestSubsetWarning, ...]:
        """Warnings about the chosen model's fit: separation, no convergence."""
        return ()
