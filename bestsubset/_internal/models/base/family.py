"""What the other layers may ask of a likelihood."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from ...columns import INTERCEPT
from ...errors import BestSubsetError, BestSubsetWarning
from ...kernels.fitter import Fitter
from ...problem import Precision, Problem, Scale, Shape
from ...problem.layout import Layout
from ...problem.reduction import Reduction
from ...search.exact.engine import Engine
from ...search.heuristics.explorer import Explorer
from ...search.heuristics.plain import PlainExplorer
from ...search.request import Found
from ...typing import Floats, Rows, Terms
from .fit import EstimatedFit, Fit, RowFit
from .fold_fits import Training
from .responses import Encoded
from .simulation import Simulator

if TYPE_CHECKING:
    from ...design.design import Response
    from ..linear.family import Gaussian


class Family(ABC):
    """A likelihood. Instances hold settings only, no data, and can be pickled.

    A new one needs a name, a link and the abstract methods. The other answers have defaults that work by plain fits.
    """

    name: str
    link: str
    allows_intercept = True
    """False where something else absorbs a constant: a baseline hazard, or thresholds."""
    takes_strata = False
    response_columns = 1
    """How many of a table's last columns are the response, where no formula says."""
    has_dispersion = False
    """Whether a dispersion is estimated for each model."""
    free_scale = False
    """Whether standard errors are scaled by an estimated dispersion, so that tests are t and F tests."""
    classes: tuple[str, ...] = ()
    """Their labels, where a row has a probability for each of several classes."""
    quasi = False
    """Whether the likelihood is a quasi-likelihood, over `dispersion`."""
    sums_over_rows = True
    """Whether each row has a likelihood of its own, as `unit_deviance` gives it."""
    analysis: Literal["variance", "deviance", "likelihood"] = "deviance"
    """What a table of tests divides among the terms. "likelihood" where only differences of deviances have meaning."""
    ratio_name: str | None = None
    """What exp(coefficient) is called, where readers expect it: "odds ratio", "rate ratio", "hazard ratio"."""
    counted: str | None = None
    """What `sample_size` counts, if not rows: "event"."""
    explorer: type[Explorer] = PlainExplorer
    """How the heuristic searches rank the changes to a model."""

    # The response

    def for_response(self, response: Response) -> Family:
        """The family with whatever it must learn from the response, such as its classes."""
        return self

    @abstractmethod
    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        """Check the response. Return y, the prior weights, and a remark for the report on how it was read."""

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Refuse what the family cannot take beside the response."""

    def classes_of(self, y: Floats) -> Floats:
        """What a stratified split of the rows keeps in proportion."""
        return y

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

    @abstractmethod
    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        """Each row's share of the deviance, before weighting."""

    def fitted_deviances(self, fit: RowFit) -> Floats:
        """The `unit_deviance` of each row of a fit."""
        return self.unit_deviance(fit.problem.y, self.mean(fit.linear))

    def scale(self, problem: Problem) -> Scale:
        """-2 log-likelihood as a function of the deviance."""
        return Scale(Shape.LINEAR, 1.0)

    def precision(self, problem: Problem) -> Precision:
        """What counts as a tie, and as a perfect fit."""
        return Precision(1e-10 * float(problem.row_weights.sum()), 1e-10)

    @abstractmethod
    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        """The `logLikelihood` that criteria are made of."""

    def shown_deviance(self, problem: Problem, deviance: Floats) -> Floats:
        """The deviance as tables give it."""
        return deviance

    def llf(self, problem: Problem, deviance: Floats) -> Floats:
        """The log-likelihood with all its constants."""
        return self.loglik(problem, deviance)

    def sample_size(self, problem: Problem) -> int:
        """The n of a penalty."""
        return problem.nobs

    def dispersion(self, problem: Problem) -> float:
        """Read it as `problem.dispersion`, which keeps it."""
        return 1.0

    def dispersion_of(self, problem: Problem, model: Found) -> float:
        """What an F test within this model divides by."""
        return self.refit(problem.on_terms(model.terms)).dispersion

    def as_quasi(self, dispersion: float | None = None) -> Family:
        """The family with a free factor in its variance. By default that is estimated from the full model."""
        raise BestSubsetError(
            f"QAIC, QAICc and QBIC are for Poisson and binomial models, but the family is {self.name}. "
            "Use AIC, AICc or BIC."
        )

    def as_least_squares(self, purpose: str, advice: str) -> Gaussian:
        """For what only least squares has. Any other family refuses."""
        raise BestSubsetError(
            f"{purpose} is for linear models, but the family is {self.name} with the {self.link} link. {advice}"
        )

    # Searching and resampling

    def reduction(self, problem: Problem) -> Reduction:
        """The columns with their rows compressed, which tells their rank."""
        return Reduction.of(problem.X, np.zeros(problem.n_rows), None, problem.centred)

    def engine(self, problem: Problem) -> Engine:
        """The quickest exact search."""
        return Engine(problem)

    def check_resampling(self) -> None:  # noqa: B027
        """Refuse, if the model cannot be fitted to other rows than its own."""

    def training(self, problem: Problem, models: Sequence[Terms]) -> Training:
        """The quickest way to fit these models on many sets of rows."""
        return Training(problem, models)

    def perfect_error(self, problem: Problem) -> float:
        """A mean loss of held-out rows that rounding alone could leave."""
        return 0.0

    def on_draws(self, problem: Problem, draws: Rows) -> list[Problem]:
        """The problem on each row of `draws`."""
        return [problem.on_rows(rows) for rows in draws]

    def simulator(self, problem: Problem, model: Terms) -> Simulator:
        """Draws new responses from this model's fit."""
        raise BestSubsetError(f"calibrate_q cannot simulate the {self.name} family.")

    # Reporting

    def refit(self, problem: Problem) -> Fit:
        """The model with all of the problem's terms: the source of its errors, diagnostics and `BestModel`."""
        return EstimatedFit(problem)

    def diagnose(
        self, problem: Problem, models: Sequence[Terms], labels: Sequence[str]
    ) -> tuple[BestSubsetWarning, ...]:
        """Warnings about the fits of the models kept, the chosen one first: separation, no convergence."""
        return ()

    def scores(self, problem: Problem, df: Floats, deviance: Floats) -> dict[str, Floats]:
        """Further columns of `path`."""
        return {}

    def describe(self) -> str:
        """The model in a few words."""
        return f"{_NAMES_IN_PROSE.get(self.name, self.name)}, {self.link} link"

    def assumptions(self) -> tuple[str, ...]:
        """What a proof rests on, beyond arithmetic. Sentences that belong next to "proven"."""
        return ()

    def likelihood_note(self) -> str:
        """For the report: what a reader must know of this likelihood and its parameters."""
        return ""


_NAMES_IN_PROSE = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "inverse_gaussian": "inverse Gaussian",
    "negative_binomial": "negative binomial",
}
