"""The criteria that have a name, and those that a method takes by default."""

from __future__ import annotations

from ..models.linear.hybrid import Hybrid
from ..search.heuristics import GPDAS, Splicing
from ..search.request import Method
from .base import Criterion
from .elbow import Elbow
from .linear import AdjustedR2, Cp
from .penalties import AIC, BIC, EBIC, SIC, AICc, BICc, BICg, BICq
from .posterior import Posterior
from .press import PRESS
from .quasi import QAIC, QBIC, QAICc
from .wald import WaldAIC, WaldBIC

CRITERIA: dict[str, Criterion] = {
    criterion._column: criterion
    for criterion in (
        *(AIC(), AICc(), BIC(), BICc(), BICg(), BICq(), EBIC(), SIC()),
        *(WaldAIC(), WaldBIC(), Cp(), AdjustedR2(), PRESS(), QAIC(), QAICc(), QBIC()),
    )
} | {"SBC": BIC()}


def default_for(method: Method) -> Criterion | None:
    """The criterion of the method's paper, if it has its own."""
    if isinstance(method, Hybrid):
        return Posterior(method._prior)
    if isinstance(method, GPDAS):
        return Elbow()
    return SIC() if isinstance(method, Splicing) else None
