"""The public class that names a Cox model together with its rule for ties."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...errors import BestSubsetError
from ...storage import stored
from .family import CoxFamily


@stored("Cox")
@dataclass(frozen=True)
class Cox:
    """Cox's proportional hazards model, for right-censored times or for intervals from a start to a stop.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        How events at the same time enter the partial likelihood. Efron's way is the default, as in R, and is the more
        exact.

    Examples
    --------
    >>> import bestsubset as bs
    >>> veteran = bs.datasets.load("veteran")
    >>> model = bs.BestSubset.from_formula("Surv(time, status) ~ .", veteran, family=bs.Cox(ties="breslow"))
    >>> list(model.fit().selected)
    ['celltype', 'karno']
    """

    ties: Literal["efron", "breslow"] = "efron"

    def __post_init__(self) -> None:
        if not isinstance(self.ties, str) or self.ties.casefold() not in ("efron", "breslow"):
            raise BestSubsetError(f'ties must be "efron" or "breslow", got {self.ties!r}.')
        object.__setattr__(self, "ties", self.ties.casefold())

    def _family(self) -> CoxFamily:
        return CoxFamily(self.ties)
