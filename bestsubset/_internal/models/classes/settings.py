"""The public class that names an ordinal model together with its link."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import BestSubsetError, listing
from ...storage import stored
from .family import MIRRORS, OrdinalFamily


@stored("Ordinal")
@dataclass(frozen=True)
class Ordinal:
    """A cumulative link model for ordered classes, as R's ``MASS::polr``.

    The probability of a class up to the k-th is F(threshold k - x'b), so a positive coefficient favours the later
    classes. The response is an ordered category, or numbers.

    Parameters
    ----------
    link : {"logit", "probit", "cloglog", "loglog", "cauchit"}
        The inverse of F. The default, the logit, gives proportional odds, and the complementary log-log proportional
        hazards.

    Examples
    --------
    >>> import bestsubset as bs
    >>> prostate = bs.datasets.load("prostate")
    >>> model = bs.BestSubset.from_formula("gleason ~ lcavol + age + pgg45", prostate, family=bs.Ordinal("probit"))
    >>> model.fit().selected
    ['lcavol', 'pgg45']
    """

    link: str = "logit"

    def __post_init__(self) -> None:
        link = self.link.casefold() if isinstance(self.link, str) else None
        link = {"logistic": "logit", "cauchy": "cauchit"}.get(link or "", link)
        if link not in MIRRORS:
            raise BestSubsetError(f"An ordinal model's link is one of {listing(list(MIRRORS))}, got {self.link!r}.")
        object.__setattr__(self, "link", link)

    def _family(self) -> OrdinalFamily:
        return OrdinalFamily(self.link)
