"""The information criteria of overdispersed counts. Each is its namesake on a quasi family's likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..errors import positive_number
from ..models.glm.quasi import Quasi, quasi_of
from ..problem import Problem
from ..storage import stored
from .base import Criterion
from .penalties import AIC, BIC, EBIC, AICc


@dataclass(frozen=True)
class _WithDispersion(Criterion):
    dispersion: float | None = None

    def __post_init__(self) -> None:
        if self.dispersion is not None:
            object.__setattr__(self, "dispersion", positive_number("dispersion", self.dispersion))

    def _adapted(self, problem: Problem) -> Problem:
        if isinstance(problem.family, Quasi) and self.dispersion in (None, problem.family.given):
            return problem
        return replace(problem, family=quasi_of(problem.family, self.dispersion))

    def _title(self) -> str:
        return self._column if self.dispersion is None else f"{self._column}(dispersion = {self.dispersion:g})"


@stored("QAIC")
@dataclass(frozen=True)
class QAIC(_WithDispersion, AIC):
    """AIC for Poisson and binomial models with a dispersion: ``deviance / dispersion + 2 k`` for k df.

    Parameters
    ----------
    dispersion : float, optional
        The dispersion, which is the same for all models. By default it is Pearson's estimate from the model with all
        terms.

    Examples
    --------
    >>> import bestsubset as bs
    >>> claims = bs.datasets.load("insurance")
    >>> formula = "Claims ~ factor(District) + Group + Age + offset(log(Holders))"
    >>> bs.BestSubset.from_formula(formula, claims, family="quasipoisson").fit(bs.QAIC(dispersion=3)).selected
    ['Group', 'Age']
    """

    _column = "QAIC"


@stored("QAICc")
@dataclass(frozen=True)
class QAICc(_WithDispersion, AICc):
    """`QAIC` with the correction for small samples, in which the dispersion counts as a parameter.

    Parameters
    ----------
    dispersion : float, optional
        The dispersion, as in `QAIC`. By default it is estimated from the model with all terms.
    """

    _column = "QAICc"


@stored("QBIC")
@dataclass(frozen=True)
class QBIC(_WithDispersion, BIC):
    """BIC for Poisson and binomial models with a dispersion: ``deviance / dispersion + k log n`` for k df.

    Parameters
    ----------
    dispersion : float, optional
        The dispersion, as in `QAIC`. By default it is estimated from the model with all terms.
    """

    _column = "QBIC"


@stored("QEBIC")
@dataclass(frozen=True)
class QEBIC(_WithDispersion, EBIC):
    """The default for overdispersed counts where the model with all terms cannot tell the dispersion."""

    _column = "QEBIC"


def named_for(criterion: Criterion, problem: Problem) -> Criterion:
    """On a quasi family, AIC, AICc and BIC become QAIC, QAICc and QBIC. Other criteria stay as they are."""
    namesakes: dict[type, Criterion] = {AIC: QAIC(), AICc: QAICc(), BIC: QBIC()}
    return namesakes.get(type(criterion), criterion) if isinstance(problem.family, Quasi) else criterion
